"""The waiting, the response times and the busy time of parallel servers, up to any time."""

import copy
import math

import attrs

from grbm_sim.common.distribution import Distribution, Spread
from grbm_sim.model.timed.load import Load, Work
from grbm_sim.model.timed.queues import Job, Queues
from grbm_sim.model.timed.wait_trend import WaitTrend

_BATCH = 1024


@attrs.frozen
class ServiceFigures:
    """What has happened by some time. `work` counts the items whose service has ended."""

    waits: Spread
    responses: Spread
    work: dict[int, Work]
    moving_time: float


@attrs.frozen
class _ItemTimes:
    """The waits of some items with their steps, and the response times of those that are done."""

    steps: list[int]
    waits: list[float]
    responses: list[float]


@attrs.define(eq=False)
class Services:
    """Counts the servers' jobs. Each is kept until it is over, since it may end in the future."""

    _queues: Queues
    load: Load
    _open: list[Job] = attrs.Factory(list)
    _count_at: int = _BATCH  # the length of `_open` at which the finished jobs are taken out
    _waits: Distribution = attrs.Factory(Distribution)
    _responses: Distribution = attrs.Factory(Distribution)
    _trend: WaitTrend = attrs.Factory(WaitTrend)

    def add(self, job: Job, reason: str, now: float) -> None:
        """Count a job that is decided `now`. `reason` is that of its operation, if it has one."""
        self.load.count_job(job, reason, now)
        self._open.append(job)
        if len(self._open) >= self._count_at:
            over = [job for job in self._open if job.times[-1] <= now]
            self._open = [job for job in self._open if job.times[-1] > now or self._is_early(job)]
            self._count_at = 2 * len(self._open) + _BATCH
            times = self._times_of(over, math.inf)
            self._waits.extend(times.waits)
            self._responses.extend(times.responses)
            self._trend.extend(times.steps, times.waits)

    def _is_early(self, job: Job) -> bool:
        """Tell whether it is a move from before the first arrival, which `until` sets apart."""
        return job.starts < self._queues.work.opened

    def _times_of(self, jobs: list[Job], until: float) -> _ItemTimes:
        """Return the waits of the items that start by `until`, and responses of those that end."""
        steps = []
        waits = []
        responses = []
        latest = jobs[-1].starts if jobs else 0.0
        rounding = self._queues.end_of_instant(latest) - latest
        for job in jobs:
            times = job.times
            for position, item in enumerate(job.items):
                if times[position] <= until:
                    wait = times[position] - item.time
                    steps.append(item.step)
                    waits.append(wait if wait > rounding else 0.0)
                if times[position + 1] <= until:
                    responses.append(times[position + 1] - item.time)
        return _ItemTimes(steps, waits, responses)

    def early_and_late_wait(self, now: float) -> tuple[float, float] | None:
        """Return the mean waits of the first and last quarter of the items that start by `now`."""
        times = self._times_of(self._open, self._queues.end_of_instant(now))
        trend = copy.copy(self._trend)
        trend.extend(times.steps, times.waits)
        return trend.early_and_late()

    def until(self, now: float) -> ServiceFigures:
        """Return the figures of the time from the first arrival to `now`, which may be infinite."""
        work = {server: attrs.evolve(given) for server, given in sorted(self.load.given.items())}
        last = self._queues.end_of_instant(now)
        opened = self._queues.work.opened
        early = 0.0  # the moving time before the first arrival
        # `work` has all that was given. Take off what lies after `now`, or before `opened`.
        for job in self._open:
            done = work[job.server]
            moved = job.times[0]
            done.items -= sum(end > last for end in job.times[1:])
            if job.ends > now:
                done.serving -= job.ends - max(moved, now)
            if moved > now:
                done.moving -= moved - max(job.starts, now)
            if self._is_early(job):  # it counts as moving time, but as no share of the duration
                before = min(moved, opened) - job.starts
                done.moving -= before
                early += before
        times = self._times_of(self._open, last)
        moving_time = early + sum(done.moving for done in work.values())
        waits = self._waits.spread(times.waits)
        responses = self._responses.spread(times.responses)
        return ServiceFigures(waits, responses, work, moving_time)
