"""A policy with weights gives one result, wherever it runs."""

import importlib
import os
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import grbm_sim
from grbm_sim.common.workers import Workers
from tests.helpers import ROOT, cli_json

SOURCE = "zipf:items=200,colors=8"
SCORE = "max(view.buffer, key=lambda c: view.buffer[c] + {} * (view.step - view.arrivals(c)[0]))"
BY_GLOBAL = f"W = 0.0\ndef rule(view): return {SCORE.format('W')}"
QUICK = {"time_limit": 0}


def cost_at(weight, source=SOURCE, **options):
    def rule(view):
        return eval(SCORE.format(weight), {"view": view})

    return grbm_sim.run(source, policy=rule, **options).cost


@pytest.fixture
def program(tmp_path, monkeypatch):
    """Return a function that writes modules into a folder which this process imports from."""
    monkeypatch.syspath_prepend(tmp_path)
    before = set(sys.modules)

    def write(**texts):
        for name, text in texts.items():
            Path(f"{name}.py").write_text(text)
        importlib.invalidate_caches()
        return [importlib.import_module(name) for name in texts]

    yield write
    for name in set(sys.modules) - before:
        if str(tmp_path) in str(getattr(sys.modules[name], "__file__", "")):
            del sys.modules[name]


def costs_everywhere(policy, workers):
    """Return what each function says that a policy pays for the input that `hunt` finds."""
    found = grbm_sim.hunt(policy=policy, buffer=3, evaluations=40, workers=workers)
    items = found.sequence
    compared = grbm_sim.compare(items, [policy], buffer=3, workers=workers, **QUICK)
    swept = grbm_sim.sweep(items, {"buffer": [3]}, policy=policy, workers=workers)
    assert found.warnings == compared.warnings == swept.warnings == []
    ran = grbm_sim.run(items, policy=policy, buffer=3)
    return items, [ran.cost, compared.rows[0]["cost"], swept.rows[0]["cost"], found.cost]


def test_one_trained_policy_costs_the_same_everywhere(program):
    (agent,) = program(agent=(ROOT / "tests/inputs/agent.py").read_text())
    agent.W = 5.0
    outcomes = [costs_everywhere(agent.rule, workers) for workers in (0, 2)]
    with ThreadPoolExecutor(2) as threads:
        outcomes += threads.map(costs_everywhere, [agent.rule] * 2, (0, 1))
    items = outcomes[0][0]
    trained = cost_at(5, items, buffer=3)
    assert outcomes == [(items, [trained] * 4)] * 4
    assert trained != cost_at(0, items, buffer=3)


def test_workers_that_start_by_themselves_get_the_weights(program):
    (agent,) = program(agent=BY_GLOBAL)
    agent.W = 5.0
    compared = grbm_sim.compare("zipf:items=5000,colors=8", [agent.rule], **QUICK)
    assert compared.rows[0]["cost"] == 1448
    assert grbm_sim.sweep("(a b b b a)", {"buffer": [2]}, policy=agent.rule).rows[0]["cost"] == 3


PLACES = {
    "a second module": ("import weights", "weights.W", True),
    "a function of a second module": ("from weights import get", "get()", True),
    "a class attribute": ("from weights import Net", "Net.W", True),
    "an import in the function": ("", "__import__('weights').W", False),
    "a cached function": ("from weights import cached", "cached()", False),
    "beside a lock": (
        "import weights, threading; L = threading.Lock()",
        "(L and weights.W)",
        False,
    ),
}
WEIGHTS = """
import functools
W = 0.0
class Net: W = 0.0
def get(): return W
"""


@pytest.fixture
def done_here(monkeypatch):
    """The tasks that no worker could do."""
    tasks = []
    do_here = Workers._do_here

    def spy(workers, function, task):
        tasks.append(task)
        return do_here(workers, function, task)

    monkeypatch.setattr(Workers, "_do_here", spy)
    return tasks


@pytest.mark.parametrize("place", PLACES)
def test_the_weights_may_live_anywhere(program, done_here, place):
    imports, weight, can_be_sent = PLACES[place]
    cached = "@functools.cache\ndef cached(): return W" if "cached" in weight else ""
    rule = f"{imports}\ndef rule(view): return {SCORE.format(weight)}"
    weights, mine = program(weights=WEIGHTS + cached, mine=rule)
    weights.W = weights.Net.W = 5.0
    swept = grbm_sim.sweep(SOURCE, policy=mine.rule, workers=1)
    assert (swept.rows[0]["cost"], swept.warnings) == (cost_at(5), [])
    assert len(done_here) == (0 if can_be_sent else 1)


def test_a_worker_loads_a_script_and_its_imports_once(done_here):
    Path("beside.py").write_text("open('loads', 'a').write('.')")
    Path("mine.py").write_text("import beside\ndef rule(view): return max(view.buffer)")
    grbm_sim.sweep(SOURCE, policy="mine.py::rule", seeds=4, workers=1).require()
    assert (done_here, Path("loads").read_text()) == ([], "..")  # here, and in the worker


