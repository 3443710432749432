"""`hunt --growth`, mostly at sizes small enough for a test."""

from pathlib import Path

import attrs
import numpy as np
import pytest

import grbm_sim
from grbm_sim.adversary.growth import search
from grbm_sim.adversary.growth.changes import classic_starts
from grbm_sim.adversary.growth.family import NEW, Family, Loop, Term
from grbm_sim.adversary.growth.measure import measure
from grbm_sim.adversary.growth.problem import GrowthProblem
from grbm_sim.adversary.growth.result import Growth, Size
from grbm_sim.model.deadline import Deadline
from grbm_sim.model.problem import Model
from grbm_sim.runner.workers import Workers
from grbm_sim.scenario.scenario import Scenario
from grbm_sim.workloads.notation import expand
from tests.helpers import cli, cli_json


@pytest.fixture
def small(monkeypatch):
    monkeypatch.setattr(search, "SIZES", (9, 16, 64))


def problem_of(policy, **options):
    return GrowthProblem(Scenario(source=[], policy=policy, **options), None)


def hunt(policy, evaluations=12, **options):
    return grbm_sim.hunt(growth=True, policy=policy, evaluations=evaluations, workers=0, **options)


@pytest.mark.parametrize("servers", [0, 1, 5])
def test_a_familys_text_has_its_items_and_runs_at_every_size(servers):
    problem, rng = problem_of("ers", servers=servers), np.random.default_rng(servers)
    for _ in range(40):
        family = problem.mutated(problem.fresh(rng, (0, 0)), rng)
        text, model = family.text(servers), Model(servers, 17)
        items, name_of = family.items(model)
        assert list(map(name_of, items.tolist())) == list(expand(text, model)), text
        assert all(next(expand(text, Model(servers, b))) for b in range(8))


@pytest.mark.parametrize("policy", ["most-common", "oldest-first", "square-root"])
def test_an_estimate_is_near_a_whole_run(policy):
    problem = problem_of(policy)
    for family in filter(problem.admits, classic_starts(1)):
        estimate = problem.estimate(problem.makers(), 0, family, 40, 0)
        ratio = measure(family.text(1), problem.scenario, None, 40, 0)[0].ratio
        assert estimate < 1.25 * ratio and (ratio < 2 or estimate > 0.75 * ratio), family.text(1)


def test_the_table_is_what_run_gives_and_the_scenario_proves_it(small):
    flags = ("--policy", "most-common", "--evaluations", 12, "--workers", 0)
    found = cli_json("hunt", "--growth", *flags, "-o", "trap.toml", "--plot", "trap.html")
    assert [size["buffer"] for size in found["sizes"]] == [9, 16, 64] and found["ratio"] > 30
    for size in found["sizes"]:
        run = cli_json("run", "trap.toml", "-b", size["buffer"], "--no-log", "--time-limit", 0)
        assert (run["items"], run["cost"]) == (size["items"], size["cost"])
        assert size["ratio"] == size["cost"] / size["against"]
        assert cli("run", "trap.toml", "-b", size["buffer"], "--policy", "forecast").exit_code == 1
    first = found["sizes"][0]
    assert grbm_sim.optimum("trap.toml", buffer=9).lower <= first["against"]
    assert cli("run", "trap.toml", "-b", 5, "--no-log").exit_code == 0
    assert "buffer size, b" in Path("trap.html").read_text()


def test_random_policies_are_measured_under_the_scenarios_seed():
    family, sides = "(p*next(1, of=b))*(b*b)", ("random-choice", "random-choice:lazy=true")
    ours, rival = (Scenario(source=[], policy=policy, seed=7) for policy in sides)
    size, _ = measure(family, ours, rival, 16, 0)
    runs = [grbm_sim.run(family, buffer=16, policy=policy, seed=7) for policy in sides]
    assert [size.cost, size.against] == [run.cost for run in runs]


def test_the_search_finds_a_trap_that_it_does_not_start_from(small, monkeypatch):
    monkeypatch.setattr(search, "classic_starts", lambda _: [])
    assert hunt("most-common", evaluations=200).ratio > 15


@pytest.mark.parametrize("model", [{"servers": 4}, {"servers": 0}, {"block_cost": 2}])
def test_other_models(small, model):
    ratios = [size.ratio for size in hunt("most-common", **model).sizes]
    assert ratios == sorted(ratios) and ratios[-1] > 2 * ratios[0] > 3


def test_with_evaluations_alone_the_workers_make_no_difference(small):
    options = {"growth": True, "policy": "oldest-first", "evaluations": 8, "seed": 5}
    assert grbm_sim.hunt(**options, workers=0) == grbm_sim.hunt(**options, workers=2)


def test_a_users_policy_against_a_rival_and_at_a_size_of_their_own(small):
    found = hunt(lambda view: max(view.buffer, key=view.buffer.get), against="forecast", buffer=30)
    size = found.sizes[2]
    assert size.against == grbm_sim.run(found.family, buffer=30, policy="forecast").cost
    assert size.buffer == 30 and size.ratio > 3


def test_what_adds_nothing_is_simplified_away(small):
    clog, turns = Loop((Term(NEW, "b - 1", "1"),)), Loop((Term(0, "1", "2"),))
    padded = Family(("2", "3", "1"), (Loop((Term(1, "2", "1"),), "3"), clog), (turns, turns))
    choice = search._Choice(problem_of("most-common"))
    with Workers(0) as here:
        choice.choose([padded], here, Deadline(None))
        choice.simplify(here, Deadline(None), 100, lambda _: None)
    assert len(choice.family.terms()) == 2


def test_a_crash_at_a_large_buffer_is_the_finding(small):
    Path("bad.py").write_text(
        "def choose(view):\n    assert view.model.buffer < 70\n    return next(iter(view.buffer))"
    )
    found = hunt("bad.py::choose", output="crash.toml")
    assert "AssertionError" in found.error and found.buffer >= 70
    assert grbm_sim.run("crash.toml").error == found.error


def test_a_failure_in_stats_is_reported_as_the_policys(small):
    class Miscounts(grbm_sim.Rule):
        def choose(self, view):
            return next(iter(view.buffer))

        def stats(self):
            return {"mean": 1 / 0}

    assert "ZeroDivisionError" in hunt(Miscounts, evaluations=1).error


def test_ctrl_c_keeps_the_best_so_far(small):
    def interrupt(done, total, status):
        if status.startswith("searching"):
            raise KeyboardInterrupt

    found = hunt("most-common", evaluations=150, progress=interrupt, output="kept.toml")
    assert found.interrupted and found.sizes[0].ratio > 3 and grbm_sim.run("kept.toml", buffer=9).ok


@pytest.mark.parametrize(
    ("ratios", "trend"),
    [
        ([2, 4.2, 8], "about √b"),
        ([4, 15, 64, 250], "about b"),
        ([2, 2.1, 2], "about constant"),
        ([2, 4, 8, 2.2], None),
        ([2, 2, 8], None),
        ([2, 4], None),
    ],
)
def test_a_trend_is_named_only_if_all_sizes_agree(ratios, trend):
    blank = dict.fromkeys(attrs.fields_dict(Growth))
    sizes = [Size(16 * 4**i, 0, 0, 0, ratio, {}) for i, ratio in enumerate(ratios)]
    assert Growth(**blank | {"sizes": sizes}).trend == trend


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
    monkeypatch.setattr("grbm_sim.adversary.hunt._LEAST_SECONDS", 0)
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
