"""The classic orders: FIFO, LRU, random, marking and LFU."""

import bisect
from collections import OrderedDict
from collections.abc import Iterator

import attrs

from grbm_sim.policies.eviction.order import Eviction
from grbm_sim.policies.structures.bag import Bag


@attrs.define(eq=False)
class Fifo(Eviction):
    """The server that was placed longest ago."""

    _queue: OrderedDict[int, None] = attrs.Factory(OrderedDict)

    def moved(self, server: int) -> None:
        self._queue[server] = None
        self._queue.move_to_end(server)

    def victim(self, color: str | None) -> int:
        return next(iter(self._queue))

    def __iter__(self) -> Iterator[int]:
        return iter(self._queue)

    def __memory__(self) -> tuple[int, ...]:
        """Return the placed servers, in an order that is all that this class remembers.

        `ratio` refuses an order whose own class does not say so.
        """
        return tuple(self._queue)


@attrs.define(eq=False)
class Lru(Fifo):
    """The server that was placed or took an item longest ago."""

    def took_item(self, server: int) -> None:
        self._queue.move_to_end(server)

    __memory__ = Fifo.__memory__


@attrs.define(eq=False)
class Random(Eviction):
    """Any server, uniformly."""

    def victim(self, color: str | None) -> int:
        return int(self.machine.rng.random() * self.machine.state.model.servers)

    def __iter__(self) -> Iterator[int]:
        placed = list(self.machine.state.server_of.values())
        yield from self.machine.rng.permutation(placed).tolist()


@attrs.define(eq=False)
class Marking(Random):
    """A random server among those not used in this phase. A phase ends when none is left."""

    _unmarked: Bag[int] = attrs.Factory(Bag)

    def moved(self, server: int) -> None:
        self._unmarked.discard(server)

    def took_item(self, server: int) -> None:
        self._unmarked.discard(server)

    def victim(self, color: str | None) -> int:
        if not self._unmarked:
            for server in range(self.machine.state.model.servers):
                self._unmarked.add(server)
        return self._unmarked.pick(self.machine.rng.random())

    def __iter__(self) -> Iterator[int]:
        yield from sorted(super().__iter__(), key=lambda server: server not in self._unmarked)


@attrs.define(eq=False)
class Lfu(Eviction):
    """The server whose color is rarest, by the decaying frequency.

    A color's level only rises. So the sorted list is corrected only at its front, when it is read.
    """

    _sorted: list[tuple[float, int]] = attrs.Factory(list)
    _filed_at: dict[int, float] = attrs.Factory(dict)

    def _level(self, server: int) -> float:
        return self.frequencies.level(self.machine.state.servers[server])

    def moved(self, server: int) -> None:
        if server in self._filed_at:
            del self._sorted[bisect.bisect_left(self._sorted, (self._filed_at[server], server))]
        level = self._filed_at[server] = self._level(server)
        bisect.insort(self._sorted, (level, server))

    def _find_server_at(self, place: int) -> int:
        """Return the server at a place in the true order. The places before it must be right."""
        while True:
            filed_level, server = self._sorted[place]
            if self._level(server) == filed_level:
                return server
            self.moved(server)  # its level has risen, so file it again

    def victim(self, color: str | None) -> int:
        return self._find_server_at(0)

    def __iter__(self) -> Iterator[int]:
        return map(self._find_server_at, range(len(self._sorted)))
