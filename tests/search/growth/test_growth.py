"""`hunt --growth`, with short families where the length does not matter."""

import itertools
import random
import statistics
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

import grbm_sim
from grbm_sim.common import countdown as countdown
from grbm_sim.common.countdown import Countdown
from grbm_sim.common.watchdog import StuckError
from grbm_sim.scenario.scenario import Scenario
from grbm_sim.search.growth import length, search
from grbm_sim.search.growth.axis import Axis
from grbm_sim.search.growth.climbing.climb import Climb, Scored, climb
from grbm_sim.search.growth.climbing.estimator import Estimator, SizePair
from grbm_sim.search.growth.climbing.simplify import simplify
from grbm_sim.search.growth.families.family import spell_family
from grbm_sim.search.growth.families.traps import list_traps
from grbm_sim.search.growth.measuring.measure import SEEDS_A_ROW, measure
from grbm_sim.search.growth.parsing import parse_family
from grbm_sim.search.growth.playing.matchup import Matchup
from tests.helpers import cli, cli_json
from tests.search.growth import weak_rules
from tests.search.growth.helpers import CLOGGED, hunt, only_measure

NEVER = Countdown(None)
B = Axis("b", servers=1, buffer=0)
SMALL = SizePair(*B.search_sizes, power=0.5)


def largest(view):
    return max(view.buffer, key=view.buffer.get)


@pytest.fixture
def short(monkeypatch):
    """A search from two traps, with one finalist and a family of few items."""
    monkeypatch.setattr(length, "_USUAL_SQUARES", 1 / 4)
    monkeypatch.setattr(length, "_LATE_SHARE", 0)
    monkeypatch.setattr(search, "_FINALISTS", 1)
    monkeypatch.setattr(search, "list_traps", lambda axis: list_traps(axis)[:2])


@pytest.fixture
def clock(monkeypatch):
    """A clock that stands still unless a test adds to its one member."""
    now = [0.0]
    monkeypatch.setattr(countdown, "time", SimpleNamespace(monotonic=lambda: now[0]))
    return now


def matchup_of(policy, **options):
    return Matchup(Scenario(source=[], policy=policy, **options), None, B, NEVER)


def task_of(policy, sizes, start, evaluations, number=0):
    limits = {"evaluations": evaluations, "seconds": None, "countdown": NEVER}
    return Climb(matchup=matchup_of(policy), sizes=sizes, number=number, start=start, **limits)


# The search


@pytest.mark.parametrize("policy", [largest, "oldest-first", weak_rules.total_age])
def test_an_estimate_is_near_the_late_ratio_of_a_whole_run(policy):
    pair = matchup_of(policy)
    for family in list_traps(B)[:8]:
        estimate = Estimator(pair, NEVER).estimate(family, 40, is_thorough=True)
        text = spell_family(family, B, length.find_usual_laps(family, B))
        assert estimate == pytest.approx(measure(text, pair, 40).size.late_ratio, rel=0.25), text


def test_a_cost_that_is_paid_once_earns_no_score():
    estimator = Estimator(matchup_of(weak_rules.WarmUp), NEVER)
    family = parse_family("(x*b)*b", B)
    assert estimator.estimate(family, 100) > 5
    assert estimator.score(family, SMALL) < 1


@pytest.mark.parametrize("size", [100, 256])
def test_single_items_that_a_schedule_leaves_for_later_are_charged_to_it(size):
    estimator = Estimator(matchup_of("oldest-first"), NEVER)
    family = parse_family("(n*new(2) n*new(1, each=2*b))*b", B)
    assert estimator.estimate(family, size) == pytest.approx(1, abs=0.15)


@pytest.mark.parametrize("order", ["lfu", "random"])
def test_the_tail_of_a_slow_start_is_not_taken_to_go_on_forever(order):
    """Both rules keep the stale color for a while, and then miss no more."""
    axis = Axis("k", servers=0, buffer=0, block_cost=2)
    scenario = Scenario(source=[], policy=f"oldest-first:evict={order}")
    estimator = Estimator(Matchup(scenario, None, axis, NEVER), NEVER)
    family = parse_family("n*new(3, each=k) (p*next(k, of=k))*k", axis)
    assert estimator.estimate(family, 25) > 20
    assert estimator.estimate(family, 25, is_thorough=True) == 0


def test_a_climb_from_nothing_finds_a_trap_with_long_runs():
    best, _ = climb(task_of(weak_rules.largest_with_timeout, SMALL, None, 300, number=1))
    text = spell_family(best.family, B, 64)
    assert only_measure(weak_rules.largest_with_timeout, text).ratio > 6.5


