"""Finds a spare server in lazy execution: one on a color where the followed run has none."""

import heapq
from collections.abc import Iterable

import attrs

from grbm_sim.model.state import State


@attrs.define(eq=False)
class SpareServers:
    """Finds the longest unused server of `state` that is on a color where `leader` has none.

    `used_at` has a rising number for each use of a server. The heap lists every spare server, but
    also some that no longer are spare, and its numbers may be too low.
    """

    state: State
    leader: State
    used_at: dict[int, int]
    _leaders_colors: dict[int, str] = attrs.field(init=False)
    _heap: list[tuple[int, int]] = attrs.Factory(list)
    _listed: set[int] = attrs.Factory(set)

    def __attrs_post_init__(self) -> None:
        self._leaders_colors = {server: color for color, server in self.leader.server_of.items()}
        for color in self.state.server_of:
            self.consider(color)

    def consider(self, color: str | None) -> None:
        """List the server on `color` if it is spare. Call it when either run's servers change."""
        if color in self.state.server_of and color not in self.leader.server_of:
            server = self.state.server_of[color]
            if server not in self._listed:
                self._listed.add(server)
                heapq.heappush(self._heap, (self.used_at[server], server))

    def leader_served(self, colors: Iterable[str]) -> None:
        """Note the leader's operations on `colors`: its servers may have left other colors."""
        for color in colors:
            server = self.leader.server_of.get(color)
            if server is not None:
                self.consider(self._leaders_colors.get(server))
                self._leaders_colors[server] = color

    def first(self) -> int | None:
        """Return the spare server that has been unused longest, or None if none is spare."""
        heap = self._heap
        while heap:
            number, server = heap[0]
            if self.state.servers[server] in self.leader.server_of:
                heapq.heappop(heap)
                self._listed.remove(server)
            elif number != self.used_at[server]:
                heapq.heapreplace(heap, (self.used_at[server], server))
            else:
                return server
        return None
