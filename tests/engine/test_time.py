import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import grbm_sim
from grbm_sim import Arrival
from grbm_sim.common.distribution import Distribution
from tests.helpers import ALL_POLICIES, sequences

DURATIONS = st.sampled_from([0, 0.1, 7])


@settings(max_examples=60)
@given(
    sequences(),
    st.sampled_from(ALL_POLICIES),
    st.sampled_from([{}, {"rate": 3}, {"rate": 0.2, "arrivals": "poisson"}]),
    DURATIONS,
    DURATIONS,
)
def test_timing_never_changes_the_fingerprint(colors, policy, pace, move_time, block_time):
    options = {"servers": 2, "buffer": 3, "policy": policy}
    timing = {**pace, "move_time": move_time, "block_time": block_time}
    timed = grbm_sim.run(colors, **options, **timing, log="t.jsonl", force=True)
    assert timed.fingerprint == grbm_sim.run(colors, **options).fingerprint
    replayed = grbm_sim.replay("t.jsonl", rerun=True)
    assert replayed.ok
    assert replayed.figures() == timed.figures()


@pytest.mark.parametrize("load", [0.3, 0.7])
def test_waiting_matches_the_pollaczek_khinchine_formula(load):
    """With no buffer and a miss at every item, the server is an M/D/1 queue."""
    result = grbm_sim.run(
        "(a b)*20000",
        buffer=0,
        policy="oldest-first",
        rate=load / 2,
        arrivals="poisson",
        move_time=2,
    )
    assert result.waiting.time.mean == pytest.approx(2 + 2 * load / (2 * (1 - load)), rel=0.03)
    assert result.throughput == pytest.approx(load / 2, rel=0.02)
    assert result.occupancy.time_mean == pytest.approx(load, rel=0.02)


def test_the_next_item_waits_upstream_until_the_step_is_over():
    items = [Arrival("a", 0), Arrival("a", 1), Arrival("b", 2), Arrival("b", 50)]
    result = grbm_sim.run(items, buffer=0, policy="oldest-first", move_time=10, log="t.jsonl")
    assert grbm_sim.schedule("t.jsonl").columns["waiting_time"] == [10, 9, 18, 0]
    assert (result.waiting.time.mean, result.duration, result.throughput) == (9.25, 50, 4 / 50)


@pytest.mark.parametrize("time", [4, float("nan"), float("inf"), "soon"])
def test_a_bad_time_names_its_item(time):
    with pytest.raises(grbm_sim.InputError, match="item 2: its time"):
        grbm_sim.run([Arrival("a", 5), Arrival("b", time)])


def test_quantiles_are_accurate_in_bounded_memory():
    values, distribution = np.random.default_rng(0).lognormal(0, 0.5, 300_000), Distribution()
    for batch in values.reshape(-1, 100).tolist():
        distribution.extend(batch)
    spread = distribution.spread()
    assert (spread.mean, spread.max) == pytest.approx((values.mean(), values.max()), rel=1e-12)
    assert (spread.median, spread.p99) == pytest.approx(np.quantile(values, [0.5, 0.99]), rel=1e-3)
    assert len(distribution._bins) < 20_000