def test_what_adds_nothing_is_simplified_away():
    padded = parse_family("(q*next(2, of=3))*3 n*new(b - 1) (p*next(3, of=2, each=2) x x)*b", B)
    estimator = Estimator(matchup_of("most-common"), NEVER)
    start = Scored(estimator.score(padded, SMALL), padded)
    simplest, _ = simplify(task_of("most-common", SMALL, start, 100))
    assert spell_family(simplest.family, B, 2) == "n*new(b) (p*next(1, of=2, each=2))*2"


@pytest.mark.parametrize("model", [{"servers": 4}, {"servers": 0}, {"block_cost": 2}])
def test_other_models(short, model):
    ratios = [size.ratio for size in hunt("most-common", **model).sizes]
    assert ratios == sorted(ratios) and ratios[-1] > 2 * ratios[0] > 3


def test_with_evaluations_alone_the_workers_make_no_difference(short, monkeypatch):
    monkeypatch.setattr(search, "_CLIMB_EVALUATIONS", 3)
    options = {"growth": True, "policy": "oldest-first", "evaluations": 12, "seed": 5}
    assert grbm_sim.hunt(**options, workers=0) == grbm_sim.hunt(**options, workers=2)


def test_a_users_policy_against_a_rival_and_at_a_size_of_their_own(short):
    found = hunt(largest, against="oldest-first", buffer=30)
    size = found.sizes[1]
    assert size.against == grbm_sim.run(found.family, buffer=30, policy="oldest-first").cost
    assert size.buffer == 30 and size.ratio > 3


def test_ctrl_c_keeps_the_best_so_far(short):
    def interrupt(done, total, status):
        if status.startswith("searching"):
            raise KeyboardInterrupt

    found = hunt("most-common", progress=interrupt, output="kept.toml")
    assert found.interrupted and found.ratio > 20 and grbm_sim.run("kept.toml", buffer=16).ok


@pytest.mark.slow
@pytest.mark.parametrize(
    ("policy", "servers", "least"),
    [
        (weak_rules.total_age, 1, 5),
        (weak_rules.largest_with_timeout, 1, 8),
        (weak_rules.NeverForgets, 8, 10),
        (weak_rules.newest, 1, 100),
        ("most-common", 1, 100),
        ("least-recent", 1, 8),
        ("oldest-first", 1, 8),
        ("square-root", 1, 4),
        ("forecast", 1, 4),
    ],
)
def test_known_growth_is_found(policy, servers, least):
    found = grbm_sim.hunt(growth=True, policy=policy, servers=servers, evaluations=400)
    assert found.ratio >= least


# The table


def test_the_table_is_what_run_gives_and_the_scenario_proves_it(short):
    flags = ("--policy", "most-common", "--evaluations", 4, "--workers", 0)
    found = cli_json("hunt", "--growth", *flags, "-o", "trap.toml", "--plot", "trap.html")
    assert [size["buffer"] for size in found["sizes"]] == [16, 64, 256] and found["ratio"] > 20
    for size in found["sizes"]:
        run = cli_json("run", "trap.toml", "-b", size["buffer"], "--no-log", "--time-limit", 0)
        assert (run["items"], run["cost"]) == (size["items"], size["cost"])
        assert size["ratio"] == size["cost"] / size["against"]
    assert cli("run", "trap.toml", "-b", 16, "--policy", "forecast").exit_code == 1
    assert cli("run", "trap.toml", "-b", 5, "--no-log").exit_code == 0
    assert "buffer size, b" in Path("trap.html").read_text()

    again = cli_json("hunt", "--growth", "--from", "trap.toml", "--evaluations", 0)
    assert all(again[key] == found[key] for key in ("policy", "family", "sizes", "trend", "expect"))


def test_a_random_policy_gets_a_mean_over_fresh_seeds():
    family = "n*new(b) (x y z)*b"
    found = only_measure(weak_rules.Coin, family, seed=7)
    size = found.sizes[0]
    first = 8
    options = {"buffer": 16, "policy": weak_rules.Coin}
    costs = [
        grbm_sim.run(family, seed=s, **options).cost for s in range(first, first + SEEDS_A_ROW)
    ]
    assert len(set(costs)) == 2 and size.cost == statistics.mean(costs)
    margin = 2.262 * statistics.stdev(costs) / SEEDS_A_ROW**0.5 / size.against
    assert size.ratio_high == pytest.approx(size.ratio + margin, rel=1e-3)
    assert 1 <= size.ratio_low < size.ratio
    assert grbm_sim.run(family, seed=7, expect=found.expect, **options).ok
    assert found.chart().points[0].high == size.ratio_high


