"""The work that parallel servers are offered, and whether they can keep up with it.

An item's service is counted when it arrives, not when it leaves the buffer. So a larger buffer,
which only puts work off, does not change the answer. docs/background/time.md explains the rule.
"""

import math
from collections import defaultdict
from collections.abc import Iterator

import attrs

from grbm_sim.common.distribution import Distribution
from grbm_sim.model.problem import Item
from grbm_sim.model.timed.queues import Job, Queues

_MARGIN = 1 + 1e-9  # so that a load of exactly 1 is no overload, in any unit of time
_TOLERATED_BACKLOG = 0.1  # as a share of the input's length
# These operations wait for a server that is done with its batch, so they take only spare time.
_IN_SPARE_TIME = ("due", "idle")


@attrs.define
class Work:
    """What one server has been given. Setting up a block operation counts as moving."""

    items: int = 0
    moving: float = 0.0
    serving: float = 0.0


@attrs.define
class IdealQueue:
    """A queue that starts on its work as soon as that comes, with nothing held in a buffer.

    Attributes:
        work: All the work that has come.
        ends: When it will be done.
        busy_since: Since when the queue has not been empty.
    """

    work: float = 0.0
    ends: float = 0.0
    busy_since: float = 0.0

    def add(self, work: float, now: float) -> None:
        """Take work that comes `now`."""
        if self.ends < now:
            self.ends = self.busy_since = now
        self.ends += work
        self.work += work


@attrs.define
class ColorLoad:
    """A color's items, and their queue on a server of its own that never moves."""

    color: str
    queue: IdealQueue = attrs.Factory(IdealQueue)
    items: int = 0
    longest_wait: float = 0.0


@attrs.frozen(kw_only=True)
class Overload:
    """What shows an overload: `work` came in the last `time` of the input.

    It is the work of one `server`, or of one `color`, or else each server's even share of all work.
    """

    work: float
    time: float
    server: int | None = None
    color: str | None = None


