"""The parallel servers' queues of work.

A queue is first in, first out, and an item's service time is known when it arrives. So a job's
times are fixed as soon as it joins, and all that is kept of a queue is the time at which it ends.
"""

import bisect
import math
from collections.abc import Collection, Iterator

import attrs

from grbm_sim.model.problem import Item
from grbm_sim.model.timed.timing import Timing

# Two times are one instant if they differ by less than these shares of the time since the first
# arrival, and of the clock's reading. The first covers the errors of long sums. The second covers
# a clock that starts far from 0, and still tells 0.1 ms apart in seconds since 1970.
ROUNDING_OF_ELAPSED = 1e-11
ROUNDING_OF_CLOCK = 1e-14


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
        """When its last service ends."""
        return self.times[-1]

    def services(self) -> Iterator[tuple[Item, float, float]]:
        """Yield each item, with the start and the end of its service."""
        return zip(self.items, self.times, self.times[1:], strict=False)


@attrs.define(eq=False)
class EndTimes:
    """For each of `count` servers, the time at which something ends.

    A server that has never had one has no entry in `of`, so that unused servers cost nothing. It
    counts as having ended at `opened`.
    """

    count: int
    opened: float = 0.0
    of: dict[int, float] = attrs.Factory(dict)
    _sorted: list[tuple[float, int]] = attrs.Factory(list)
    _outdated: dict[int, float | None] = attrs.Factory(dict)  # servers' times as `_sorted` has them
    _unused: int = 0  # no lower server is unused

    def set(self, server: int, time: float) -> None:
        if server not in self._outdated:
            self._outdated[server] = self.of.get(server)
        self.of[server] = time

    def first_unused(self) -> int | None:
        """Return the lowest server that has no entry, if there is one."""
        while self._unused in self.of:
            self._unused += 1
        return self._unused if self._unused < self.count else None

    def in_order(self) -> list[tuple[float, int]]:
        """Return (time, server) for all entries, sorted."""
        for server, old in self._outdated.items():
            if old is not None:
                del self._sorted[bisect.bisect_left(self._sorted, (old, server))]
            bisect.insort(self._sorted, (self.of[server], server))
        self._outdated.clear()
        return self._sorted

    def earliest(self) -> float:
        """Return the least time of any server."""
        if len(self.of) < self.count:
            return self.opened
        time, _ = self.in_order()[0]
        return time

    def copy(self) -> "EndTimes":
        return EndTimes(self.count, self.opened, self.of.copy(), self.in_order().copy())


@attrs.frozen(eq=False)
class EndedBy(Collection[int]):
    """The servers whose time in `ends`, plus `rest`, is at most `limit`. No list of k is made."""

    _ends: EndTimes
    _rest: float
    _limit: float

    def __contains__(self, server: object) -> bool:
        ends = self._ends
        if not (isinstance(server, int) and 0 <= server < ends.count):
            return False
        return ends.of.get(server, ends.opened) + self._rest <= self._limit

    def __iter__(self) -> Iterator[int]:
        return filter(self.__contains__, range(self._ends.count))

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def __bool__(self) -> bool:
        return self._ends.earliest() + self._rest <= self._limit


@attrs.define(eq=False)
class Queues:
    """When each server's `work` ends, and when its batch does. At k = 0 there is one queue.

    A server's batch is its latest operation, with the items that this took from the buffer. With
    `exact_times`, times are one instant only if they are equal.
    """

    timing: Timing
    work: EndTimes
    batches: EndTimes
    exact_times: bool
    latest: Job | None = None

    @classmethod
    def empty(cls, servers: int, timing: Timing, exact_times: bool) -> "Queues":
        """Return the queues of servers that have had no work."""
        return cls(timing, EndTimes(max(1, servers)), EndTimes(max(1, servers)), exact_times)

    def open(self, now: float) -> None:
        """Learn that the first item arrives. No server counts as idle before that."""
        for ends in (self.work, self.batches):
            ends.opened = now
            for server, time in ends.of.items():
                ends.set(server, max(time, now))

    def end_of_instant(self, time: float) -> float:
        """Return the latest time that differs from `time` only by rounding."""
        if self.exact_times:
            return time
        return time + ROUNDING_OF_ELAPSED * (time - self.work.opened) + ROUNDING_OF_CLOCK * time

    def idle(self, rest: float, now: float) -> EndedBy:
        """Return the servers that have had no work for `rest`."""
        return EndedBy(self.work, rest, self.end_of_instant(now))

    def past_batch(self, now: float) -> EndedBy:
        """Return the servers that have finished their batch."""
        return EndedBy(self.batches, 0.0, self.end_of_instant(now))

    def soonest(self, among: Collection[int] | None = None) -> int:
        """Return the server whose queue ends soonest, or has been empty longest.

        Unused servers come first. Of those that end at one instant, the lowest is taken.
        """
        unused = self.work.first_unused()
        if unused is not None:
            return unused
        entries = self.work.in_order()
        if among:
            entries = [entry for entry in entries if entry[1] in among]
        earliest, server = entries[0]
        last = self.end_of_instant(earliest)
        # Of equal times the lowest server is sorted first, so the others are skipped.
        at = 0
        while at < len(entries) and entries[at][0] <= last:
            time, candidate = entries[at]
            server = min(server, candidate)
            at = bisect.bisect_right(entries, (time, math.inf), at)
        return server

    def add_batch(self, server: int, setup: float, items: list[Item], now: float) -> Job:
        """Queue an operation that takes `setup`, and then the service of `items`."""
        job = self.add(server, setup, items, now)
        self.batches.set(server, job.times[-1])
        return job

    def add(self, server: int, setup: float, items: list[Item], now: float) -> Job:
        """Queue any work. A hit is one item with no setup."""
        free = self.work.of.get(server, now)
        starts = free if free > now else now  # this runs for every hit, and `max` is slower
        end = starts + setup
        times = [end]
        for item in items:
            end += item.service_time
            times.append(end)
        self.work.set(server, end)
        job = Job(server, starts, items, times)
        self.latest = job
        return job

    def twin(self) -> "Queues":
        return attrs.evolve(self, work=self.work.copy(), batches=self.batches.copy())
