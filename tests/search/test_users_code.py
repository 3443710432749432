"""A user's code that exits, hangs or does not repeat itself must give no wrong result."""

import importlib.util
import itertools
import random
import re
import shutil
import statistics
import sys
import threading
import time
from pathlib import Path

import numpy as np
import pytest
import simpy

import grbm_sim
from grbm_sim.common import watchdog
from grbm_sim.common.countdown import Countdown
from tests.clocks import set_clock
from tests.helpers import ROOT, cli, cli_json

ABCD = "(a b c d)*3"


@pytest.fixture(autouse=True)
def awkward_rules(in_scratch_folder):
    shutil.copy(ROOT / "tests/inputs/awkward_rules.py", "a.py")


def oldest(view):
    return next(iter(view.buffer))


# Code that exits.


@pytest.mark.parametrize(
    "command",
    [
        ("run", ABCD, "--expect", "cost < 1"),
        ("run", ABCD, "--move-time", 1),
        ("compare", ABCD),
        ("shrink", ABCD, "--while", "cost > 1"),
        ("ratio",),
    ],
)
def test_a_policy_that_exits_has_crashed(command):
    result = cli(*command, "-b", 3, "--policy", "a.py::quits")
    assert result.exit_code == 2
    assert "SystemExit: 0 (a.py, line 13)" in result.stderr


def test_an_exit_is_what_the_searches_find():
    quits = ("-b", 3, "--policy", "a.py::quits")
    for search in (("hunt",), ("hunt", "--periodic"), ("hunt", "--growth")):
        assert (
            "SystemExit" in cli_json(*search, *quits, "--evaluations", 5, "--workers", 0)["error"]
        )
    assert cli_json("shrink", ABCD, *quits, "--while", "crashed")["sequence"] == list("aaaa")


@pytest.mark.parametrize("method", ["__init__", "start", "arrive", "served", "stats"])
@pytest.mark.parametrize("lazy", [False, True])
def test_an_exit_from_any_method_is_an_error_of_ours(method, lazy):
    Path("m.py").write_text(
        "import sys, grbm_sim\n"
        "class Mine(grbm_sim.Rule):\n"
        "    def choose(self, view): return max(view.buffer)\n"
        f"    def {method}(self, *_): sys.exit(0)\n"
    )
    with pytest.raises(grbm_sim.GrbmError, match=r"SystemExit: 0 \(m.py, line 4\)"):
        grbm_sim.run(ABCD, buffer=1, policy=f"m.py::Mine:lazy={lazy}")


def test_an_exit_from_a_script_a_file_a_subscriber_or_a_station_is_an_error_of_ours():
    Path("top.py").write_text("raise SystemExit")
    simulation = grbm_sim.Simulation(ABCD)
    simulation.subscribe(lambda event: sys.exit())
    env = simpy.Environment()
    grbm_sim.Station(env, buffer=0, policy="a.py::quits").put("a")

    def script():
        yield "a"
        sys.exit()

    for work in (
        lambda: grbm_sim.run(script),
        lambda: grbm_sim.run(ABCD, policy="top.py::mine"),
        lambda: grbm_sim.shrink(ABCD, lambda items: sys.exit()),
        lambda: grbm_sim.hunt(score=lambda items: sys.exit(), workers=0),
        simulation.finish,
        env.run,
    ):
        with pytest.raises(grbm_sim.GrbmError, match="SystemExit"):
            work()


# Code that hangs.


@pytest.mark.parametrize(
    "command",
    [
        ("hunt", "--workers", 0),
        ("hunt", "--periodic", "--workers", 0),
        ("shrink", ABCD, "--while", "cost > 1"),
        ("run", ABCD),
        ("compare", ABCD),
        ("sweep", ABCD, "--workers", 0),
        ("play", ABCD),
    ],
)
def test_a_policy_that_hangs_is_stopped_and_its_line_is_named(command, time_is_up):
    Path("s.py").write_text(
        "def spins(view):\n    open('late', 'w').close()\n    while True:\n        pass\n"
    )
    result = cli(*command, "-b", 3, "--policy", "s.py::spins", "--time-limit", 0.1)
    assert result.exit_code in (1, 2)
    assert re.search(r"may loop for ever \(.*s.py, line [34]\)", result.stderr)


