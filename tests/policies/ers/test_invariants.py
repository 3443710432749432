"""What must hold on every run, watched by the checkers over seeded random inputs."""

from collections import Counter

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import grbm_sim
from grbm_sim.model.constants import Constants
from grbm_sim.model.precision import UNITS_PER_ALPHA
from grbm_sim.model.problem import Model
from grbm_sim.scenario.loader import resolve
from grbm_sim.workloads.adversaries import ers_forced
from tests.checks.faults import POLICIES
from tests.helpers import events_of, sequences


def drawn(source):
    return resolve(source, {}).workload()


def test_every_statement_holds_and_is_really_tested():
    """The examples make sure of the rare happenings, whatever Hypothesis draws."""
    seen, tested = Counter(), Counter()

    @settings(max_examples=400)
    @example(drawn("tour"), 2, 3, "ers:gamma=7,volume=1", 0, False)
    @example(["a"], 2, 2, "", 0, True)
    @example(drawn("zipf:items=900,colors=30"), 1, 40, "ers:gamma=15,volume=4,jump=0.001", 0, False)
    @example(drawn("zipf:colors=300"), 1, 60, "ers:gamma=15,volume=9,beta=4,epsilon=0.07", 0, False)
    @given(
        sequences("abcdef", bursts=60, longest=9).filter(lambda colors: len(colors) > 30),
        st.integers(0, 4),
        st.sampled_from([0, 1, 2, 3, 5, 12]),
        POLICIES,
        st.integers(0, 9),
        st.sampled_from([False, False, False, True]),
    )
    def check(colors, k, b, policy, seed, forcing):
        if forcing and k:  # random items hardly ever force a marking, so an adversary goes first
            colors, policy = grbm_sim.concat([ers_forced(), colors]), "ers:gamma=7,volume=30"
        events, result = events_of(
            colors, servers=k, buffer=b, policy=policy, seed=seed, check=True
        )
        assert result.checks[0].failed == []
        tested.update({s.name: s.tested for s in result.checks[0].statements})
        seen.update(event.event for event in events)
        seen.update(event["reason"] for event in events if event.event == "dual_tick")
        seen.update(
            forced=result.stats["forced_markings"], taken=result.moves_by_reason.get("request", 0)
        )
        assert result.hits + sum(e.details.get("served", 0) for e in events) == result.items

    check()
    assert min(tested.values()) > 100
    for happening in (
        "phase_end",
        "round",
        "forced",
        "taken",
        "cut",
        "takeover",
        "satisfied",
        "cap",
    ):
        assert seen[happening] >= 1, happening


@pytest.mark.parametrize(
    ("k", "b", "expected"),
    [
        (1, 64, {"log_buffer": 6, "request_items": 6, "max_requests": 1035, "jump": 1 / 216}),
        (8, 256, {"f_max": 2, "request_items": 2, "reduced_buffer": 224}),
        (2, 0, {"log_buffer": 2, "f_max": 0.125, "request_items": 1, "reduced_buffer": 0}),
    ],
)
def test_default_constants(k, b, expected):
    found = Constants.of(Model(k, b), epsilon=None, beta=40, gamma=1 / 128, volume=None, jump=None)
    assert {name: getattr(found, name) for name in expected} == pytest.approx(expected)
    assert found.volume == found.max_requests


def test_a_rung_forgives_float_error():
    constants = Constants.of(Model(1, 4), epsilon=None, beta=40, gamma=0.1, volume=None, jump=None)
    assert [constants.next_rung(span) for span in (1, 10, 11, 100)] == [2, 11, 13, 110]


@pytest.mark.parametrize("buffer", [2, 40])
def test_a_run_is_the_same_when_alpha_starts_at_a_billion(buffer):
    options = {"servers": 2, "buffer": buffer, "policy": "ers:gamma=3,volume=2", "check": True}
    late = grbm_sim.Simulation("zipf:items=2000,colors=30", **options)
    late.policy._base.alpha = late._checkers[0]._paper.ledger.alpha = int(1e9 * UNITS_PER_ALPHA)
    result, fresh = late.finish(), grbm_sim.run("zipf:items=2000,colors=30", **options)
    assert result.stats["alpha"] == pytest.approx(1e9 + fresh.stats["alpha"], abs=1e-6)
    assert result.stats["phases"] > 10
    assert result.fingerprint == fresh.fingerprint
    assert result.checks[0].failed == []


def test_the_server_comes_from_a_uniformly_random_free_color():
    def until_served(view):
        for color in "abcd":
            while not view.has_server(color):
                yield color

    donors = Counter()
    for seed in range(300):
        events, _ = events_of(until_served, servers=3, policy="ers:gamma=7,volume=1", seed=seed)
        donors.update(e["previous"] for e in events if e.event == "move" and e.color == "d")
    assert donors.keys() == {"a", "b", "c"}
    assert 70 < min(donors.values()) <= max(donors.values()) < 130


LIMITS = {
    "deadline in steps": {"max_wait_steps": 25},
    "deadline in time": {"rate": 1, "max_wait": 20, "service_time": 0.3, "move_time": 1},
    "idle": {"rate": 1, "idle_after": 3, "service_time": 0.9, "move_time": 2, "block_time": 2},
}


@pytest.mark.parametrize("limits", LIMITS)
@pytest.mark.parametrize(
    ("k", "policy"),
    [
        (0, "ers"),
        (1, "ers:gamma=3,volume=3,beta=30,epsilon=0.05,jump=0.01"),
        (3, "ers:gamma=3,volume=3,jump=0.002"),
        (2, "guarded:members=[oldest-first;ers-tuned]"),
    ],
)
def test_the_statements_hold_under_waiting_limits(k, policy, limits):
    """Early service adds block operations, and leaves the fractional solution as it is."""
    options = {"servers": k, "buffer": 24 * (1 + (k == 1)), "policy": policy}
    result = grbm_sim.run("zipf:items=600,colors=40", **options, **LIMITS[limits], check=True)
    reason = limits.split()[0]
    assert result.blocks_by_reason.get(reason, 0) + result.moves_by_reason.get(reason, 0) > 0
    assert result.ok
    assert any(s.name == "growth of y" and s.tested for r in result.checks for s in r.statements)
    if k <= 1:  # with more, the choice of a free color shares its random stream with the rounding
        assert result.stats == grbm_sim.run("zipf:items=600,colors=40", **options).stats
