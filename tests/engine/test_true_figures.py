"""Timed figures that once misled: each case with its right value, and then its whole kind."""

import itertools
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import grbm_sim
from grbm_sim import Arrival
from tests.helpers import ALL_POLICIES, cli, cli_json, fed_station, through_a_station, timed_runs

INPUTS = Path(__file__).parent / "inputs"
TIMED = ("--column", "model", "--time-column", "time")
FIFO = {"buffer": 0, "policy": "oldest-first"}


# Figures up to now


def test_an_unfinished_station_counts_no_service_that_lies_in_the_future():
    env, station, _ = fed_station((Arrival("a", time, 2) for time in itertools.count()), **FIFO)
    env.run(until=40)
    station.result()
    env.run(until=100.5)
    result = station.result()
    assert result == station.result()
    assert (result.duration, result.server_use[0].items) == (100.5, 50)
    assert (result.throughput, result.utilization) == (50 / 100.5, 1)
    assert (result.waiting.time.mean, result.waiting.time.max, result.response.max) == (25, 50, 51)
    assert result.overloaded is True


def test_an_unfinished_station_counts_its_idle_time_and_so_does_its_log():
    env, station, _ = fed_station([Arrival("a", 0, 10)], servers=2, **FIFO, log="s.jsonl")
    with station:
        env.run(until=480)
    assert (station.result().utilization, station.result().overloaded) == (10 / 960, False)
    assert grbm_sim.replay("s.jsonl").utilization == 10 / 960


def test_a_move_under_way_and_an_item_in_the_buffer_count_up_to_now():
    items = [Arrival("a", 2, 1), Arrival("b", 2, 1)]
    env, station, _ = fed_station(items, buffer=1, policy="oldest-first", move_time=10)
    env.run(until=1)
    assert station.result().duration is None
    env.run(until=6)
    result = station.result()
    assert (result.duration, result.moving_time, result.occupancy.time_mean) == (4, 4, 1)
    assert (result.server_use[0].serving, result.throughput) == (0, 0)


def test_the_figures_up_to_now_agree_with_what_the_items_saw():
    """It is long enough for finished jobs to be counted and dropped several times."""
    rng = np.random.default_rng(0)
    columns = rng.integers(5, size=4000), np.cumsum(rng.random(4000)), 2 * rng.random(4000)
    items = list(map(Arrival, *(column.tolist() for column in columns)))
    options = {"servers": 2, "buffer": 4, "policy": "most-common", "move_time": 0.5}
    env, station, promises = fed_station(items, **options, due_after=9)
    results = {}
    for now in (3.3, 700.1, 1900.7):
        env.run(until=now)
        results[env.now] = station.result()
    env.run()
    served = [promise.value for promise in promises]
    for now, result in results.items():
        waits = [s.started - s.arrived for s in served if s.started <= now]
        responses = [s.finished - s.arrived for s in served if s.finished <= now]
        serving = sum(min(s.finished, now) - s.started for s in served if s.started <= now)
        assert result.duration == now - items[0].time
        assert result.waiting.time.mean == pytest.approx(np.mean(waits or [0]))
        assert result.response.max == max(responses, default=0)
        assert result.throughput == len(responses) / result.duration
        shares = sum(use.serving for use in result.server_use)
        assert shares == pytest.approx(serving / result.duration)


@pytest.mark.parametrize("limit", ["max_wait", "due_after", "idle_after"])
def test_a_station_with_nothing_to_wait_for_lets_the_environment_end(limit):
    items = [Arrival("a", 0, 0.25), Arrival("a", 0.5, 0.25)]
    env, _, _ = fed_station(items, buffer=1, policy="oldest-first", **{limit: 1000})
    env.run()
    assert env.now == 1


# The unit of time