def test_a_policy_that_hangs_only_in_a_worker_is_stopped(monkeypatch, real_clock):
    Path("w.py").write_text(
        "import multiprocessing, time\n"
        "def mine(view):\n"
        "    if multiprocessing.parent_process():\n"
        "        time.sleep(1000)\n"
        "    return max(view.buffer)\n"
    )
    overdue = watchdog.Watchdog(Countdown(0), patience=1)
    monkeypatch.setattr(watchdog.Watchdog, "for_search", lambda _: overdue)
    with pytest.raises(grbm_sim.InputError, match=r"w.py, line 4"):
        grbm_sim.hunt(policy="w.py::mine", buffer=2, workers=1, evaluations=9)


def test_a_script_that_sleeps_for_ever_is_stopped(time_is_up):
    def script():
        yield "a"
        time_is_up.touch()
        threading.Event().wait()

    for command in (grbm_sim.run, grbm_sim.compare, lambda s, **o: grbm_sim.shrink(s, "true", **o)):
        with pytest.raises(grbm_sim.InputError, match=r"test_users_code.py, line"):
            command(script, time_limit=0.1)
        time_is_up.unlink()


def test_code_that_is_slow_and_gets_on_is_not_stopped(monkeypatch):
    """Each call takes 1 s by the clock, where one may take 5 s."""
    now = [0]
    set_clock(monkeypatch, lambda: now[0])

    def take_a_second():
        time.sleep(0.01)  # so that the watchdog gets to look
        now[0] += 1

    def script():
        for step in range(150):
            take_a_second()
            yield step % 3

    def slow(view):
        take_a_second()
        return oldest(view)

    assert grbm_sim.run(script, policy="oldest-first", time_limit=0).items == 150
    assert grbm_sim.run("(a b)*75", buffer=0, policy=slow, time_limit=0).cost == 150


def test_a_hang_on_a_simpler_input_leaves_the_best_so_far(time_is_up):
    def condition(items):
        while len(items) < 3:
            time_is_up.touch()
        return True

    found = grbm_sim.shrink("a*64", condition, time_limit=1)
    assert 3 <= len(found.sequence) < 64
    assert not found.minimal and "may loop for ever" in found.warnings[0]


def test_moves_that_never_end_break_the_model():
    class Restless(grbm_sim.Policy):
        def overflow(self):
            self.move("a", 0)

        def served(self, color, server):
            self.move("b" if color == "a" else "a", 0)

    with pytest.raises(grbm_sim.PolicyError, match="still orders moves"):
        grbm_sim.run(["a"], buffer=0, policy=Restless)


# Code that does not repeat itself.


def test_a_function_gets_the_runs_generator_as_rng():
    def coin(view, rng):
        return rng.choice(list(view.buffer))

    runs = [grbm_sim.run("(a b c a d)*40", buffer=3, policy=coin, seed=s) for s in (1, 1, 2)]
    assert runs[0].fingerprint == runs[1].fingerprint != runs[2].fingerprint
    assert runs[0].warnings == []
    assert grbm_sim.compare(ABCD, [coin], buffer=2, time_limit=0).rows[0]["runs"] == 5


def test_a_generator_of_the_functions_own_is_left_alone():
    def coin(view, rng=random.Random(1)):  # noqa: B008
        return list(view.buffer)[rng.randrange(len(view.buffer))]

    assert grbm_sim.run(ABCD, buffer=2, policy=coin).complete


def test_a_draw_from_a_global_generator_gets_a_warning_with_the_cure():
    def by_numpy(view):
        return list(view.buffer)[np.random.randint(len(view.buffer))]

    def script():
        return [random.randrange(3) for _ in range(9)]

    for result in (
        grbm_sim.run("(a b c a d)*40", buffer=3, policy="a.py::coin", seed=1),
        grbm_sim.run(ABCD, buffer=2, policy=by_numpy),
        grbm_sim.run(ABCD, buffer=2, policy="guarded:members=[a.py::coin]"),
        grbm_sim.run(script),
        grbm_sim.compare(script, ["oldest-first"], time_limit=0),
        grbm_sim.sweep(ABCD, buffer=2, policy="a.py::coin", workers=0),
    ):
        (warning,) = result.warnings
        assert "the seed does not decide this run" in warning and "rng" in warning


