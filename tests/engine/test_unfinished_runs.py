"""The figures of a timed run that is not over cover the time up to now."""

import itertools

import numpy as np
import pytest

import grbm_sim
from grbm_sim import Arrival
from tests.helpers import fed_station

FIFO = {"buffer": 0, "policy": "oldest-first"}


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
