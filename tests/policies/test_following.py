"""Lazy execution and guarded keep their bounds."""

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import grbm_sim
from grbm_sim.policies.ers.policy import Ers
from grbm_sim.policies.guarded import Guarded
from tests.helpers import ALL_POLICIES, events_of, sequences


class Terrible(grbm_sim.Policy):
    """Pays for every item."""

    def arrive(self, color, server):
        self.block(color)


class Clogging(grbm_sim.Rule):
    """Serves one item at a time, and leaves the rest of the buffer to rot."""

    def choose(self, view):
        return list(view.buffer)[-1]


@settings(max_examples=250)
@given(sequences(), st.integers(1, 3), st.integers(0, 8), st.sampled_from(ALL_POLICIES))
def test_lazy_execution_never_costs_more_and_acts_only_on_overflow(colors, k, b, policy):
    def spec(lazy):
        return f"{policy}{',' if ':' in policy else ':'}lazy={lazy}"

    events, lazy = events_of(colors, servers=k, buffer=b, policy=spec("true"))
    assert lazy.cost <= grbm_sim.run(colors, servers=k, buffer=b, policy=spec("false")).cost
    size = 0
    for event in events:
        size += event.event == "arrival" and "server" not in event.details
        if event.event in ("move", "block"):
            assert size == b + 1 or event["reason"] == "drain"
            size -= event["served"]


def test_lazy_execution_climbs_the_ladder_far_more_cheaply():
    assert grbm_sim.run("ladder", policy="ers:lazy=true", expect=()).cost <= 10_000 / 65


def bound(ers_cost, k, b, block_cost):
    return 2 * ers_cost + (block_cost + 2) * b + 2 * k + block_cost


@pytest.mark.parametrize("block_cost", [1, 2])
def test_guarded_keeps_its_bound_even_when_it_prefers_a_terrible_member(block_cost, monkeypatch):
    # The bound must hold whichever shadow is the favorite, so keep it on the first member. And
    # give the ers shadow constants with which it is cheap on short inputs, so that the guard bites.
    monkeypatch.setattr(Guarded, "_update_favorite", lambda self: None)
    monkeypatch.setattr("grbm_sim.policies.guarded.Ers", lambda: Ers(gamma=7, volume=1))
    guarded_operations = []

    @settings(max_examples=150)
    @example([*"cdefghij", *"ab" * 300], 1, 8, Clogging())
    @given(
        sequences("abc", bursts=12, longest=60),
        st.integers(1, 3),
        st.integers(0, 5),
        st.sampled_from([Terrible(), Clogging()]),
    )
    def check(colors, k, b, member):
        options = {"servers": k, "buffer": b, "block_cost": block_cost}
        result = grbm_sim.run(colors, **options, policy=Guarded(members=[member]))
        ers = grbm_sim.run(colors, **options, policy="ers:gamma=7,volume=1")
        assert result.cost <= bound(ers.cost, k, b, block_cost)
        guarded_operations.append(result.stats["guarded_operations"])

    check()
    assert max(guarded_operations) > 0


@settings(max_examples=80)
@given(sequences(), st.integers(1, 3), st.integers(0, 6), st.integers(1, 2), st.booleans())
def test_guarded_keeps_its_bound_as_shipped(colors, k, b, block_cost, terrible):
    options = {"servers": k, "buffer": b, "block_cost": block_cost}
    result = grbm_sim.run(
        colors, **options, policy=Guarded(members=[Terrible()]) if terrible else "guarded"
    )
    assert result.cost <= bound(grbm_sim.run(colors, **options).cost, k, b, block_cost)


def test_the_guard_takes_over_from_a_member_that_is_never_outscored():
    """With a tiny half-life, no shadow is ever ahead by the margin, and only the guard can act."""
    policy = Guarded(members=[Terrible()], half_life=0.001)
    events, result = events_of("a*6000", buffer=0, policy=policy)
    changes = [(e["leader"], e["reason"]) for e in events if e.event == "leader"]
    assert changes == [("Terrible", "recent_cost"), ("ers", "guard")]
    assert result.cost <= bound(grbm_sim.run("a*6000", buffer=0).cost, 1, 0, 1) < 3000


def test_guarded_changes_leader_when_the_input_changes():
    source = grbm_sim.concat(["(x0 x1 x2 x3 x4 x5 x6 (x x y y)*200)", grbm_sim.bursts(3000, 12, 3)])
    policy = "guarded:members=[most-common;least-recent]"
    events, result = events_of(source, buffer=8, policy=policy)
    leaders = [event["leader"] for event in events if event.event == "leader"]
    assert leaders[:3] == ["most-common", "least-recent", "most-common"]
    assert result.stats["leader_changes"] == len(leaders) - 1
    assert result.cost < min(result.stats["shadow_costs"].values())
