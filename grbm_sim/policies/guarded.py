"""The policy `guarded`, which follows whichever of several policies has lately been cheapest.

Each of them runs as a shadow: a simulated run on the same items. The real run follows one shadow,
the leader. A guard is a limit on the real cost: twice the cost of one shadow, plus k + b. Above it,
that shadow is the leader. `ers` has the first guard, and `bounded-waste` the second.
docs/background/guarded.md has the bounds and their proof.
"""

import copy
import functools
import itertools
from typing import Any

import attrs

from grbm_sim.common.limits import within
from grbm_sim.engine.machine import Machine
from grbm_sim.model.problem import Model
from grbm_sim.policies.description import spec_of
from grbm_sim.policies.ers.policy import Ers
from grbm_sim.policies.execution import as_executed
from grbm_sim.policies.lazy import Follower
from grbm_sim.policies.policy import Policy, parameters
from grbm_sim.policies.rules.bounded_waste import BoundedWaste
from grbm_sim.policies.rules.forecast import Forecast
from grbm_sim.policies.rules.oldest_first import OldestFirst
from grbm_sim.policies.rules.square_root import SquareRoot

_ERS = 0  # the shadow of the paper's algorithm comes first
_MANY_SERVERS = 8  # from here on, it pays to try the cache algorithms
_HALF_LIFE_PER_PLACE = 16  # in operations of the real run
_FORMER_HALF_LIFE_PER_PLACE = 64  # in steps


def _members_for(model: Model) -> tuple[Policy, ...]:
    """Return the default members. The first one leads at the start.

    Eviction orders do not matter at k = 1, nor the choice of a color at b = 0.
    """
    k, b = model.servers, model.buffer
    caches = [OldestFirst(evict=order) for order in ("lirs", "s3fifo", "arc", "sieve", "lru")]
    if b == 0:
        if k >= _MANY_SERVERS:
            return *caches, Forecast()
        if k > 1:
            return Forecast(), *caches
        return (Forecast(),)
    rules = Forecast(), SquareRoot(half_life=64 * model.places), OldestFirst()
    if k < _MANY_SERVERS or b > 4 * k:
        return rules
    if k < 4 * b:
        return *rules, caches[0]
    return *rules, *caches[:4]  # `rules` has the last one, LRU, already


def _acts_as_bounded_waste(policy: Policy, model: Model) -> bool:
    """Tell whether a shadow of `bounded-waste` would only repeat that of `policy`."""
    kinds = (BoundedWaste, OldestFirst) if model.buffer == 0 else (BoundedWaste,)
    return type(policy) in kinds and spec_of(policy) == policy.name


@attrs.define
class _Guard:
    """The limit that one shadow sets, and the number of operations in which it has acted."""

    name: str
    figure: str  # the key of `operations` in the stats
    shadow: int
    operations: int = 0


