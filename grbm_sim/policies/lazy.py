"""Lazy execution: simulate a policy, and copy its operations only when the buffer overflows.

The simulated run is called a shadow. It gets the same items, and has a buffer and servers of its
own. Operations that the real run puts off may turn out not to be needed.
"""

from collections.abc import Collection
from typing import Any

import attrs

from grbm_sim.common.errors import CRASHES
from grbm_sim.engine.hooks import Hooks
from grbm_sim.engine.machine import Machine
from grbm_sim.policies.eviction.classic import Lru
from grbm_sim.policies.policy import Policy, parameters
from grbm_sim.policies.structures.frequency import Frequencies
from grbm_sim.policies.structures.piles import Piles
from grbm_sim.policies.structures.spares import SpareServers


class Follower(Policy):
    """The base of policies that feed shadow runs and catch up with one of them on overflow."""

    def __hooks__(self, machine: Machine) -> Hooks:
        return attrs.evolve(super().__hooks__(machine), arrive_run=self._arrive_run)

    def _start(self) -> None:
        self._piles = Piles(self._machine.state)
        self._recency = Lru(self._machine, Frequencies(1))
        self._uses = len(self._machine.state.server_of)
        self._used_at = {server: use for use, server in enumerate(self._recency)}
        self._spares: SpareServers | None = None
        self.start()

    def _arrive(self, color: str, server: int | None) -> None:
        self._note_arrival(color, server)
        item = self._machine.item
        assert item is not None
        for shadow in self._machine.shadows:
            try:
                served = shadow.feed(item)
            except CRASHES as error:
                shadow.raise_explained(error)
            if served and shadow.state is self._piles.beyond:
                self._leader_served(served)

    def _arrive_run(self, color: str, server: int | None, count: int) -> int:
        self._note_arrival(color, server)
        for shadow in self._machine.shadows:
            try:
                served = shadow.feed_run(color, count)
            except CRASHES as error:
                shadow.raise_explained(error)
            if served and shadow.state is self._piles.beyond:
                self._leader_served(served)
        return count

    def _note_arrival(self, color: str, server: int | None) -> None:
        if server is None:
            self._piles.touch(color)
        else:
            self._recency.took_item(server)
            self._uses += 1
            self._used_at[server] = self._uses

    def _leader_served(self, colors: list[str]) -> None:
        for color in colors:
            self._piles.touch(color)
        if self._spares is not None:
            self._spares.leader_served(colors)

    def _served(self, color: str, server: int | None) -> None:
        self._piles.touch(color)
        if server is not None:
            self._recency.moved(server)
            self._uses += 1
            self._used_at[server] = self._uses
            if self._spares is not None:
                self._spares.consider(color)

    def _drain_server(self) -> int:
        return self._recency.choose()

    def _lead(self) -> tuple[Machine, dict[str, Any]]:
        """Return the shadow to follow now, and what the log says of that choice."""
        raise NotImplementedError

    def overflow(self) -> None:
        """Serve the largest color of which the real buffer holds more than the shadow.

        There is one, as the real buffer holds b + 1 items and the shadow at most b.
        """
        shadow, details = self._lead()
        color = self._find_largest_behind(shadow)
        assert color is not None
        self._follow(shadow, color, None, details)

    def serve_early(self, reason: str, colors: Collection[str], servers: Collection[int]) -> None:
        """Let the shadows meet the same limits up to now, and then follow the leader."""
        if self._machine.timers_act:
            self._let_timers_act_in_shadows()
        shadow, details = self._lead()
        color = next(iter(colors))
        if reason == "idle":  # any color will do, so prefer one that the leader has served
            color = self._find_largest_behind(shadow) or color
        self._follow(shadow, color, servers, details)

    def _let_timers_act_in_shadows(self) -> None:
        for shadow in self._machine.shadows:
            try:
                served = shadow.pass_time(self._machine.now, inclusive=True)
            except CRASHES as error:
                shadow.raise_explained(error)
            if shadow.state is self._piles.beyond:
                self._leader_served(served)

    def _find_largest_behind(self, shadow: Machine) -> str | None:
        """Return the largest color of which the real buffer holds more than the shadow's."""
        if self._piles.beyond is not shadow.state:
            self._piles = Piles(self._machine.state, beyond=shadow.state)
            self._spares = None
        return self._piles.largest()

    def _follow(
        self, shadow: Machine, color: str, allowed: Collection[int] | None, details: dict[str, Any]
    ) -> None:
        """Serve `color` as the shadow did: by a move if it has a server there."""
        machine = self._machine
        ahead = shadow.state
        details["shadow_items"] = len(ahead.buffer.get(color, ()))
        if color in ahead.server_of or (ahead.model.block_cost > 1 and ahead.servers):
            # A block operation that costs 2 is a move there and back. The way back can wait too.
            machine.order_move(color, self._spare_server(shadow, allowed), "lazy", **details)
        else:
            machine.order_block(color, "lazy", **details)

    def _spare_server(self, shadow: Machine, allowed: Collection[int] | None) -> int:
        """Return an unplaced server, or else the longest idle one that the shadow does not use."""
        servers = self._machine.state.servers
        used = shadow.state.server_of
        recency = self._recency
        first = recency.choose_among(allowed)
        if servers[first] not in used:
            return first
        if allowed is not None:
            return next((s for s in recency if s in allowed and servers[s] not in used), first)
        if self._spares is None:
            self._spares = SpareServers(self._machine.state, shadow.state, self._used_at)
        spare = self._spares.first()
        return first if spare is None else spare


@parameters
class Lazy(Follower):
    """Executes `leader` lazily. At block cost 1 it never costs more than `leader` would."""

    leader: Policy

    def start(self) -> None:
        self._shadow = self._machine.shadow(self.leader)

    def _lead(self) -> tuple[Machine, dict[str, Any]]:
        return self._shadow, {}

    def stats(self) -> dict[str, Any]:
        """Return the leader's figures, and what it would have cost alone."""
        return {**self.leader.stats(), "shadow_cost": self._shadow.shadow_cost()}

    def _label(self) -> str:
        return self.leader._label()