@attrs.define(eq=False)
class Load:
    """Adds up the work of each server, of each color, and of all together."""

    _queues: Queues
    given: defaultdict[int, Work] = attrs.Factory(lambda: defaultdict(Work))
    _spare_moving: defaultdict[int, float] = attrs.Factory(lambda: defaultdict(float))  # by server
    _colors: dict[str, ColorLoad] = attrs.Factory(dict)
    _waits_alone: Distribution = attrs.Factory(Distribution)  # in the queues of `ColorLoad`
    _even_share: IdealQueue = attrs.Factory(IdealQueue)  # of each server, if they shared all work
    _buffered: float = 0.0  # the service time of the items in the buffer
    _latest_arrival: float = math.inf
    _longest_pause: float = 0.0
    _longest_service: float = 0.0
    _longest_setup: float = 0.0

    def count_arrival(self, item: Item) -> None:
        """Count an item's service time as buffered, until `count_job` gives it to a server."""
        now = item.time
        service = item.service_time
        self._even_share.add(service / self._queues.work.count, now)
        self._buffered += service
        # This runs for every item, and `max` would be several times slower than `if`.
        if service > self._longest_service:
            self._longest_service = service
        if now - self._latest_arrival > self._longest_pause:
            self._longest_pause = now - self._latest_arrival
        self._latest_arrival = now

        load = self._colors.get(item.color)
        if load is None:
            load = self._colors[item.color] = ColorLoad(item.color)
        wait = load.queue.ends - now
        if wait > 0:
            self._waits_alone.add(wait)
            if wait > load.longest_wait:
                load.longest_wait = wait
        else:
            self._waits_alone.zeros += 1
        load.items += 1
        load.queue.add(service, now)

    def count_job(self, job: Job, reason: str, now: float) -> None:
        """Count work that a server is given. `reason` is that of its operation, if it has one."""
        setup = job.times[0] - job.starts
        serving = job.times[-1] - job.times[0]
        work = self.given[job.server]
        work.items += len(job.items)
        work.serving += serving
        self._buffered -= serving
        if not setup:
            return
        work.moving += setup
        self._longest_setup = max(self._longest_setup, setup)
        if reason in _IN_SPARE_TIME:
            self._spare_moving[job.server] += setup
        else:
            self._even_share.add(setup / self._queues.work.count, now)

    def overload(self, now: float) -> Overload | None:
        """Return what shows that the work up to `now` is more than the servers can do, if any."""
        opened = self._queues.work.opened
        if not self._colors or self._queues.end_of_instant(opened) >= now:
            return None
        length = now - opened
        # Each item can add a rounding error, which is large on a clock that starts far from 0.
        rounding = math.ulp(now) * sum(load.items for load in self._colors.values())
        # The last item is still to be served, and a pause like the longest may be about to begin.
        allowance = self._longest_setup + self._longest_service + self._longest_pause + rounding

        for offered in self._work_in_all(length):
            if self._exceeds(offered, allowance, now):
                return offered
        for offered in self._work_in_last_rush(now):
            if self._exceeds(offered, allowance + _TOLERATED_BACKLOG * length, now):
                return offered
        return None

    def _work_in_all(self, length: float) -> Iterator[Overload]:
        """Yield the work of the whole input: for all servers, for each color, and for each one."""
        yield Overload(work=self._even_share.work, time=length)
        heaviest = max(self._colors.values(), key=lambda load: load.queue.work)
        yield Overload(work=heaviest.queue.work, time=length, color=heaviest.color)
        for server, given in self.given.items():
            work = given.serving + given.moving - self._spare_moving.get(server, 0.0)
            yield Overload(work=work, time=length, server=server)

    def _work_in_last_rush(self, now: float) -> Iterator[Overload]:
        """Yield the work since an ideal queue was last empty: for all servers, and for a color."""
        latest = max(self._colors.values(), key=lambda load: load.queue.ends)
        for queue, color in ((self._even_share, None), (latest.queue, latest.color)):
            since = queue.busy_since
            yield Overload(work=queue.ends - since, time=now - since, color=color)

    def _exceeds(self, offered: Overload, allowance: float, now: float) -> bool:
        """Tell whether the work is more than its time and the `allowance`."""
        if offered.work <= (offered.time + allowance) * _MARGIN:
            return False
        if offered.color is None:
            return True
        # Block operations and moves can spread one color over several servers. They have done so
        # if far less work is really left than a single server would have.
        longest_queue = max(self._queues.work.of.values(), default=now) - now
        really_left = longest_queue + self._buffered
        return really_left >= (offered.work - offered.time) / 2

    def heavy_color(self, now: float, p99_wait: float) -> ColorLoad | None:
        """Return a color that alone is more than one server can do, if that explains the waiting.

        That is so if its work is more than all the time there was. It is also so if, on a server of
        its own, it would at times wait twice as long as random arrivals make likely, and such
        waits make up half of the run's `p99_wait`.
        """
        length = now - self._queues.work.opened
        if not self._colors or length <= 0:
            return None
        time = length + self._longest_pause
        heaviest = max(self._colors.values(), key=lambda load: load.queue.work)
        if heaviest.queue.work > (time + self._longest_service) * _MARGIN:
            return heaviest if self.overload(now) else None

        slowest = max(self._colors.values(), key=lambda load: load.longest_wait)
        # The longest of n waits in an M/M/1 queue is about log(n) × mean service / (1 − load).
        by_chance = math.log(slowest.items + 2) * slowest.queue.work / slowest.items
        idle_share = 1 - slowest.queue.work / length
        is_unusual = slowest.longest_wait * idle_share > 2 * by_chance > 0
        explains_the_tail = 2 * self._waits_alone.spread().p99 >= p99_wait > 0
        return slowest if is_unusual and explains_the_tail else None