@parameters
class Guarded(Follower):
    """Follow the lately cheapest of several policies, and keep the guarantee of `ers`.

    Attributes:
        members: The policies that run as shadows beside `ers` and `bounded-waste`. The default
            depends on k and b.
        half_life: The steps in which a shadow's recent cost halves. By default steps do not count,
            and it halves in 16(k + b) operations of the real run.
        margin: How much less recent cost a shadow needs to take over from the leader.
    """

    name = "guarded"

    members: tuple[Policy, ...] | None = attrs.field(
        default=None, converter=attrs.converters.optional(tuple)
    )
    half_life: float | None = attrs.field(default=None, validator=within(1e-3, 1e15))
    margin: float | None = attrs.field(default=None, validator=within(0, 1e15))

    @functools.cached_property
    def _ers(self) -> Policy:
        return Ers()

    def shadowed(self) -> tuple[Policy, ...]:
        """Return `ers`, and then the members. These run as shadows in every revision."""
        return self._ers, *(self.members or ())

    def _fill_defaults(self, model: Model) -> None:
        if self.margin is None:  # the first default member is good enough to be given a start
            self.margin = 8 if self.members is None else 1
        if self.members is None:
            self.members = _members_for(model)
        for member in self.members:
            member._fill_defaults(model)

    def _derived(self, model: Model) -> dict[str, Any]:
        return {
            "half_life": self.half_life or _HALF_LIFE_PER_PLACE * model.places,
            "half_life_unit": "steps" if self.half_life else "operations",
        }

    def half_life_in_steps(self, model: Model) -> float:
        """Return the half-life in the revisions in which it always counted steps."""
        return self.half_life or _FORMER_HALF_LIFE_PER_PLACE * model.places

    def start(self) -> None:
        """Start a shadow run for `ers`, for each member, and for `bounded-waste`."""
        state = self._machine.state
        self._fill_defaults(state.model)
        self._names: list[str] = []
        self._shadows: list[Machine] = []
        policies = copy.deepcopy(self.shadowed())
        for policy in policies:
            self._add_shadow(policy)

        self._guards = [_Guard("ers", "guarded_operations", _ERS)]  # by precedence
        if not state.behavior.one_guard:
            shadow = self._find_or_add_bounded_waste(policies)
            self._guards.append(_Guard("bounded-waste", "second_guard_operations", shadow))
        self._slack = state.cost + state.model.servers + state.model.buffer

        self._start_scores()
        self._favorite = min(1, len(self._shadows) - 1)
        self._leader: int | None = None
        self._changes = 0

    def _add_shadow(self, policy: Policy) -> None:
        self._names.append(self._name_for(policy))
        self._shadows.append(self._machine.shadow(as_executed(policy)))

    def _name_for(self, policy: Policy) -> str:
        """Return the policy's spec, with a number if an earlier shadow has the same."""
        if self._machine.state.behavior.short_member_names:
            return spec_of(policy, own=False)
        spec = spec_of(policy)
        names = itertools.chain([spec], (f"{spec} #{n}" for n in itertools.count(2)))
        return next(name for name in names if name not in self._names)

    def _find_or_add_bounded_waste(self, running: tuple[Policy, ...]) -> int:
        """Return the number of the shadow that decides as `bounded-waste` does."""
        for number, policy in enumerate(running):
            if _acts_as_bounded_waste(policy, self._machine.state.model):
                return number
        self._add_shadow(BoundedWaste())
        return len(running)

    def _start_scores(self) -> None:
        state = self._machine.state
        self._fades_with_steps = self.half_life is not None or state.behavior.fades_with_steps
        if self._fades_with_steps:
            self._half_life = self.half_life_in_steps(state.model)
        else:
            self._half_life = self._derived(state.model)["half_life"]
        self._recent = [0.0] * len(self._shadows)
        self._costs = [0] * len(self._shadows)  # as of `_scored_at`
        self._scored_at = self._age()

    def _age(self) -> int:
        """Return how far the real run has got, in the unit of the half-life."""
        state = self._machine.state
        if self._fades_with_steps:
            return state.step
        return state.moves + state.block_operations

    def _lead(self) -> tuple[Machine, dict[str, Any]]:
        self._update_favorite()
        guard = self._find_acting_guard()
        if guard is None:
            leader = self._favorite
        else:
            guard.operations += 1
            leader = guard.shadow
        if leader != self._leader:
            self._change_leader(leader, guard)
        return self._shadows[leader], {"leader": self._names[leader]}

    def _limit(self, guard: _Guard) -> int:
        return 2 * self._shadows[guard.shadow].state.cost + self._slack

    def _find_acting_guard(self) -> _Guard | None:
        """Return the first guard whose limit the real cost has passed."""
        cost = self._machine.state.cost
        for guard in self._guards:
            if cost > self._limit(guard):
                return guard
        return None

    def _change_leader(self, leader: int, guard: _Guard | None) -> None:
        machine = self._machine
        if self._leader is not None:
            self._changes += 1
        self._leader = leader
        machine.note(
            "leader",
            machine.step_cause,
            None,
            leader=self._names[leader],
            reason="guard" if guard else "recent_cost",
            recent_cost=self._recent[leader],
            cost=machine.state.cost,
            limit=self._limit(guard) if guard else min(map(self._limit, self._guards)),
        )

    def _update_favorite(self) -> None:
        """Update the recent costs and the favorite, which leads unless a guard acts."""
        age = self._age()
        decay = 0.5 ** ((age - self._scored_at) / self._half_life)
        recent = self._recent
        costs = self._costs
        for number, shadow in enumerate(self._shadows):
            cost = shadow.state.cost
            recent[number] = recent[number] * decay + (cost - costs[number])
            costs[number] = cost
        self._scored_at = age
        best = min(recent)
        if best < recent[self._favorite] - (self.margin or 0):
            self._favorite = recent.index(best)

    def stats(self) -> dict[str, Any]:
        """Return the changes of leader, the operations under each guard, and each shadow's cost."""
        costs = [shadow.shadow_cost() for shadow in self._shadows]
        shadow_costs = dict(zip(self._names, costs, strict=True))
        for guard in self._guards:  # a member's shadow may stand in for it, under another name
            shadow_costs.setdefault(guard.name, costs[guard.shadow])
        return {
            "leader_changes": self._changes,
            **{guard.figure: guard.operations for guard in self._guards},
            "shadow_costs": shadow_costs,
        }