def test_a_tenth_of_a_second_is_as_good_as_a_second():
    options = ("run", "(a a b b)*250", "-k", 0, "-b", 4, "--policy", "oldest-first", "--no-log")
    for rate, limit in ((10, 0.1), (1, 1)):
        assert cli_json(*options, "--rate", rate, "--max-wait", limit)["cost"] == 500
    items = [Arrival(color, index / 10) for index, color in enumerate("aabb" * 250)]
    result, _ = through_a_station(items, servers=0, policy="oldest-first", max_wait=0.1)
    assert result.cost == 500


def in_unit(items, options, unit):
    times = ("move_time", "block_time", "max_wait", "due_after", "idle_after")
    scaled = {key: value * unit for key, value in options.items() if key in times}
    return [Arrival(i.color, i.time * unit, i.service_time * unit) for i in items], options | scaled


@settings(max_examples=120)
@given(timed_runs(), st.sampled_from(ALL_POLICIES), st.sampled_from([1e-9, 1 / 60, 1 / 3, 7e6]))
def test_rescaling_all_times_changes_no_decision_and_no_figure(run, policy, unit):
    items, options = in_unit(run[0], run[1] | {"policy": policy}, 10)
    whole = [Arrival(i.color, round(i.time), round(i.service_time)) for i in items]
    expected = grbm_sim.run(whole, **options)  # sums of whole numbers are exact
    items, options = in_unit(whole, options, unit)
    for result in (grbm_sim.run(items, **options), through_a_station(items, **options)[0]):
        assert (result.fingerprint, result.overloaded) == (
            expected.fingerprint,
            expected.overloaded,
        )
        assert [use.items for use in result.server_use] == [u.items for u in expected.server_use]
        assert result.response.mean / unit == pytest.approx(expected.response.mean)
        median = pytest.approx(expected.waiting.time.median, rel=2e-3, abs=0)
        assert result.waiting.time.median / unit == median


@pytest.mark.parametrize("limit", [{"idle_after": 0}, {"due_after": 2}])
def test_rounding_does_not_add_up_over_a_long_busy_period(limit):
    colors = list(grbm_sim.zipf(4000, 6).colors())
    whole = [Arrival(color, 3 * time, 2) for time, color in enumerate(colors)]
    options = {"buffer": 50, "policy": "most-common", "move_time": 3} | limit
    items, scaled = in_unit(whole, options, 0.1)
    assert grbm_sim.run(items, **scaled).fingerprint == grbm_sim.run(whole, **options).fingerprint


def test_a_clock_in_seconds_since_1970_still_tells_milliseconds_apart():
    items = [Arrival("a", 1.8e9), Arrival("a", 1.8e9 + 0.002)]
    assert grbm_sim.run(items, policy="oldest-first", max_wait=0.001).hits == 1


# Overload


@pytest.mark.parametrize("b", [8, 2500, 20_000])
@pytest.mark.parametrize(("service_time", "overloaded"), [(1.2, True), (0.9, False)])
def test_the_size_of_the_buffer_does_not_change_the_verdict(b, service_time, overloaded):
    options = {"buffer": b, "policy": "oldest-first", "rate": 1, "service_time": service_time}
    assert grbm_sim.run("uniform:items=10000,colors=50", **options).overloaded is overloaded


def test_a_large_batch_just_before_the_end_is_no_overload():
    assert not grbm_sim.run(
        "a*1000", buffer=900, policy="oldest-first", rate=1, service_time=0.9
    ).overloaded


@pytest.mark.parametrize("service_time", [0.995, 1])
def test_there_is_no_overload_where_no_item_waits(service_time):
    result = grbm_sim.run("a*100", **FIFO, rate=1, service_time=service_time)
    assert (result.overloaded, result.waiting.time.max, result.warnings) == (False, 0, [])


@settings(max_examples=100)
@given(timed_runs(), st.sampled_from(["oldest-first", "ers"]))
def test_an_overload_means_that_some_item_waits(run, policy):
    result = grbm_sim.run(run[0], **run[1], policy=policy)
    assert result.waiting.time.max > 0 or not result.overloaded