def test_compare_repeats_a_policy_that_draws_from_a_global_generator():
    found = cli_json("compare", ABCD, "-b", 2, "--policy", "a.py::coin", "--seeds", 10)
    assert found["rows"][0]["runs"] == 10 and "rng" in found["warnings"][0]


def test_draws_of_the_users_own_program_are_not_blamed_on_the_policy():
    simulation = grbm_sim.Simulation(ABCD, buffer=2, policy=oldest)
    while simulation.step():
        random.random()
    assert simulation.finish().warnings == []


@pytest.mark.parametrize("policy", ["counter", "coin"])
@pytest.mark.parametrize("kind", [(), ("--periodic", "--colors", 3)])
def test_a_hunt_confirms_nothing_of_a_policy_that_does_not_repeat_itself(policy, kind):
    search = ("hunt", *kind, "--length", 20, "--evaluations", 60, "--workers", 0, "--seed", 1)
    result = cli(*search, "-b", 3, "--policy", f"a.py::{policy}", "-o", "found.toml")
    assert "does not repeat itself" in result.stderr and "confirmed" not in result.stdout
    assert grbm_sim.run("found.toml").ok


def test_a_hunt_notices_a_policy_that_has_changed_since_the_search():
    calls = itertools.count()

    def tiring(view):
        return max(view.buffer, key=view.buffer.get) if next(calls) > 150 else min(view.buffer)

    found = grbm_sim.hunt(policy=tiring, buffer=2, evaluations=8, workers=0)
    assert "does not repeat itself" in found.warnings[0] and found.ratio_low is None


def test_a_rival_that_does_not_repeat_itself_is_named():
    found = grbm_sim.hunt(policy=oldest, against="a.py::coin", buffer=3, evaluations=20, workers=0)
    assert found.warnings[0].startswith("policy a.py::coin does not repeat itself")


def test_shrink_calls_nothing_minimal_that_does_not_repeat_itself():
    random.seed(0)
    found = grbm_sim.shrink("(a b c)*100", "crashed", buffer=0, policy="a.py::sometimes")
    assert not found.minimal and "does not repeat itself" in found.warnings[0]
    refused = cli("shrink", ABCD, "-b", 2, "--policy", "a.py::coin", "--while", "crashed")
    assert refused.exit_code == 2 and "does not repeat itself" in refused.stderr


# What shrink keeps.


def test_shrink_keeps_the_exception():
    found = grbm_sim.shrink("(a b c)*6 d e f g", "crashed", buffer=3, policy="a.py::two_faults")
    assert "ZeroDivisionError" in found.error and len(found.sequence) == 13


def test_shrink_tells_two_exceptions_of_one_type_apart():
    def fussy(view):
        assert len(view.buffer) != 2, "two colors"
        assert len(view.buffer) < 3, "three colors"
        return oldest(view)

    found = grbm_sim.shrink("a b c a*9", "crashed", buffer=2, policy=fussy)
    assert found.sequence == list("abc")


def mean_cost(found, **options):
    runs = (grbm_sim.run(found.sequence, seed=seed, **options) for seed in range(1000, 1300))
    return statistics.fmean(run.cost for run in runs)


def test_shrink_keeps_the_mean_of_a_random_policy():
    options = {"policy": "random-choice", "buffer": 3}
    grbm_sim.hunt(**options, length=20, evaluations=250, workers=0, output="r.toml")
    found = grbm_sim.shrink("r.toml", "ratio >= 1.4", output="small.toml")
    assert (found.seeds, len(found.sequence) < 20) == (100, True)
    assert mean_cost(found, **options) / found.optimum > 1.33
    assert found.fresh_cost[0] - 0.2 < mean_cost(found, **options) < found.fresh_cost[1] + 0.2
    assert grbm_sim.run("small.toml").ok
    assert grbm_sim.run("r.toml").ok and grbm_sim.shrink("r.toml", time_limit=0).seeds == 100


