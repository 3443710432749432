"""`guarded` keeps both of its bounds, and follows the right leader."""

import collections
import functools
import json
from pathlib import Path
from unittest import mock

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import grbm_sim
from grbm_sim.policies.ers.policy import Ers
from grbm_sim.policies.guarded import Guarded
from grbm_sim.policies.rules.bounded_waste import BoundedWaste
from grbm_sim.scenario.policy_factory import make_policy
from tests.helpers import events_of, sequences, timed_runs
from tests.policies.test_following import early_operations


class Terrible(grbm_sim.Policy):
    """Pays for every item."""

    def arrive(self, color, server):
        self.block(color)


class Clogging(grbm_sim.Rule):
    """Serves one item at a time, and leaves the rest of the buffer to rot."""

    def choose(self, view):
        return list(view.buffer)[-1]


class Restless(grbm_sim.Policy):
    """Serves every item at once, and then takes its server away to a color that never comes."""

    def arrive(self, color, server):
        servers = len(self.view.servers)
        if not servers:
            self.block(color)
            return
        if server is None:
            server = self.view.step % servers
            self.move(color, server)
        self.move(f"nowhere {self.view.step}", server)


HOSTILE = st.sampled_from([Terrible(), Clogging(), Restless()])

# The proof holds for any two policies in the place of `ers` and `bounded-waste`. On short inputs
# the first guard acts only if `ers` has cheaper constants, and mostly if the other is worse.
CHEAP_ERS = functools.partial(Ers, gamma=7, volume=1)
GUARDS = pytest.mark.parametrize(
    ("guards", "acting"),
    [
        ((Ers, BoundedWaste), "second_guard_operations"),
        ((CHEAP_ERS, BoundedWaste), "second_guard_operations"),
        ((CHEAP_ERS, Terrible), "guarded_operations"),
    ],
    ids=["as shipped", "cheap ers", "only ers is cheap"],
)


@pytest.fixture
def stubborn(monkeypatch):
    """The bounds must hold whichever shadow is the favorite, so keep it on the first member."""
    monkeypatch.setattr(Guarded, "_update_favorite", lambda self: None)


def run_within_bounds(items, options, member, guards):
    """Run `guarded` with one member and these policies as its guards, and check both bounds."""
    first, second = guards
    with mock.patch.multiple("grbm_sim.policies.guarded", Ers=first, BoundedWaste=second):
        result = grbm_sim.run(items, **options, policy=Guarded(members=[member]))
    k, b, c = (options[key] for key in ("servers", "buffer", "block_cost"))
    rest = 2 * early_operations(result) + (c + 2) * b + 2 * k + c
    of_ers = grbm_sim.run(items, **options, policy=first()).cost
    of_bounded_waste = grbm_sim.run(items, **options, policy=second()).cost
    assert result.cost <= 2 * of_ers + rest
    assert result.cost <= 2 * of_bounded_waste + 2 * result.stats["guarded_operations"] + rest
    return result


@pytest.mark.parametrize("block_cost", [1, 2])
@GUARDS
def test_both_bounds_hold_with_a_hostile_favorite(block_cost, guards, acting, stubborn):
    operations = []

    @settings(max_examples=40)
    @example([*"cdefghij", *"ab" * 300], 1, 8, Clogging())
    @example([*"cdefghi", *"aabb" * 150], 1, 8, Restless())
    @example([*"a" * 200], 1, 0, Terrible())
    @given(sequences("abcd", bursts=12, longest=40), st.integers(0, 3), st.integers(0, 5), HOSTILE)
    def check(colors, k, b, member):
        options = {"servers": k, "buffer": b, "block_cost": block_cost}
        operations.append(run_within_bounds(colors, options, member, guards).stats[acting])

    check()
    assert max(operations) > 0


