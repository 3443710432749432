"""The classic orders: FIFO, LRU, random, marking and LFU."""

import heapq
from collections import OrderedDict
from collections.abc import Iterator

import attrs

from grbm_sim.policies.bag import Bag
from grbm_sim.policies.eviction.order import Eviction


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
        yield from self.machine.rng.permutation(
            list(self.machine.state.server_of.values())
        ).tolist()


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
    """The server whose color is rarest, by the decaying frequency."""

    _heap: list[tuple[float, int]] = attrs.Factory(list)
    _listed: set[int] = attrs.Factory(set)

    def _level(self, server: int) -> float:
        return self.frequencies.level(self.machine.state.servers[server])

    def moved(self, server: int) -> None:
        if server not in self._listed:
            self._listed.add(server)
            heapq.heappush(self._heap, (self._level(server), server))
        elif self._heap[0][1] == server:
            heapq.heapreplace(self._heap, (self._level(server), server))
        else:
            self._heap = sorted((self._level(other), other) for _, other in self._heap)

    def victim(self, color: str | None) -> int:
        # Levels only rise, so an entry may be too low but never too high.
        while (level := self._level(self._heap[0][1])) != self._heap[0][0]:
            heapq.heapreplace(self._heap, (level, self._heap[0][1]))
        return self._heap[0][1]

    def __iter__(self) -> Iterator[int]:
        yield from sorted(self._listed, key=lambda server: (self._level(server), server))