def test_a_script_gets_the_module_that_the_program_holds(program):
    Path("weights.py").write_text("W = 0.0")
    Path("mine.py").write_text(
        f"import weights\ndef rule(view): return {SCORE.format('weights.W')}"
    )
    importlib.invalidate_caches()
    assert grbm_sim.run(SOURCE, policy="mine.py::rule").cost == cost_at(0)
    importlib.import_module("weights").W = 5.0
    assert grbm_sim.run(SOURCE, policy="mine.py::rule").cost == cost_at(5) != cost_at(0)
    assert grbm_sim.sweep(SOURCE, policy="mine.py::rule", workers=1).rows[0]["cost"] == cost_at(5)


@pytest.mark.parametrize("loader", ["mine.py", "loads_weights.py"])
def test_new_weights_count_in_the_next_call(loader):
    Path("mine.py").write_text(
        f"from loads_weights import *\ndef rule(view): return {SCORE.format('W')}"
    )
    Path("loads_weights.py").touch()
    with open(loader, "a") as file:
        file.write("\nimport numpy\nW = float(numpy.load('w.npy'))\nopen('loads', 'a').write('.')")
    for weight in (0, 5):
        np.save("w.npy", weight)
        assert grbm_sim.run(SOURCE, policy="mine.py::rule").cost == cost_at(weight)
    compared = grbm_sim.compare(SOURCE, ["mine.py::rule"], inputs=3, **QUICK)
    assert compared.rows[0]["costs"][0] == cost_at(5)
    assert Path("loads").read_text() == "..."  # once in each call


def test_a_difference_that_only_a_worker_has_gets_no_verdict():
    caller = os.getpid()

    def rule(view):
        return (max if os.getpid() == caller else min)(view.buffer)

    compared = grbm_sim.compare(SOURCE, [rule], workers=1, **QUICK)
    assert "does not repeat itself" in compared.warnings[0]


def test_compare_takes_workers_on_the_command_line():
    rule = "def rule(view): return max(view.buffer)"
    Path("m.py").write_text(f"import os\nopen(f'{{os.getpid()}}.pid', 'w')\n{rule}")
    cli_json("compare", SOURCE, "--policy", "m.py::rule", "--time-limit", 0, "--workers", 1)
    assert len(list(Path().glob("*.pid"))) == 2


IN_A_POOL = """
import multiprocessing, grbm_sim

def work(_):
    policy = "oldest-first"
    return (
        grbm_sim.compare("zipf:items=5000,colors=8", [policy], time_limit=0).rows[0]["cost"],
        grbm_sim.sweep("zipf:items=5000,colors=8", policy=policy).rows[0]["cost"],
        grbm_sim.hunt(policy=lambda view: max(view.buffer), buffer=2, evaluations=5),
    )

if __name__ == "__main__":
    with multiprocessing.Pool(1) as pool:
        compared, swept, found = pool.apply(work, [0])
    print(int(compared), swept, found.evaluations)
"""


def test_in_a_daemon_process_all_runs_in_that_process():
    Path("pool.py").write_text(IN_A_POOL)
    printed = subprocess.run([sys.executable, "pool.py"], capture_output=True, text=True)
    cost = grbm_sim.run("zipf:items=5000,colors=8", policy="oldest-first").cost
    assert printed.stdout.split() == [str(cost), str(cost), "5"], printed.stderr


@pytest.mark.parametrize("processes", [True, False])
def test_a_dask_worker_with_two_threads_and_a_time_limit(program, processes, real_clock):
    from distributed import LocalCluster

    rule = f"""
import grbm_sim
W = 0.0
class Mine(grbm_sim.Rule):
    def choose(self, view): return {SCORE.format("W")}
"""
    (mine,) = program(mine=rule)
    mine.W = 5.0
    lock = threading.Lock()
    policies = {"mine": mine.Mine, "locked": lambda view: lock and max(view.buffer)}
    source = "zipf:items=3000,colors=40"  # whose optimum takes very long
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp://"}
    with LocalCluster(n_workers=1, threads_per_worker=2, processes=processes, **local) as cluster:
        swept = grbm_sim.sweep(
            source,
            {"policy": policies, "buffer": [32, 33]},
            servers=2,
            time_limit=0.3,
            scheduler=cluster.scheduler_address,
        )
    assert swept.ok and swept.rows[0]["cost"] == cost_at(5, source, servers=2, buffer=32)
    assert [warning[:26] for warning in swept.warnings] == ["2 runs ran in this process"]
    mine.W = 0.0  # the class must still read the program's variable
    assert grbm_sim.run(SOURCE, policy=mine.Mine).cost == cost_at(0)