def test_a_random_rival_gets_an_interval_too():
    size = only_measure("oldest-first", "(x y z w)*b", against="random-choice").sizes[0]
    assert size.ratio_low < size.ratio < size.ratio_high


# Policies that fail


def test_a_crash_at_a_large_buffer_is_the_finding(short):
    Path("bad.py").write_text(
        "def choose(view):\n    assert view.model.buffer < 70\n    return next(iter(view.buffer))"
    )
    found = hunt("bad.py::choose", output="crash.toml")
    assert "AssertionError" in found.error and found.buffer >= 70 and found.repeats
    assert grbm_sim.run("crash.toml").error == found.error


@pytest.mark.parametrize("evaluations", [0, 2])
def test_a_policy_that_exits_has_crashed(evaluations):
    assert "SystemExit" in hunt(lambda view: sys.exit(0), evaluations, start=CLOGGED).error


def test_a_failure_in_stats_is_reported_as_the_policys():
    class Miscounts(grbm_sim.Rule):
        def choose(self, view):
            return next(iter(view.buffer))

        def stats(self):
            return {"mean": 1 / 0}

    assert "ZeroDivisionError" in only_measure(Miscounts, CLOGGED).error


@pytest.mark.parametrize("evaluations", [0, 2])
def test_a_rivals_crash_is_no_finding(evaluations):
    with pytest.raises(grbm_sim.InputError, match="ZeroDivisionError"):
        hunt("oldest-first", evaluations, start=CLOGGED, against=lambda view: 1 / 0)


@pytest.mark.parametrize("habit", ["counts", "draws", "fails"])
def test_nothing_is_confirmed_for_a_policy_that_does_not_repeat_itself(habit):
    calls = itertools.count()
    outside = random.Random(0)

    def choose(view):
        if habit == "fails":
            assert outside.random() < 0.9
        place = next(calls) if habit == "counts" else outside.randrange(99)
        return list(view.buffer)[place % len(view.buffer)]

    found = only_measure(choose, "n*new(b - 1) (x y z)*(8*b)")
    assert not found.repeats and "does not repeat" in found.warnings[0]
    assert found.trend is None and "ratio" not in found.expect


@pytest.mark.parametrize("options", [{}, {"start": CLOGGED, "evaluations": 0}])
def test_a_policy_that_hangs_is_stopped_at_its_line(time_is_up, options):
    def spins(view):
        time_is_up.touch()
        while True:
            pass

    with pytest.raises(StuckError, match=r"test_growth\.py, line"):
        grbm_sim.hunt(growth=True, policy=spins, time_limit=0.2, workers=0, **options)


# The time limit, by a clock that only the policy's decisions advance


def slowly(clock, seconds):
    def choose(view):
        clock[0] += seconds
        return largest(view)

    return choose


def test_a_slow_policy_gets_a_family_that_fits_the_time_limit(clock):
    found = grbm_sim.hunt(growth=True, policy=slowly(clock, 0.01), time_limit=100, workers=0)
    assert clock[0] <= 125 and "short runs" in found.warnings[0]
    assert [size.buffer for size in found.sizes] == [16, 64, 256]
    for size in found.sizes:
        run = grbm_sim.run(found.family, buffer=size.buffer, policy=largest)
        assert (run.items, run.cost) == (size.items, size.cost)


def test_a_policy_too_slow_for_any_search_still_gets_a_table(clock):
    found = grbm_sim.hunt(growth=True, policy=slowly(clock, 3), time_limit=100, workers=0)
    assert clock[0] <= 125 and len(found.sizes) == 3 and found.error is None


def test_a_users_family_that_is_too_long_is_cut_and_still_gives_true_rows(clock):
    found = only_measure(slowly(clock, 0.015), CLOGGED, time_limit=100)
    small, _, large = found.sizes
    assert clock[0] <= 125 and small.items == 15 + 32 * 16 and large.items < 32 * 256
    assert large.cost == grbm_sim.run(CLOGGED, buffer=256, policy=largest, limit=large.items).cost
    assert f"first {large.items:,} items" in found.warnings[-1]
    assert "b != 16" in found.expect and "b != 256" not in found.expect


# --from


def test_the_search_goes_on_from_a_users_family(short):
    weak = "n*new(b/2) (x x y y)*(8*b)"
    assert only_measure("most-common", weak).ratio < 3
    assert hunt("most-common", evaluations=60, start=weak).ratio > 15


