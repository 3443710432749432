"""The policy `guarded`, which follows whichever of several policies has lately been cheapest.

Each of them runs as a shadow: a simulated run on the same items. The real run follows one shadow,
the leader. The guard is a limit on the real cost: twice the cost of the shadow of `ers`, plus
k + b. Above it, `ers` is the leader. docs/background/guarded.md has the bound and its proof.
"""

import copy
import functools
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
from grbm_sim.policies.rules.forecast import Forecast
from grbm_sim.policies.rules.oldest_first import OldestFirst
from grbm_sim.policies.rules.square_root import SquareRoot

_ERS = 0  # the shadow of the paper's algorithm comes first
_MANY_SERVERS = 8  # from here on, it pays to try the cache algorithms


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


@parameters
class Guarded(Follower):
    """Follow the lately cheapest of several policies, and keep the guarantee of `ers`.

    Attributes:
        members: The policies that run as shadows beside `ers`. The default depends on k and b.
        half_life: The steps in which a shadow's recent cost halves. Default: 64(k + b).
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
        """Return the policies that run as shadows: `ers`, and then the members."""
        return self._ers, *(self.members or ())

    def _fill_defaults(self, model: Model) -> None:
        if self.margin is None:  # the first default member is good enough to be given a start
            self.margin = 8 if self.members is None else 1
        if self.members is None:
            self.members = _members_for(model)
        for member in self.members:
            member._fill_defaults(model)

    def _derived(self, model: Model) -> dict[str, Any]:
        return {"half_life": self.half_life or 64 * model.places}

    def start(self) -> None:
        """Start a shadow run for `ers` and for each member."""
        machine = self._machine
        model = self._machine.state.model
        self._fill_defaults(model)
        policies = list(copy.deepcopy(self.shadowed()))
        self._names = [spec_of(policy) for policy in policies]
        self._shadows = [machine.shadow(as_executed(policy)) for policy in policies]
        self._half_life = self._derived(model)["half_life"]
        self._slack = machine.state.cost + model.servers + model.buffer
        self._costs = [0] * len(policies)  # as of `_scored_at`
        self._recent = [0.0] * len(policies)
        self._scored_at = machine.state.step
        self._favorite = min(1, len(policies) - 1)
        self._leader: int | None = None
        self._changes = self._guarded_operations = 0

    def _lead(self) -> tuple[Machine, dict[str, Any]]:
        machine = self._machine
        self._update_favorite()
        limit = 2 * self._shadows[_ERS].state.cost + self._slack
        guarding = machine.state.cost > limit
        if guarding:
            self._guarded_operations += 1
            leader = _ERS
        else:
            leader = self._favorite
        if leader != self._leader:
            if self._leader is not None:
                self._changes += 1
            self._leader = leader
            machine.note(
                "leader",
                machine.step_cause,
                None,
                leader=self._names[leader],
                reason="guard" if guarding else "recent_cost",
                recent_cost=self._recent[leader],
                cost=machine.state.cost,
                limit=limit,
            )
        return self._shadows[leader], {"leader": self._names[leader]}

    def _update_favorite(self) -> None:
        """Update the recent costs and the favorite, which leads unless the guard acts."""
        step = self._machine.state.step
        decay = 0.5 ** ((step - self._scored_at) / self._half_life)
        costs = [shadow.state.cost for shadow in self._shadows]
        self._recent = recent = [
            score * decay + (cost - before)
            for score, cost, before in zip(self._recent, costs, self._costs, strict=True)
        ]
        self._costs = costs
        self._scored_at = step
        best = min(recent)
        if best < recent[self._favorite] - (self.margin or 0):
            self._favorite = recent.index(best)

    def stats(self) -> dict[str, Any]:
        """Return the changes of leader, the operations under the guard, and each shadow's cost."""
        costs = [shadow.shadow_cost() for shadow in self._shadows]
        return {
            "leader_changes": self._changes,
            "guarded_operations": self._guarded_operations,
            "shadow_costs": dict(zip(self._names, costs, strict=True)),
        }
