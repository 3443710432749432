"""Lazy execution: run a policy on a shadow buffer, and act only when the real one overflows."""

from typing import Any

from grbm_sim.engine.machine import Machine
from grbm_sim.model.problem import Item
from grbm_sim.policies.eviction import Lru
from grbm_sim.policies.frequency import Frequencies
from grbm_sim.policies.piles import Piles
from grbm_sim.policies.policy import Policy, parameters


class Follower(Policy):
    """The base of policies that feed shadow runs and catch up with one of them on overflow."""

    def _start(self) -> None:
        self._piles = Piles(self._machine.state)
        self._recency = Lru(self._machine, Frequencies(1))
        self.start()

    def _arrive(self, color: str, server: int | None) -> None:
        machine = self._machine
        if server is None:
            self._piles.touch(color)
        else:
            self._recency.took_item(server)
        item = Item(color, machine.state.step, 0.0)
        for shadow in machine.shadows:
            try:
                served = shadow.feed(item)
            except Exception as error:
                raise shadow.explain(error) from error
            if served and shadow.state is self._piles.beyond:
                for other in served:
                    self._piles.touch(other)
        self.arrive(color, server)

    def _served(self, color: str, server: int | None) -> None:
        self._piles.touch(color)
        if server is not None:
            self._recency.moved(server)

    def _drain_server(self) -> int:
        return self._recency.choose()

    def _catch_up_with(self, shadow: Machine, **details: Any) -> None:
        """Serve the largest color of which the real buffer holds more than the shadow.

        There is one, as the real buffer holds b + 1 items and the shadow at most b.
        """
        machine, ahead = self._machine, shadow.state
        if self._piles.beyond is not ahead:
            self._piles = Piles(machine.state, beyond=ahead)
        color = self._piles.sorted()[0][-1]
        details["shadow_items"] = len(ahead.buffer.get(color, ()))
        if color in ahead.server_of or (machine.state.model.block_cost > 1 and ahead.servers):
            # A block operation that costs 2 is a move there and back. The way back can wait too.
            machine.order_move(color, self._spare_server(shadow), "lazy", **details)
        else:
            machine.order_block(color, "lazy", **details)

    def _spare_server(self, shadow: Machine) -> int:
        """Return an unplaced server, or else the longest idle one that the shadow does not use."""
        servers, used = self._machine.state.servers, shadow.state.server_of
        first = self._recency.choose()
        if servers[first] not in used:
            return first
        return next((server for server in self._recency if servers[server] not in used), first)


@parameters
class Lazy(Follower):
    """Executes `leader` lazily. At block cost 1 it never costs more than `leader` would."""

    leader: Policy

    def start(self) -> None:
        self._shadow = self._machine.shadow(self.leader)

    def overflow(self) -> None:
        self._catch_up_with(self._shadow)

    def stats(self) -> dict[str, Any]:
        return {**self.leader.stats(), "shadow_cost": self._shadow.state.cost}

    def _label(self) -> str:
        return self.leader._label()


def as_executed(policy: Policy) -> Policy:
    """Return what the engine runs for `policy`: itself, or with `lazy` a follower of it."""
    return Lazy(leader=policy) if policy.lazy else policy
