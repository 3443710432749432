"""The expected values of ../shared/cases.json, which other implementations produced."""

import statistics

import pytest

import grbm_sim
from tests.shared import DATA, cases, needs_shared, source_of

COLUMNS = {
    "renault": "Paint Color",
    "lora": "checkpoint_model_version_id",
    "nist": "tool_number",
}


@pytest.mark.parametrize("case", cases("one_server"))
def test_one_server(case):
    source, options = source_of(case)
    stats = grbm_sim.run(source, **options).stats
    assert {name: stats[name] for name in case["stats"]} == pytest.approx(case["stats"], abs=1e-5)
    assert stats["rescues"] == 0


@pytest.mark.parametrize("case", cases("many_servers"))
def test_many_servers(case):
    source, options = source_of(case)
    costs = [grbm_sim.run(source, **options, seed=seed).cost for seed in range(5)]
    assert statistics.fmean(costs) == pytest.approx(case["mean_cost"], rel=0.03)


@pytest.mark.parametrize("case", cases("forced_marking"))
def test_forced_marking(case):
    source, options = source_of(case)
    for seed in range(30):
        assert grbm_sim.run(source, **options, seed=seed).stats["forced_markings"] >= 1


@pytest.mark.parametrize("case", cases("greedy"))
def test_greedy(case):
    source, options = source_of(case)
    assert grbm_sim.run(source, **options).cost == case["cost"]


@pytest.mark.parametrize("case", cases("paging"))
@pytest.mark.parametrize("order", ["lru", "fifo", "belady"])
def test_paging(case, order):
    source, options = source_of(case)
    if order == "belady":
        found = grbm_sim.optimum(source, **options, block_cost=2)
        assert (found.lower, found.upper, found.exact) == (case[order], case[order], True)
    else:
        policy = f"oldest-first:evict={order}"
        assert grbm_sim.run(source, **options, policy=policy).cost == case[order]


@pytest.mark.parametrize("case", cases("optimum"))
@pytest.mark.parametrize("block_cost", [1, 2])
def test_optimum(case, block_cost):
    source, options = source_of(case)
    found = grbm_sim.optimum(
        source, **options, block_cost=block_cost, time_limit=100, log="o.jsonl"
    )
    assert found.exact
    assert found.upper == grbm_sim.replay("o.jsonl").cost == case[f"block_cost_{block_cost}"]


@needs_shared
@pytest.mark.parametrize(
    ("file", "k", "b"),
    [
        ("renault_A_024.txt", 2, 16),
        ("renault_A_048.txt", 1, 8),
        ("renault_B_028.txt", 1, 8),
        ("renault_B_035.txt", 2, 4),
        ("lora_request_trace.csv", 4, 32),
        ("nist_mazak01_tool_changes.csv", 4, 8),
        ("cpp.trace.gz", 1, 256),
        ("gli.trace.gz", 2, 128),
        ("multi1.trace.gz", 2, 256),
    ],
)
@pytest.mark.parametrize("policy", ["ers", "ers:gamma=3,volume=4"])
def test_the_checks_pass_on_real_traces(file, k, b, policy):
    column = COLUMNS.get(file.partition("_")[0])
    result = grbm_sim.run(
        DATA / file, column=column, servers=k, buffer=b, policy=policy, check=True
    )
    assert result.checks[0].failed == []
    assert result.stats["rescues"] == 0


@needs_shared
@pytest.mark.parametrize(
    ("file", "time_column", "items", "skipped"),
    [
        ("lora_request_trace.csv", "gmt_create", 26798, 25),
        ("nist_mazak01_tool_changes.csv", "timestamp", 14906, 0),
    ],
)
def test_real_times(file, time_column, items, skipped):
    options = {"column": COLUMNS[file.partition("_")[0]], "policy": "oldest-first"}
    timed = grbm_sim.run(DATA / file, **options, time_column=time_column, move_time=10)
    assert (timed.items, timed.skipped_rows) == (items, skipped)
    assert timed.fingerprint == grbm_sim.run(DATA / file, **options).fingerprint
