"""Lazy execution and guarded keep their bounds."""

import json
from pathlib import Path
from unittest import mock

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import grbm_sim
from grbm_sim.policies.ers.policy import Ers
from grbm_sim.policies.guarded import Guarded
from grbm_sim.policies.structures.spares import SpareServers
from tests.helpers import ALL_POLICIES, events_of, sequences, timed_runs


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


def early_operations(result):
    reasons = (result.moves_by_reason, result.blocks_by_reason)
    return sum(
        counts.get(reason, 0) for counts in reasons for reason in ("deadline", "due", "idle")
    )


def test_guarded_keeps_its_bound_under_limits_with_the_early_operations_as_a_term(monkeypatch):
    monkeypatch.setattr(Guarded, "_update_favorite", lambda self: None)
    monkeypatch.setattr("grbm_sim.policies.guarded.Ers", lambda: Ers(gamma=7, volume=1))
    guarded_and_early = []

    @settings(max_examples=80)
    @given(timed_runs(), st.integers(100, 300), st.sampled_from([Terrible(), Clogging()]))
    def check(run, flood, member):
        items, options = run
        items += [grbm_sim.Arrival("z", items[-1].time + lap / 8, 0.1) for lap in range(flood)]
        result = grbm_sim.run(items, **options, policy=Guarded(members=[member]))
        ers = grbm_sim.run(items, **options, policy="ers:gamma=7,volume=1")
        model = (options[key] for key in ("servers", "buffer", "block_cost"))
        assert result.cost <= bound(ers.cost, *model) + 2 * early_operations(result)
        guarded_and_early.append(result.stats["guarded_operations"] and early_operations(result))

    check()
    assert any(guarded_and_early)


@settings(max_examples=100)
@given(timed_runs(), st.sampled_from(["most-common", "forecast", "ers:gamma=7,volume=1"]))
def test_under_limits_lazy_execution_costs_at_most_two_more_for_each_early_operation(run, policy):
    items, options = run[0], run[1] | {"block_cost": 1}
    lazy = grbm_sim.run(
        items, **options, policy=f"{policy}{',' if ':' in policy else ':'}lazy=true"
    )
    assert lazy.cost <= grbm_sim.run(items, **options, policy=policy).cost + 2 * early_operations(
        lazy
    )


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


@settings(max_examples=150)
@given(sequences("abcdefghij", longest=2), st.integers(2, 6), st.integers(0, 3), st.integers(1, 2))
def test_the_heap_of_spare_servers_agrees_with_a_scan(colors, k, b, block_cost):
    def scan(self):
        spare = (s for c, s in self.state.server_of.items() if c not in self.leader.server_of)
        return min(spare, key=self.used_at.get, default=None)

    members = "[oldest-first:evict=random;ers:gamma=9,volume=1;most-common:evict=lirs]"
    policy = f"guarded:margin=0,members={members}"
    options = {"servers": k, "buffer": b, "block_cost": block_cost, "policy": policy}
    with mock.patch.object(SpareServers, "first", scan):
        expected = grbm_sim.run(colors, **options).fingerprint
    assert grbm_sim.run(colors, **options).fingerprint == expected


@pytest.mark.parametrize(
    ("k", "b"), [(0, 0), (0, 4), (1, 0), (3, 0), (9, 0), (9, 2), (9, 9), (2, 9)]
)
def test_the_header_has_the_members_that_ran(k, b):
    result = grbm_sim.run("zipf:items=300", servers=k, buffer=b, policy="guarded", log="g.jsonl")
    members = json.loads(Path("g.jsonl").read_text().partition("\n")[0])["parameters"]["members"]
    assert len(members) == len(result.stats["shadow_costs"]) - 1
    assert any("lirs" in member for member in members) == (k == 9 or (k > 1 and not b))
    with mock.patch("grbm_sim.policies.guarded._members_for", lambda model: ()):
        assert grbm_sim.replay("g.jsonl", rerun=True).ok


def test_guarded_is_level_with_the_best_cache_algorithm_on_a_loop():
    options = {"servers": 50, "buffer": 0, "block_cost": 2}
    source = grbm_sim.interleave([list(range(70)) * 30, grbm_sim.zipf(2000, 500)])
    result = grbm_sim.run(source, **options, policy="guarded")
    costs = result.stats["shadow_costs"]
    assert result.cost < 1.03 * min(costs.values()) < 0.95 * costs["oldest-first"]


@pytest.mark.parametrize("name", ["guarded", "paging", "nested"])
def test_released_logs_of_guarded_rerun_and_fork_with_their_own_members(name):
    log = Path(__file__).parent / "released" / f"{name}.jsonl.xz"
    replayed = grbm_sim.replay(log, rerun=True)
    assert replayed.ok
    assert grbm_sim.replay(log, rerun=True, policy=replayed.policy).ok
    assert grbm_sim.fork(log, 100, output="f.jsonl").fingerprint == replayed.fingerprint
    assert grbm_sim.replay("f.jsonl", rerun=True).ok