def test_what_holds_only_under_a_lucky_seed_is_marked_so():
    options = {"policy": "random-choice", "buffer": 2}
    costs = [grbm_sim.run("(a b c)*9", seed=seed, **options).cost for seed in range(30)]
    lucky = costs.index(max(costs))
    found = grbm_sim.shrink("(a b c)*9", f"cost >= {max(costs)}", seed=lucky, **options)
    assert found.seeds == 1 and f"the figures of one seed, {lucky}" in found.warnings[0]


def test_shrink_keeps_the_gap_to_a_rival_whose_file_is_elsewhere():
    Path("rival.py").write_text("def oldest(view): return next(iter(view.buffer))")
    Path("out").mkdir()
    hunt = ("hunt", "--policy", "most-common", "-b", 3, "--evaluations", 500, "--workers", 0)
    hunted = cli_json(*hunt, "--against", "rival.py::oldest", "-o", "out/g.toml")
    small = cli_json("shrink", "out/g.toml", "-o", "small.toml")
    ours, theirs = (
        grbm_sim.run(small["sequence"], buffer=3, policy=policy).cost
        for policy in ("most-common", "oldest-first")
    )
    assert (small["cost"], small["against_cost"]) == (ours, theirs)
    assert ours / theirs > hunted["ratio"] - 0.001 and len(small["sequence"]) < 40
    assert grbm_sim.run("small.toml").ok
    assert not grbm_sim.run("small.toml", policy="oldest-first").ok


# Code that is loaded from files.


@pytest.mark.parametrize("helper", ["picker.py", "picker/__init__.py"])
def test_an_edit_of_what_a_policy_imports_is_seen(helper, monkeypatch):
    monkeypatch.delitem(sys.modules, "picker", raising=False)
    monkeypatch.setattr(sys, "dont_write_bytecode", False)
    Path("mine.py").write_text(
        "from picker import pick\ndef choose(view): return pick(view.buffer)"
    )
    Path(helper).parent.mkdir(exist_ok=True)
    costs = []
    for function in ("min", "max", "min"):  # of one size, and written within a second
        Path(helper).write_text(f"def pick(b): return {function}(b, key=b.get)")
        swept = grbm_sim.sweep("zipf", policy="mine.py::choose", workers=0)
        costs.append(swept.rows[0]["cost"])
    del sys.modules["picker"]
    assert costs[0] == costs[2] > costs[1] == grbm_sim.run("zipf", policy="most-common").cost


def test_two_folders_may_each_have_a_helper_of_one_name():
    costs = []
    for function in ("min", "max"):
        Path(function).mkdir()
        Path(function, "twin.py").write_text(f"def pick(b): return {function}(b, key=b.get)")
        Path(function, "m.py").write_text("import twin\ndef choose(v): return twin.pick(v.buffer)")
        costs.append(grbm_sim.run("zipf", policy=f"{function}/m.py::choose").cost)
    assert costs[0] > costs[1]


def test_a_function_that_no_worker_can_import_runs_here(monkeypatch):
    Path("far").mkdir()
    Path("far/by_path.py").write_text("def mine(view): return next(iter(view.buffer))")
    spec = importlib.util.spec_from_file_location("by_path", "far/by_path.py")
    module = importlib.util.module_from_spec(spec)
    monkeypatch.setitem(sys.modules, "by_path", module)
    spec.loader.exec_module(module)
    (row,) = grbm_sim.sweep(ABCD, buffer=2, policy=module.mine, workers=1).rows
    assert (row["error"], row["cost"]) == (None, grbm_sim.run(ABCD, buffer=2, policy=oldest).cost)


def test_ratio_refuses_a_policy_that_changes_after_a_long_scan_or_a_long_run():
    class Run(grbm_sim.Policy):
        def start(self):
            self.last, self.length, self.tired = None, 0, False

        def arrive(self, color, server):
            self.length = self.length + 1 if color == self.last else 1
            self.last = color
            self.tired |= self.length == 3000

        def overflow(self):
            self.block(oldest(self.view)) if self.tired else self.move(oldest(self.view), 0)

    for policy in ("a.py::Scan", Run):
        with pytest.raises(grbm_sim.InputError, match="no exact ratio"):
            grbm_sim.ratio(policy=policy, buffer=2)
