"""k = 0, the block-device model: `ers` is the base procedure alone."""

import statistics

import pytest

import grbm_sim
from tests.helpers import events_of
from tests.shared import cases, source_of


@pytest.mark.parametrize("case", cases("block_device"))
def test_known_cases(case):
    source, options = source_of(case)
    runs = [grbm_sim.run(source, **options, seed=seed) for seed in range(2)]
    stats = {name: runs[0].stats[name] for name in case["stats"]}
    assert stats == pytest.approx(case["stats"], rel=1e-4)
    assert statistics.fmean(run.cost for run in runs) == pytest.approx(case["mean_cost"], rel=0.03)


@pytest.mark.parametrize("policy", ["ers", "ers:jump=0.002", "ers-tuned", "guarded"])
@pytest.mark.parametrize("b", [0, 1, 20])
def test_there_are_only_ticks_and_block_operations(policy, b):
    options = {"servers": 0, "buffer": b, "policy": policy, "check": True, "log": "r.jsonl"}
    events, result = events_of("zipf:items=150,colors=12", **options)
    assert {e.event for e in events} <= {"arrival", "dual_tick", "block", "leader", "end_of_input"}
    assert result.ok
    assert grbm_sim.replay("r.jsonl", rerun=True).ok


def test_the_ledger_follows_a_log():
    result = grbm_sim.run("zipf:items=300", servers=0, buffer=20, log="r.jsonl")
    assert grbm_sim.replay("r.jsonl", at=300).stats == pytest.approx(result.stats)


def test_the_checkers_test_the_base_procedure_and_list_nothing_else():
    result = grbm_sim.run("zipf:items=600", servers=0, buffer=64, check=True)
    tested = {s.name: s.tested for s in result.checks[0].statements}
    assert [name for name, times in tested.items() if not times] == ["servers"]
    assert {"growth of y", "Definition 3", "Lemma 26", "Lemma 28", "Lemma 33"} <= tested.keys()
    assert not {"inactive", "Claim 18", "scheduling", "Lemma 5"} & tested.keys()
    assert result.ok


@pytest.mark.parametrize("b", [0, 9, 99])
def test_one_color_costs_a_block_operation_for_each_full_buffer(b):
    assert grbm_sim.optimum("block-device", buffer=b).upper == 1000 // (b + 1)
    assert grbm_sim.optimum("block-device", buffer=b, servers=1).upper == 1


def test_a_fork_to_ers_keeps_the_ledger_in_step():
    grbm_sim.run("zipf:items=300", servers=0, buffer=20, policy="most-common", log="r.jsonl")
    fork = grbm_sim.fork("r.jsonl", 100, policy="ers", output="fork.jsonl")
    assert grbm_sim.replay("fork.jsonl", at=300).stats == pytest.approx(fork.stats)