@GUARDS
def test_both_bounds_hold_under_limits_with_a_term_for_early_operations(guards, acting, stubborn):
    guarded_and_early = []

    @settings(max_examples=40)
    @given(timed_runs(), st.integers(100, 300), HOSTILE)
    def check(run, flood, member):
        items, options = run
        items += [grbm_sim.Arrival("z", items[-1].time + lap / 8, 0.1) for lap in range(flood)]
        result = run_within_bounds(items, options, member, guards)
        guarded_and_early.append(result.stats[acting] and early_operations(result))

    check()
    assert any(guarded_and_early)


@settings(max_examples=60)
@given(sequences(), st.integers(0, 3), st.integers(0, 6), st.integers(1, 2), HOSTILE)
def test_both_bounds_hold_as_shipped(colors, k, b, block_cost, member):
    run_within_bounds(
        colors, {"servers": k, "buffer": b, "block_cost": block_cost}, member, (Ers, BoundedWaste)
    )


def leaders_of(source, **options):
    events, _ = events_of(source, **options)
    return [(event["leader"], event["reason"]) for event in events if event.event == "leader"]


def test_a_guard_takes_over_from_a_member_that_is_never_outscored():
    """With a tiny half-life, no shadow is ever ahead by the margin, and only a guard can act."""
    policy = Guarded(members=[Terrible()], half_life=0.001)
    leaders = leaders_of("a*100", buffer=0, policy=policy)
    assert leaders == [("Terrible", "recent_cost"), ("bounded-waste", "guard")]


def test_the_guard_of_ers_goes_first_where_both_limits_are_passed(stubborn, monkeypatch):
    """Here `ers` is a copy of `bounded-waste`, so both limits are passed in the same step."""
    copy = type("Copy", (grbm_sim.Rule,), {"choose": lambda self, view: next(iter(view.buffer))})
    monkeypatch.setattr("grbm_sim.policies.guarded.Ers", copy)
    leaders = leaders_of("a*100", buffer=0, policy=Guarded(members=[Terrible()]))
    assert leaders == [("Terrible", "recent_cost"), ("Copy", "guard")]


@pytest.mark.parametrize(
    ("members", "b", "shadows"),
    [
        ("bounded-waste", 4, 2),
        ("bounded-waste:evict=fifo", 4, 3),
        ("bounded-waste:lazy=true", 4, 3),
        ("oldest-first", 4, 3),
        ("oldest-first", 0, 2),
        ("oldest-first:evict=fifo", 0, 3),
    ],
)
def test_a_member_stands_in_for_bounded_waste_only_if_it_decides_alike(members, b, shadows):
    options = {"source": "zipf:items=300,colors=9", "servers": 3, "buffer": b}
    simulation = grbm_sim.Simulation(**options, policy=f"guarded:members=[{members}]")
    costs = simulation.finish().stats["shadow_costs"]
    assert len(simulation.policy._shadows) == shadows
    assert costs["bounded-waste"] == grbm_sim.run(**options, policy="bounded-waste").cost


LEARNER = """
import collections
import grbm_sim

class Learner(grbm_sim.Rule):
    def start(self):
        self.seen = collections.Counter()

    def arrive(self, color, server):
        self.seen[color] += 1

    def choose(self, view):
        return max(view.buffer, key=self.seen.get)
"""


def test_it_is_a_safety_net_for_a_rule_with_memory():
    Path("mine.py").write_text(LEARNER)
    source, policy = "n*new(b - 1) (x x y y)*300", "guarded:members=[mine.py::Learner]"
    alone = grbm_sim.run(source, buffer=16, policy="mine.py::Learner")
    result = grbm_sim.run(source, buffer=16, policy=policy, log="g.jsonl")
    assert result.stats["shadow_costs"]["Learner"] == alone.cost > 5 * result.cost
    assert grbm_sim.replay("g.jsonl", rerun=True, policy=policy).ok


def test_members_of_one_name_each_have_their_cost():
    members = [make_policy(lambda view, pick=pick: pick(view.buffer)) for pick in (min, max)]
    costs = [grbm_sim.run("zipf:items=200", policy=member).cost for member in members]
    stats = grbm_sim.run("zipf:items=200", policy=Guarded(members=members)).stats
    assert [stats["shadow_costs"][name] for name in ("<lambda>", "<lambda> #2")] == costs
    assert costs[0] != costs[1]


