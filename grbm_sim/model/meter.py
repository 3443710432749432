"""What is measured about a run beside its cost. Shadow runs do without."""

from collections import defaultdict

import attrs

from grbm_sim.model.distribution import Distribution
from grbm_sim.model.fingerprint import Fingerprint
from grbm_sim.model.problem import Item
from grbm_sim.model.queues import Job


@attrs.define
class Work:
    """What one parallel server has been given. Setting up a block operation counts as moving."""

    items: int = 0
    moving: float = 0.0
    serving: float = 0.0
    ends: float = 0.0


@attrs.define
class Meter:
    """Waiting, occupancy, the operations by their reason, the servers' work and the fingerprint."""

    colors: set[str] = attrs.Factory(set)
    fingerprint: Fingerprint = attrs.Factory(Fingerprint)
    reasons: defaultdict[tuple[str, str], int] = attrs.Factory(lambda: defaultdict(int))
    steps_waited: Distribution = attrs.Factory(Distribution)
    time_waited: Distribution = attrs.Factory(Distribution)
    responses: Distribution = attrs.Factory(Distribution)
    work: defaultdict[int, Work] = attrs.Factory(lambda: defaultdict(Work))
    overloaded: bool = False
    served: int = 0
    began: float = 0.0
    time: float = 0.0
    occupancy_sum: int = 0
    occupancy_max: int = 0
    occupancy_area: float = 0.0

    def count_arrival(self, item: Item, held: int, now: float) -> None:
        """Count an arrival that finds `held` items in the buffer."""
        self.colors.add(item.color)
        self.fingerprint.add(item.color)
        self.occupancy_sum += held
        if held > self.occupancy_max:
            self.occupancy_max = held
        if now:
            self.began = item.time if item.step == 1 else self.began
            self._pass_time(held, now)

    def count_end(self, held: int, now: float) -> None:
        """Count the end of the input, and judge whether the servers have kept up with it.

        One has not if it was given more work than there was time, or if it is behind by more than
        a quarter of that time, as it is when the overload begins late.
        """
        self.occupancy_sum += held
        self.occupancy_max = max(self.occupancy_max, held)
        span = now - self.began
        self.overloaded = span > 0 and any(
            work.moving + work.serving > span or work.ends - now > span / 4
            for work in self.work.values()
        )

    def count_operation(
        self, color: str, server: int | None, reason: str, held: int, now: float
    ) -> None:
        """Count an operation that takes effect at `now`, with `held` items buffered until then."""
        self.fingerprint.add((color, server))
        self.reasons["block" if server is None else "move", reason] += 1
        if now:
            self._pass_time(held, now)

    def count_service(self, items: list[Item], step: int, now: float, job: Job | None) -> None:
        """Count items that are served `now`, or by parallel servers in `job`."""
        count = len(items)
        self.served += count
        if count == 1 and items[0].step == step:  # a hit, or paging
            self.steps_waited.zeros += 1
        else:
            self.steps_waited.extend([step - item.step for item in items])
        if job is not None:
            self._count_job(job)
        elif now:
            self.time_waited.extend([now - item.time for item in items])
        else:
            self.time_waited.zeros += count

    def _count_job(self, job: Job) -> None:
        self.time_waited.extend([start - item.time for item, start, _ in job.services()])
        self.responses.extend([end - item.time for item, _, end in job.services()])
        work = self.work[job.server]
        work.items += len(job.items)
        work.moving += job.times[0] - job.starts
        work.serving += job.ends - job.times[0]
        work.ends = job.ends

    def _pass_time(self, held: int, now: float) -> None:
        self.occupancy_area += held * (now - self.time)
        self.time = now

    def duration(self) -> float:
        """Return the time from the first arrival to the end of the last service."""
        return max([self.time, *(work.ends for work in self.work.values())]) - self.began