@pytest.mark.parametrize("b", [0, 2000])
def test_an_overload_that_begins_late_is_one_too(b):
    items = [Arrival(t % 9, t, 0.1 if t < 1400 else 2.5) for t in range(2000)]
    assert grbm_sim.run(items, buffer=b, policy="oldest-first", parallel=True).overloaded


@pytest.mark.parametrize("b", [0, 2000])
@pytest.mark.parametrize(("busy", "overloaded"), [(range(1500, 2000), True), (range(500), False)])
def test_a_moderate_overload_counts_if_the_servers_have_not_recovered(b, busy, overloaded):
    items = [Arrival(t % 9, t, 1.5 if t in busy else 0.5) for t in range(2000)]
    result = grbm_sim.run(items, buffer=b, policy="oldest-first", parallel=True)
    assert result.overloaded is overloaded


@pytest.mark.parametrize("gap", [0.1, 0.3, 1 / 3, 0.7])
def test_a_load_of_exactly_1_is_no_overload_in_seconds_since_1970(gap):
    items = [Arrival("a", 1.7e9 + number * gap, gap) for number in range(1000)]
    assert not grbm_sim.run(items, **FIFO, parallel=True).overloaded


def test_one_busy_server_among_idle_ones_is_overloaded():
    class Stuck(grbm_sim.Policy):
        def overflow(self):
            self.move(next(iter(self.view.buffer)), 0)

    options = {"servers": 8, "buffer": 0, "policy": Stuck, "rate": 1}
    assert grbm_sim.run("(a b c)*100", **options, service_time=1.1).overloaded
    assert grbm_sim.run("(a b c)*100", **options, service_time=0.1, move_time=1).overloaded


@pytest.mark.parametrize("limit", [{"idle_after": 0}, {"due_after": 0}])
def test_servers_that_fill_their_spare_time_with_moves_are_not_overloaded(limit):
    options = {"buffer": 500, "policy": "oldest-first", "rate": 1, "service_time": 0.8}
    for seed in range(3):
        source = "uniform:items=2000,colors=5"
        result = grbm_sim.run(source, **options, **limit, move_time=4, seed=seed)
        assert result.utilization > 0.99
        assert not result.overloaded


@pytest.mark.parametrize("b", [0, 5000])
def test_a_color_that_alone_is_too_much_is_named(b):
    options = {"servers": 16, "buffer": b, "policy": "oldest-first", "rate": 1}
    result = grbm_sim.run("(hot hot hot x y)*200", **options, service_time=2)
    assert result.overloaded
    assert any("one color alone" in text and "'hot'" in text for text in result.warnings)
    assert grbm_sim.run("(hot hot hot x y)*200", **options, service_time=1.6).warnings == []


def test_compare_marks_overloads_and_warns_of_instant_block_operations():
    arguments = (INPUTS / "three_models.csv", *TIMED, "-b", 64, "--block-cost", 2)
    arguments += ("--move-time", 20, "--service-time", 5, "--time-limit", 0, "--seeds", 1)
    arguments += ("--policy", "ers", "--policy", "oldest-first")
    shown = cli("compare", *arguments, "--max-wait", 30)
    marked = {
        line.split()[0]: "overloaded" in line for line in shown.stdout.splitlines() if line.strip()
    }
    assert (marked["ers"], marked["oldest-first"]) == (False, True)
    assert "--block-time" in shown.stderr
    assert "--due-after" in shown.stderr
    assert "overloaded" in cli("sweep", *arguments, "--max-wait", 30, "--workers", 0).stdout
    rows = cli_json("compare", *arguments, "--due-after", 30)["rows"]
    assert [row["overloaded"] for row in rows] == [False, False]


# The optimum under limits


