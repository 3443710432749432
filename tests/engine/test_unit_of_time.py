"""No decision and no figure depends on the unit of time, or on rounding."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import grbm_sim
from grbm_sim import Arrival
from tests.helpers import ALL_POLICIES, cli_json, through_a_station, timed_runs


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
