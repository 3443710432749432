"""Lazy execution keeps its bounds."""

from unittest import mock

from hypothesis import given, settings
from hypothesis import strategies as st

import grbm_sim
from grbm_sim.policies.structures.spares import SpareServers
from tests.helpers import ALL_POLICIES, events_of, sequences, timed_runs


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


def early_operations(result):
    reasons = (result.moves_by_reason, result.blocks_by_reason)
    return sum(
        counts.get(reason, 0) for counts in reasons for reason in ("deadline", "due", "idle")
    )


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
