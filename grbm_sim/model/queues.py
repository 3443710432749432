"""The parallel servers' queues of work.

A queue is first in, first out, and an item's service time is known when it comes. So the times of a
job are fixed as soon as it joins, and a queue is no more than the time at which it ends.
"""

import heapq
from collections.abc import Collection, Iterator

import attrs

from grbm_sim.model.problem import Item
from grbm_sim.model.timing import Timing


@attrs.define
class Job:
    """A server's work for one decision: from `starts` it moves or sets up, and then it serves.

    The service of `items[i]` lasts from `times[i]` to `times[i + 1]`.
    """

    server: int
    starts: float
    items: list[Item]
    times: list[float]

    @property
    def ends(self) -> float:
        return self.times[-1]

    def services(self) -> Iterator[tuple[Item, float, float]]:
        """Yield each item, with the start and the end of its service."""
        return zip(self.items, self.times, self.times[1:], strict=False)


@attrs.define(eq=False)
class Queues:
    """When each server's work ends. One that never had any has no entry, and so costs nothing.

    The block device of k = 0 counts as one server.
    """

    count: int
    timing: Timing
    opened: float = 0.0  # the first arrival, from which unused servers have had no work
    latest: Job | None = None
    _ends: dict[int, float] = attrs.Factory(dict)
    _by_end: list[tuple[float, int]] = attrs.Factory(list)  # a heap; its times may be too early
    _unused: int = 0  # no lower server is unused

    def end_of(self, server: int) -> float:
        return self._ends.get(server, self.opened)

    def soonest(self) -> int:
        """Return the server whose queue ends soonest, or has been empty longest."""
        while self._unused in self._ends:
            self._unused += 1
        if self._unused < self.count:
            return self._unused
        heap = self._by_end
        while (end := self._ends[heap[0][1]]) != heap[0][0]:
            heapq.heapreplace(heap, (end, heap[0][1]))
        return heap[0][1]

    def add_operation(self, color: str, server: int | None, items: list[Item], now: float) -> Job:
        timing = self.timing
        if server is None:
            return self.add(self.soonest(), timing.block_time, items, now)
        return self.add(server, (timing.move_times or {}).get(color, timing.move_time), items, now)

    def add(self, server: int, setup: float, items: list[Item], now: float) -> Job:
        if server not in self._ends:
            heapq.heappush(self._by_end, (now, server))
        starts = max(now, self._ends.get(server, now))
        times = [starts + setup]
        for item in items:
            times.append(times[-1] + item.service_time)
        self._ends[server] = times[-1]
        self.latest = Job(server, starts, items, times)
        return self.latest

    def ends(self) -> dict[int, float]:
        """Return when the work of each server that has had any ends."""
        return dict(sorted(self._ends.items()))

    def twin(self) -> "Queues":
        return attrs.evolve(self, ends=self._ends.copy(), by_end=self._by_end.copy())


@attrs.frozen(eq=False)
class Rested(Collection[int]):
    """The servers that have had no work for `rest` by `now`, without a list of all k."""

    _queues: Queues
    _rest: float
    _now: float

    def __contains__(self, server: object) -> bool:
        queues = self._queues
        exists = isinstance(server, int) and 0 <= server < queues.count
        return exists and queues.end_of(server) + self._rest <= self._now  # type: ignore[arg-type]

    def __iter__(self) -> Iterator[int]:
        return filter(self.__contains__, range(self._queues.count))

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def __bool__(self) -> bool:
        return self._queues.soonest() in self