def test_no_range_of_ratios_is_printed_that_ignores_the_limits():
    arguments = ("zipf:items=2000,colors=12", "-k", 2, "-b", 32, "--rate", 1, "--max-wait", 0)
    arguments += ("--policy", "guarded", "--time-limit", 0, "--seeds", 1)
    optimum = grbm_sim.optimum("zipf:items=2000,colors=12", servers=2, buffer=0).upper
    assert optimum == 932  # a limit of 0 leaves nothing to reorder
    for command in (["compare"], ["sweep", "--workers", 0]):
        shown = cli(*command, *arguments)
        assert "ignores waiting limits" in shown.stderr
        assert "at most" in shown.stdout
        assert " to " not in shown.stdout
        (row,) = cli_json(*command, *arguments)["rows"]
        assert row["ratio_low"] <= row["cost"] / optimum <= row["ratio_high"]


# Block operations that take no time


def test_an_instant_block_operation_gets_a_warning_wherever_it_happens():
    source = INPUTS / "free_block.csv"
    options = {"buffer": 0, "block_cost": 2, "move_time": 20, "service_time": 5}
    reading = {"column": "model", "time_column": "time"}
    results = [
        grbm_sim.run(source, **reading, **options, log="t.jsonl"),
        grbm_sim.run(source, **reading, buffer=0, move_time=20),
        grbm_sim.run("t.jsonl"),
        grbm_sim.replay("t.jsonl"),
        grbm_sim.fork("t.jsonl", 2, seed=1),
        through_a_station([Arrival("a", 0)], **options)[0],
        *(grbm_sim.sweep("t.jsonl", output="rows.csv", workers=0) for _ in range(2)),
    ]
    assert all("--block-time" in " ".join(result.warnings) for result in results)
    for change in ({"block_time": 0}, {"block_time": 1}, {"policy": "most-common"}):
        assert grbm_sim.run(source, **reading, **options, **change).warnings == []


# The drain


def test_with_idle_after_the_drain_follows_the_rule():
    policy = f"{INPUTS / 'priority_rule.py'}::Priority"
    timing = ("--move-time", 10, "--service-time", 5, "--policy", policy, "--force")
    for limit, expected in ((("--idle-after", 0), "AAAACCBB"), (("--max-wait", 99), "AAAABBCC")):
        cli("run", INPUTS / "swap_queue.csv", *TIMED, *timing, *limit, "--log", "t.jsonl")
        rows = sorted(grbm_sim.schedule("t.jsonl"), key=lambda row: row["service_time"])
        assert "".join(row["color"] for row in rows) == expected


def test_a_key_of_move_times_that_matches_no_color_gets_a_warning():
    (warning,) = grbm_sim.run(INPUTS / "move_times_typo.toml").warnings
    assert "'red' (is it 'Red'?)" in warning
    assert grbm_sim.run("(a b)*2", **FIFO, move_times={"a": 1}).warnings == []


@pytest.mark.parametrize("k", [0, 1])
def test_the_cost_of_a_shadow_includes_the_drain(k):
    source, options = INPUTS / "shadow_costs.txt", {"servers": k, "buffer": 4, "block_cost": 2}
    costs = grbm_sim.run(source, **options, policy="guarded").stats["shadow_costs"]
    assert costs["oldest-first"] == (5 if k else 10)
    assert costs == {spec: grbm_sim.run(source, **options, policy=spec).cost for spec in costs}


def test_a_shadow_meets_its_limits_until_a_station_is_closed():
    options = {"buffer": 200, "block_cost": 2, "due_after": 1, "block_time": 0}
    env, station, _ = fed_station(
        [Arrival("a", 0), Arrival("a", 3)], **options, policy="ers:lazy=true"
    )
    env.run(until=5)
    station.close()
    env.run()
    # The second item is a hit, but the shadow has no server there, and blocks again at time 4.
    assert (station.result().cost, station.result().stats["shadow_cost"]) == (1, 4)
