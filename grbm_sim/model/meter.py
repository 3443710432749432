"""What is measured about a run beside its cost. Shadow runs have no meter."""

from collections import defaultdict

import attrs

from grbm_sim.common.distribution import Distribution
from grbm_sim.model.fingerprint import Fingerprint
from grbm_sim.model.problem import Item
from grbm_sim.model.timed.load import Overload
from grbm_sim.model.timed.queues import Job
from grbm_sim.model.timed.services import Services


@attrs.define
class Meter:
    """Counts waiting, occupancy and the operations by their reason, and keeps the fingerprint.

    With parallel servers, `services` has the waiting in time, and `time_waited` stays empty.
    """

    colors: set[str] = attrs.Factory(set)
    fingerprint: Fingerprint = attrs.Factory(Fingerprint)
    reasons: defaultdict[tuple[str, str], int] = attrs.Factory(lambda: defaultdict(int))
    steps_waited: Distribution = attrs.Factory(Distribution)
    time_waited: Distribution = attrs.Factory(Distribution)
    services: Services | None = None
    _final_overload: Overload | None = None  # as judged when the input ended
    _latest_reason: str = ""  # of the latest operation
    began: float = 0.0  # the first arrival
    ended: float | None = None  # the end of the input
    time: float = 0.0  # the latest arrival or operation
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
            if item.step == 1:
                self.began = item.time
            self.occupancy_area += held * (now - self.time)
            self.time = now
        if self.services is not None:
            self.services.load.count_arrival(item)

    def count_end(self, held: int, now: float) -> None:
        """Count the end of the input, and judge whether the servers have kept up with it."""
        self.occupancy_sum += held
        self.occupancy_max = max(self.occupancy_max, held)
        self.ended = now
        if self.services is not None:
            self._final_overload = self.services.load.overload(now)

    def overload(self, now: float) -> Overload | None:
        """Return what shows that parallel servers are overloaded, by `now` or the input's end."""
        if self.services is None or self.ended is not None:
            return self._final_overload
        return self.services.load.overload(now)

    def count_operation(
        self, color: str, server: int | None, reason: str, held: int, now: float
    ) -> None:
        """Count an operation that takes effect at `now`, with `held` items buffered until then."""
        self.fingerprint.add((color, server))
        self.reasons["block" if server is None else "move", reason] += 1
        self._latest_reason = reason
        if now:
            self.occupancy_area += held * (now - self.time)
            self.time = now

    def count_service(self, items: list[Item], step: int, now: float, job: Job | None) -> None:
        """Count items that are served `now`, or by parallel servers in `job`.

        They are a hit, or else those of the operation that was counted last.
        """
        count = len(items)
        if count == 1 and items[0].step == step:  # a hit, or paging
            self.steps_waited.zeros += 1
        else:
            self.steps_waited.extend([step - item.step for item in items])
        if job is not None and self.services is not None:
            self.services.add(job, self._latest_reason, now)
        elif now:
            self.time_waited.extend([now - item.time for item in items])
        else:
            self.time_waited.zeros += count