def test_a_family_that_cannot_be_varied_is_still_measured():
    family = '("sky blue" x)*b y'
    found = hunt("oldest-first", start=family)
    assert found.family == family and "cannot vary" in found.warnings[0]
    assert found.sizes == only_measure("oldest-first", family).sizes


def test_a_scenario_brings_its_settings_and_options_override_them():
    Path("mine").mkdir()
    Path("mine/rule.py").write_text("def choose(view):\n    return next(iter(view.buffer))")
    Path("mine/trap.toml").write_text(
        'servers = 2\nseed = 4\npolicy = "rule.py::choose"\n[workload]\nsequence = "(x y z)*b"'
    )
    found = only_measure(None, "mine/trap.toml", block_cost=2, output="saved.toml")
    assert (found.servers, found.seed, found.block_cost) == (2, 4, 2)
    assert grbm_sim.run("saved.toml").cost == found.sizes[-1].cost
    assert only_measure("most-common", "mine/trap.toml", servers=1).policy == "most-common"


def test_a_scenario_brings_its_rival():
    Path("gap.toml").write_text('against = "forecast"\n[workload]\nsequence = "(x y z)*b"')
    assert only_measure("most-common", "gap.toml").against == "forecast"


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("--from", CLOGGED), "only --growth"),
        (("--growth", "--evaluations", 0), "--from"),
        (("--growth", "--from", "zipf"), "sequence notation"),
        (("--growth", "--from", "gpu-swap"), "no clock"),
        (("--growth", "--from", "(x y"), "not closed"),
        (("--growth", "--from", "x*(b/32)", "--evaluations", 0), "no items at b = 16"),
    ],
)
def test_a_bad_start_is_refused(arguments, cause):
    result = cli("hunt", *arguments)
    assert result.exit_code == 2 and cause in result.stderr


# What the other hunts leave to --growth


@pytest.mark.parametrize(
    "arguments",
    [
        ("-b", 64, "--policy", "oldest-first"),
        ("-b", 64, "--policy", "guarded", "--against", "oldest-first"),
        ("-b", 64, "--periodic"),
        ("-b", 500, "--periodic"),
        ("--plot", "ratio.html"),
        ("--growth", "--length", 50),
    ],
)
def test_what_a_hunt_cannot_do_points_to_growth(arguments):
    result = cli("hunt", *arguments)
    assert (result.exit_code, "--growth" in result.stderr) == (2, True)


def test_a_sequence_that_hardly_fills_the_buffer_gets_a_warning():
    found = grbm_sim.hunt(policy="oldest-first", buffer=30, colors=3, evaluations=3, workers=0)
    assert "--growth" in found.warnings[0]


@pytest.fixture
def no_time(monkeypatch):
    """Options under which no sequence's optimum is found in time, as at a large b."""
    monkeypatch.setattr("grbm_sim.search.hunt._LEAST_SECONDS", 0)
    return {"buffer": 20, "length": 60, "colors": 9, "time_limit": 0, "workers": 0}


def test_an_optimum_that_outlasts_the_time_limit_points_to_growth(no_time):
    with pytest.raises(grbm_sim.InputError, match=r"too long for the time limit.*--growth"):
        grbm_sim.hunt(policy="oldest-first", **no_time)


def test_a_crash_is_reported_without_such_an_optimum(no_time):
    found = grbm_sim.hunt(policy=lambda view: 1 / 0, **no_time)
    assert "ZeroDivisionError" in found.error and found.optimum is None


def test_a_search_that_hardly_began_gets_a_warning():
    options = {"policy": "oldest-first", "buffer": 20, "length": 60, "colors": 2, "workers": 0}
    (warning,) = grbm_sim.hunt(**options, time_limit=0).warnings
    assert "only 1 input" in warning and "--growth" in warning
    assert not grbm_sim.hunt(**options, evaluations=1).warnings


def test_a_record_under_one_unlucky_seed_does_not_count():
    draws = []

    class UnluckyOnce(grbm_sim.Rule):
        """It clogs its buffer under the first seed that it gets, and under no other."""

        def start(self):
            draws.append(self.rng.random())
            self.is_unlucky = draws[-1] == draws[0]

        def choose(self, view):
            return largest(view) if self.is_unlucky else next(iter(view.buffer))

    family = parse_family("n*new(b - 1) (x x y y)*(b*b)", B)
    unlucky, always, never = (
        Estimator(matchup_of(policy), NEVER).score(family, SMALL)
        for policy in (UnluckyOnce, largest, "oldest-first")
    )
    assert unlucky == never < always / 5