@pytest.mark.parametrize("as_member", [True, False])
def test_a_shadows_attribute_that_hides_a_method_is_named(as_member):
    class Hiding(Clogging):
        def start(self):
            self.served = collections.Counter()

    policy = Guarded(members=[Hiding()]) if as_member else Hiding(lazy=True)
    with pytest.raises(grbm_sim.PolicyError, match="`served` is the name of a method"):
        grbm_sim.run("zipf:items=50", policy=policy)


@pytest.mark.parametrize(
    ("source", "k", "b", "block_cost"),
    [
        ("(r*next(sqrt(b), of=sqrt(b)) p*next(1, of=2, each=100*b))*24", 1, 16, 1),
        ("(p*next(1, of=k) x*(40*k))*100", 4, 0, 2),
    ],
)
def test_quiet_stretches_hide_no_losses_unless_the_half_life_counts_steps(source, k, b, block_cost):
    options = {"servers": k, "buffer": b, "block_cost": block_cost}
    result = grbm_sim.run(source, **options, policy="guarded")
    limit = 1.2 * min(result.stats["shadow_costs"].values()) + 8  # the margin
    by_steps = grbm_sim.run(source, **options, policy=f"guarded:half_life={16 * (k + b)}")
    assert result.cost <= limit < by_steps.cost


@pytest.mark.slow
def test_the_bundled_trap_with_quiet_stretches_costs_little_more_than_the_best_member():
    result = grbm_sim.run("quiet-stretches").require()
    assert result.cost <= 1.2 * min(result.stats["shadow_costs"].values())


def test_scores_halve_in_sixteen_operations_for_each_place():
    simulation = grbm_sim.Simulation("n*new(400)", buffer=1, policy="guarded:members=[]")
    simulation.finish()
    # Each operation adds 1 to a score, which so tends to the sum of a geometric series.
    limit = 1 / (1 - 0.5 ** (1 / 32))
    assert simulation.policy._recent[1] == pytest.approx(limit, rel=0.001)


def test_guarded_changes_leader_when_the_input_changes():
    source = grbm_sim.concat(["(x0 x1 x2 x3 x4 x5 x6 (x x y y)*200)", grbm_sim.bursts(3000, 12, 3)])
    policy = "guarded:members=[most-common]"
    events, result = events_of(source, buffer=8, policy=policy)
    leaders = [event["leader"] for event in events if event.event == "leader"]
    assert leaders[:3] == ["most-common", "bounded-waste", "most-common"]
    assert result.stats["leader_changes"] == len(leaders) - 1
    assert result.cost < min(result.stats["shadow_costs"].values())


@pytest.mark.parametrize(
    ("k", "b"), [(0, 0), (0, 4), (1, 0), (3, 0), (9, 0), (9, 2), (9, 9), (2, 9)]
)
def test_the_header_has_the_members_that_ran(k, b):
    result = grbm_sim.run("zipf:items=300", servers=k, buffer=b, policy="guarded", log="g.jsonl")
    members = json.loads(Path("g.jsonl").read_text().partition("\n")[0])["parameters"]["members"]
    assert len(members) == len(result.stats["shadow_costs"].keys() - {"ers", "bounded-waste"})
    assert any("lirs" in member for member in members) == (k == 9 or (k > 1 and not b))
    with mock.patch("grbm_sim.policies.guarded._members_for", lambda model: ()):
        assert grbm_sim.replay("g.jsonl", rerun=True).ok


def test_guarded_is_level_with_the_best_cache_algorithm_on_a_loop():
    options = {"servers": 50, "buffer": 0, "block_cost": 2}
    source = grbm_sim.interleave([list(range(70)) * 30, grbm_sim.zipf(2000, 500)])
    result = grbm_sim.run(source, **options, policy="guarded")
    costs = result.stats["shadow_costs"]
    assert result.cost < 1.03 * min(costs.values()) < 0.95 * costs["oldest-first"]
