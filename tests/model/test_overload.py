"""When parallel servers count as overloaded, and what the warning says."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import grbm_sim
from grbm_sim import Arrival
from tests.helpers import cli, cli_json, timed_runs

INPUTS = Path(__file__).parents[1] / "engine" / "inputs"
TIMED = ("--column", "model", "--time-column", "time")
FIFO = {"buffer": 0, "policy": "oldest-first"}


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


def daily_batches(items_a_day, days=7, colors=1, service=1):
    return [
        Arrival(number % colors, 1440 * day, service)
        for day in range(days)
        for number in range(items_a_day)
    ]


@pytest.mark.parametrize("days", [2, 7])
@pytest.mark.parametrize(("servers", "colors"), [(1, 1), (1, 5), (3, 3)])
@pytest.mark.parametrize(
    ("items_a_day", "overloaded"), [(1296, False), (1440, False), (1470, True)]
)
def test_daily_batches_are_an_overload_only_if_a_day_is_too_short(
    items_a_day, overloaded, servers, colors, days
):
    items = daily_batches(items_a_day, days, colors, service=servers)
    result = grbm_sim.run(items, servers=servers, policy="oldest-first", parallel=True)
    assert result.overloaded is overloaded
    assert bool(result.warnings) is overloaded


def poisson_items(count, load, seed):
    """Return items of 40 colors, whose service takes up a share `load` of four servers."""
    rng = np.random.default_rng(seed)
    times = np.cumsum(rng.exponential(1, count))
    services = rng.exponential(4 * load, count)
    return list(map(Arrival, rng.integers(40, size=count).tolist(), times, services))


@pytest.mark.parametrize("limit", ["due_after", "idle_after"])
@pytest.mark.parametrize(("load", "overloaded"), [(0.8, False), (0.99, True)])
def test_a_waiting_limit_hides_no_overload(load, overloaded, limit):
    options = {"servers": 4, "buffer": 256, "policy": "oldest-first", "move_time": 10, limit: 10}
    items = poisson_items(16_000, load, seed=9)
    short = grbm_sim.run(items[:4000], **options)
    long = grbm_sim.run(items, **options)
    assert (long.waiting.time.mean > 2 * short.waiting.time.mean) is overloaded
    assert (short.overloaded, long.overloaded) == (overloaded, overloaded)


def test_one_color_that_becomes_too_much_late_is_an_overload():
    items = [Arrival("a", time, 0.2 if time < 1500 else 2) for time in range(2000)]
    result = grbm_sim.run(items, servers=8, **FIFO, parallel=True)
    assert "last 499 time units of the input, the server of 'a' was offered" in result.warnings[0]


def test_a_color_that_block_operations_spread_over_the_servers_is_no_overload():
    class Blocks(grbm_sim.Policy):
        def overflow(self):
            self.block(next(iter(self.view.buffer)))

    result = grbm_sim.run("a*999", servers=4, buffer=9, policy=Blocks, rate=1, service_time=2)
    assert not result.overloaded


@pytest.mark.parametrize(("items", "early", "late"), [(8, "0.5", "6.5"), (4096, "511.5", "3,584")])
def test_the_warning_states_the_work_the_time_and_the_waits(items, early, late):
    """Item i arrives at time i, and its service starts at 2i."""
    warning = grbm_sim.run(["a"] * items, **FIFO, rate=1, service_time=2).warnings[0]
    assert f"in the last {items - 1:,} time units" in warning
    assert f"offered work for {2 * items:,}." in warning
    assert f"was {early} for the first quarter of the items, and {late} for the last" in warning


def test_many_overloaded_runs_share_one_warning():
    options = {"rate": 1, "arrivals": "poisson", "service_time": 2, "seeds": 3, "time_limit": 0}
    compared = grbm_sim.compare("uniform:items=200", ["random-choice"], **options)
    swept = grbm_sim.sweep("uniform:items=200", workers=0, **options)
    for result in (compared, swept):
        assert sum("overloaded" in warning for warning in result.warnings) == 1


def test_a_rush_that_comes_all_at_once_is_named_so():
    items = [Arrival("a", time, 0.1) for time in range(100)] + [Arrival("b", 100, 1)] * 50
    (warning, *_) = grbm_sim.run(items, **FIFO, parallel=True).warnings
    assert "at the last instant of the input" in warning
    assert "work for 50." in warning
