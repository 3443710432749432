"""What must hold on every run, watched by the checkers over seeded random inputs."""

from collections import Counter

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import grbm_sim
from grbm_sim.model.constants import Constants
from grbm_sim.model.precision import UNITS_PER_ALPHA
from grbm_sim.model.problem import Model
from grbm_sim.offline.solver import exact_cost
from grbm_sim.scenario.loader import resolve
from grbm_sim.workloads.adversaries import ers_forced
from tests.helpers import events_of, sequences

POLICIES = st.builds(
    "ers:gamma={},volume={},{}".format,
    st.sampled_from([0.3, 1, 3, 7, 15]),
    st.sampled_from([0.3, 1, 4, 300]),
    st.sampled_from(
        ["rounding=full", "rounding=simple", "jump=0.003", "beta=5,epsilon=0.1,jump=0.002"]
    ),
)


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
        st.integers(1, 4),
        st.sampled_from([0, 1, 2, 3, 5, 12]),
        POLICIES,
        st.integers(0, 9),
        st.sampled_from([False, False, False, True]),
    )
    def check(colors, k, b, policy, seed, forcing):
        if forcing:  # random items hardly ever force a marking, so an adversary goes first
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


def test_the_certified_bound_never_exceeds_the_optimum():
    shares = []

    @settings(max_examples=200)
    @example(["a"] * 5, 1, 0, "ers:gamma=7,volume=14")
    @given(sequences("abcd", bursts=50), st.integers(1, 3), st.integers(0, 4), POLICIES)
    def check(colors, k, b, policy):
        result = grbm_sim.run(colors, servers=k, buffer=b, policy=policy, check=True)
        shares.append(result.checks[0].certificate.lower_bound / exact_cost(colors, Model(k, b)))
        assert shares[-1] <= 1

    check()
    assert max(shares) > 0.1


def test_the_certificate_of_a_run_worked_by_hand():
    """At k = 1, b = 0 and γ = 7, the first item activates `a` and the next request is at span 8.
    Items 2 to 5 each live for dα = 1, so the volume is 2 + 3 + 4 + 5 = V. And f_max = 0.1."""
    policy = "ers:gamma=7,volume=14,epsilon=0.2"
    result = grbm_sim.run("a*5", buffer=0, policy=policy, check=True)
    certificate = result.checks[0].certificate
    assert (result.stats["alpha"], result.stats["phases"]) == pytest.approx((4, 1))
    assert certificate.profit == pytest.approx(14 - 0.1 * 4)  # ∫ |E(s, t)| dα − k f_max α
    assert certificate.highest_load == pytest.approx(3 * 3)  # item 3, for the rest of α
    assert certificate.lower_bound == pytest.approx(13.6 / 14 / 2)  # B reaches V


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
    late.policy._base.alpha = late._checkers[0]._ledger.alpha = int(1e9 * UNITS_PER_ALPHA)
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
