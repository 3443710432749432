"""The base of the eviction orders, which decide which server a rule moves."""

import itertools
from collections.abc import Collection, Iterator

import attrs

from grbm_sim.engine.machine import Machine
from grbm_sim.policies.structures.frequency import Frequencies

_HITS_IN_A_ROW = 3  # more change no order: S3-FIFO counts up to three, and LIRS up to two


@attrs.define(eq=False)
class Eviction:
    """An order of the servers, from the first to move to the last.

    Servers that have no color yet always go first, so a subclass orders only the placed ones.
    """

    machine: Machine
    frequencies: Frequencies
    _unplaced: list[int] = attrs.field(init=False)

    def __attrs_post_init__(self) -> None:
        servers = self.machine.state.servers
        self._unplaced = [server for server, color in enumerate(servers) if color is None][::-1]
        for server in self.machine.state.server_of.values():
            self.moved(server)

    def choose(self, color: str | None = None) -> int:
        """Return the server to move next, to `color`. It is not counted as moved yet."""
        while self._unplaced:
            if self.machine.state.servers[self._unplaced[-1]] is None:
                return self._unplaced[-1]
            self._unplaced.pop()
        return self.victim(color)

    def choose_among(self, allowed: Collection[int] | None, color: str | None = None) -> int:
        """Return the first of the `allowed` servers in this order. None allows all."""
        first = self.choose(color) if self._unplaced else self.victim(color)  # spares a call
        if allowed is None or first in allowed:
            return first
        servers = self.machine.state.servers
        unplaced = (server for server in reversed(self._unplaced) if servers[server] is None)
        return next(server for server in itertools.chain(unplaced, self) if server in allowed)

    def __iter__(self) -> Iterator[int]:
        """Yield the placed servers, the first to go first."""
        raise NotImplementedError

    def moved(self, server: int) -> None:
        """Learn that `server` has been put on a color."""

    def took_item(self, server: int) -> None:
        """Learn that `server` has served an arriving item."""

    def took_items(self, server: int, count: int) -> None:
        """Learn that `server` has served so many arriving items in a row."""
        for _ in range(min(count, _HITS_IN_A_ROW)):
            self.took_item(server)

    def victim(self, color: str | None) -> int:
        """Return the server to move to `color`, when all are placed."""
        raise NotImplementedError


@attrs.define(eq=False)
class CacheOrder(Eviction):
    """An order that is written in terms of colors, as cache algorithms are.

    A color is referenced when it gets a server, and at each hit. Its buffered items do not count.
    """

    _color_of: dict[int, str] = attrs.Factory(dict)

    @property
    def size(self) -> int:
        """The size of the cache, which is the number of servers."""
        return len(self.machine.state.servers)

    def moved(self, server: int) -> None:
        old = self._color_of.get(server)
        new = self._color_of[server] = str(self.machine.state.servers[server])
        self.replace(old, new)

    def took_item(self, server: int) -> None:
        self.hit(self._color_of[server])

    def victim(self, color: str | None) -> int:
        return self.machine.state.server_of[self.outgoing(color)]

    def __iter__(self) -> Iterator[int]:
        return map(self.machine.state.server_of.__getitem__, self.ranked())

    def hit(self, color: str) -> None:
        """Learn that an item of `color` has come while it had a server."""
        raise NotImplementedError

    def replace(self, old: str | None, new: str) -> None:
        """Learn that `new` has a server. `old` need not be what `outgoing` named."""
        raise NotImplementedError

    def outgoing(self, incoming: str | None) -> str:
        """Return the color that should give up its server, when all are placed."""
        raise NotImplementedError

    def ranked(self) -> Iterator[str]:
        """Yield the colors that have servers, roughly in the order in which they would go."""
        raise NotImplementedError
