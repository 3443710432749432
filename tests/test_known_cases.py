"""The expected values of ../shared/cases.json, which other implementations produced."""

import re
import statistics

import pytest

import grbm_sim
from grbm_sim.eventlog.reader import arrival_of
from grbm_sim.runner.simulation import Trial
from tests.benchmarks import changeovers
from tests.helpers import through_a_station
from tests.shared import DATA, SHARED, cases, needs_shared, slow_if, source_of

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


@pytest.mark.parametrize(
    "case", slow_if("many_servers", lambda case: case["file"].startswith("lora"))
)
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


@pytest.mark.parametrize(
    "case", slow_if("paging", lambda case: case["file"].startswith(("OLTP", "cloud")))
)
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
        source, **options, block_cost=block_cost, time_limit=1e9, log="o.jsonl"
    )
    assert found.exact
    assert found.upper == grbm_sim.replay("o.jsonl").cost == case[f"block_cost_{block_cost}"]


@pytest.mark.parametrize("case", cases("tight_optimum")[:3])
def test_a_day_of_cars_has_an_exact_optimum(case):
    source, options = source_of(case)
    options["block_cost"] = case["block_cost"]
    found = grbm_sim.optimum(source, **options, time_limit=1e9, log="o.jsonl")
    assert found.lower == found.upper == grbm_sim.replay("o.jsonl").cost == case["upper"]


@pytest.mark.slow
@pytest.mark.parametrize("case", cases("tight_optimum"))
def test_tight_optimum(case, real_clock):
    """The search is stopped once it is tight enough.

    It shares its work out by the real time, so this slow test needs a machine that is not too busy.
    """

    def stop_when_tight(done, total, status):
        if bracket := re.fullmatch(r"optimum: (\d+) to (\d+)", status.replace(",", "")):
            lower, upper = map(int, bracket.groups())
            if upper <= case["widest"] * lower:
                raise KeyboardInterrupt

    source, options = source_of(case)
    options |= {"block_cost": case["block_cost"], "progress": stop_when_tight}
    found = grbm_sim.optimum(source, **options, time_limit=120)
    assert found.lower <= case["upper"]
    assert case["lower"] <= found.upper <= case["widest"] * found.lower


def reviewed(case):
    source, options = source_of(case)
    result = grbm_sim.run(source, **options, block_cost=case["block_cost"], log=True)
    return grbm_sim.review(result, time_limit=1e9)


@pytest.mark.parametrize("case", cases("review_kinds"))
def test_review_kinds(case):
    assert [mistake.kind for mistake in reviewed(case).mistakes] == case["kinds"]


@pytest.mark.parametrize("case", cases("review"))
def test_review(case):
    found = reviewed(case)
    assert found.lower == found.upper == case["optimum"]
    assert [[mistake.step, mistake.regret] for mistake in found.mistakes] == case["mistakes"]


@needs_shared
@pytest.mark.parametrize(
    ("file", "k", "b"),
    [
        ("renault_A_024.txt", 2, 16),
        ("renault_A_048.txt", 1, 8),
        ("renault_B_028.txt", 1, 8),
        ("renault_B_035.txt", 2, 4),
        pytest.param("lora_request_trace.csv", 4, 32, marks=pytest.mark.slow),
        ("nist_mazak01_tool_changes.csv", 4, 8),
        pytest.param("cpp.trace.gz", 1, 256, marks=pytest.mark.slow),
        ("gli.trace.gz", 2, 128),
        pytest.param("multi1.trace.gz", 2, 256, marks=pytest.mark.slow),
    ],
)
@pytest.mark.parametrize("policy", ["ers", "ers:gamma=3,volume=4"])
@pytest.mark.slow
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


def timing_of(case):
    keys = ("move_time", "max_wait", "due_after", "idle_after", "max_wait_steps")
    return {key: case[key] for key in keys if key in case}


@pytest.mark.parametrize(
    "case",
    [
        *slow_if("timed", lambda case: case["file"].startswith("lora")),
        *slow_if("due_after", lambda case: case["servers"] != 2),
        *cases("max_wait_steps"),
    ],
)
def test_time_through_a_run_and_through_a_station(case):
    source, options = source_of(case)
    reading = {key: case[key] for key in ("time_column", "service_column") if key in case}
    simulation = grbm_sim.Simulation(source, **options, **reading, **timing_of(case))
    items = []
    simulation.subscribe(lambda event: items.append(arrival_of(event)), "arrival")
    del options["column"]
    for result in (simulation.finish(), through_a_station(items, **options, **timing_of(case))[0]):
        found = {"cost": result.cost}
        if "expected" in case:
            wait = result.waiting.time
            found |= {"mean_wait": round(wait.mean, 2), "max_wait": wait.max}
            found |= {"p99_wait": pytest.approx(wait.p99, rel=5e-4), "duration": result.duration}
        assert found == case.get("expected", {"cost": case.get("cost")})


@pytest.mark.parametrize("case", cases("changeovers"))
@pytest.mark.parametrize("table", ["changeovers.csv", "changeovers_square.csv"])
def test_changeovers_through_a_run_and_through_a_station(case, table):
    source, options = source_of(case)
    options["move_times"] = SHARED / "inputs" / table
    simulation, items = grbm_sim.Simulation(source, **options), []
    simulation.subscribe(lambda event: items.append(arrival_of(event)), "arrival")
    assert simulation.finish().moving_time == case["moving_time"]
    del options["column"]
    assert through_a_station(items, **options)[0].moving_time == case["moving_time"]


@needs_shared
@pytest.mark.slow
def test_least_setup_saves_12_percent_of_the_moving_time_of_the_best_other_policy():
    assert (
        statistics.geometric_mean(
            changeovers.moving_time(case, "least-setup") / changeovers.best_other(case)[0]
            for case in changeovers.shared_cases()
        )
        <= 0.88
    )


@needs_shared
@pytest.mark.slow
def test_one_color_explains_why_more_servers_do_not_shorten_the_lora_tail():
    columns = {"column": COLUMNS["lora"], "time_column": "gmt_create"}
    timing = {"service_column": "exec_time_seconds", "move_time": 20}
    model = {"servers": 128, "buffer": 0, "policy": "oldest-first"}
    result = grbm_sim.run(DATA / "lora_request_trace.csv", **columns, **timing, **model)
    assert not result.overloaded
    assert any("one color alone" in text and "more servers" in text for text in result.warnings)


@needs_shared
@pytest.mark.slow
def test_guarded_is_no_worse_than_oldest_first_under_a_limit():
    columns = {"column": COLUMNS["lora"], "time_column": "gmt_create"}
    timing = {"service_column": "exec_time_seconds", "move_time": 20, "block_time": 20}
    model = {"servers": 4, "buffer": 32, "block_cost": 2, "max_wait": 300}
    source = DATA / "lora_request_trace.csv"
    assert grbm_sim.run(source, policy="guarded", **columns, **timing, **model).cost <= 5040


@pytest.mark.parametrize(
    "case", slow_if("evictions", lambda case: case["file"].startswith("cloud"))
)
@pytest.mark.parametrize("order", ["sieve", "arc", "lirs", "s3fifo"])
def test_evictions(case, order):
    source, options = source_of(case)
    cost = Trial(source, **options, policy=f"oldest-first:evict={order}").finish().cost
    assert cost == (case[order] if order == "sieve" else pytest.approx(case[order], rel=0.02))
