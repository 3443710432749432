"""The work that parallel servers are offered, and whether they can keep up with it.

All of it is counted when an item arrives, not when it leaves the buffer. So a larger buffer, which
only puts work off, does not change the answer.
"""

import math
from collections import defaultdict

import attrs

from grbm_sim.model.distribution import Distribution
from grbm_sim.model.problem import Item
from grbm_sim.model.queues import Job, Queues

_MARGIN = 1 + 1e-9  # so that a load of exactly 1 is no overload, in any unit of time


@attrs.define
class Work:
    """What one server has been given. Setting up a block operation counts as moving."""

    items: int = 0
    moving: float = 0.0
    serving: float = 0.0


@attrs.define
class ColorLoad:
    """A color's work, and the queue that it would have on a server of its own that never moves."""

    color: str
    items: int = 0
    work: float = 0.0
    ends: float = 0.0
    longest_wait: float = 0.0


@attrs.define(eq=False)
class Load:
    """Adds up the work of each server, of each color, and of all together."""

    _queues: Queues
    given: defaultdict[int, Work] = attrs.Factory(lambda: defaultdict(Work))
    _colors: dict[str, ColorLoad] = attrs.Factory(dict)
    _waits_alone: Distribution = attrs.Factory(Distribution)  # in the queues of `ColorLoad`
    _shared_end: float = 0.0  # when the servers would be done, if they could share all work evenly
    _busy_since: float = 0.0  # from when they would then have had no pause
    _buffered: float = 0.0  # the service time of the items in the buffer
    _most_buffered: float = 0.0
    _longest_service: float = 0.0
    _longest_setup: float = 0.0

    def count_arrival(self, item: Item) -> None:
        """Count an item's service time as buffered, until `count_job` gives it to a server."""
        now, service = item.time, item.service_time
        if (load := self._colors.get(item.color)) is None:
            load = self._colors[item.color] = ColorLoad(item.color)
        load.items += 1
        load.work += service
        if (wait := load.ends - now) > 0:  # `max` would be several times slower
            load.ends += service
            self._waits_alone.add(wait)
            if wait > load.longest_wait:
                load.longest_wait = wait
        else:
            load.ends = now + service
            self._waits_alone.zeros += 1
        if self._shared_end < now:
            self._shared_end = self._busy_since = now
        self._shared_end += service / self._queues.work.count
        if self._buffered > self._most_buffered:
            self._most_buffered = self._buffered
        self._buffered += service
        if service > self._longest_service:
            self._longest_service = service

    def count_job(self, job: Job, now: float) -> None:
        """Count work that a server is given."""
        work, times = self.given[job.server], job.times
        work.items += len(job.items)
        work.serving += (serving := times[-1] - times[0])
        self._buffered -= serving
        if setup := times[0] - job.starts:
            work.moving += setup
            if self._shared_end < now:
                self._shared_end = self._busy_since = now
            self._shared_end += setup / self._queues.work.count
            self._longest_setup = max(self._longest_setup, setup)

    def is_overload(self, now: float) -> bool:
        """Tell whether the work that has come up to `now` is more than the servers can do.

        docs/background/time.md gives the reason for each test.
        """
        queues, timing, given = self._queues, self._queues.timing, self.given.values()
        # Each item can add a rounding error, which is large on a clock that starts far from 0.
        rounding = math.ulp(now) * sum(load.items for load in self._colors.values())
        span, count = now - queues.work.opened + rounding, queues.work.count
        if not self._colors or queues.end_of_instant(queues.work.opened) >= now:
            return False
        most_buffered = max(self._most_buffered, self._buffered)
        backlog = max(queues.work.of.values(), default=now) - now
        service = sum(load.work for load in self._colors.values())
        moving = sum(work.moving for work in given)
        slack = self._longest_service + self._longest_setup  # the last item is still to be served
        if timing.due_after is not None or timing.idle_after is not None:
            slack += 2 * (most_buffered + slack)  # these fill all spare time with moves

        serving = [service / count, *(work.serving for work in given)]
        heaviest = max(load.work for load in self._colors.values())
        if backlog + self._buffered >= (heaviest - span) / 2:  # else several servers have shared it
            serving.append(heaviest)
        busy = [(service + moving) / count, *(work.serving + work.moving for work in given)]
        behind = max(self._shared_end - now, backlog - most_buffered)
        stretch = now - self._busy_since
        return (
            max(serving) > (span + self._longest_service) * _MARGIN
            or max(busy) > (span + slack) * _MARGIN
            or behind > (span / 4 + slack) * _MARGIN
            or (stretch > span / 10 and self._shared_end - now > stretch / 4 + 10 * slack)
        )

    def heavy_color(self, now: float, p99_wait: float) -> ColorLoad | None:
        """Return a color that alone is more than one server can do, if that explains the waiting.

        That is so if its work is more than all the time there was. It is also so if, on a server of
        its own, it would at times wait twice as long as random arrivals make likely, and such
        waits make up half of the run's `p99_wait`.
        """
        span = now - self._queues.work.opened
        if not self._colors or span <= 0:
            return None
        load = max(self._colors.values(), key=lambda load: load.work)
        if load.work > (span + self._longest_service) * _MARGIN:
            return load if self.is_overload(now) else None
        load = max(self._colors.values(), key=lambda load: load.longest_wait)
        # The longest of n waits in an M/M/1 queue is about log(n) × mean service / (1 − load).
        by_chance = math.log(load.items + 2) * load.work / load.items
        is_unusual = load.longest_wait * (1 - load.work / span) > 2 * by_chance > 0
        return load if is_unusual and 2 * self._waits_alone.spread().p99 >= p99_wait > 0 else None
