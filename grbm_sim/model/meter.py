"""What is measured about a run beside its cost. Shadow runs do without."""

from collections import Counter

import attrs

from grbm_sim.model.distribution import Distribution
from grbm_sim.model.fingerprint import Fingerprint
from grbm_sim.model.problem import Item


@attrs.define
class Meter:
    """Waiting, occupancy, the operations by their reason, and the fingerprint."""

    colors: set[str] = attrs.Factory(set)
    fingerprint: Fingerprint = attrs.Factory(Fingerprint)
    reasons: Counter[tuple[str, str]] = attrs.Factory(Counter)
    steps_waited: Distribution = attrs.Factory(Distribution)
    time_waited: Distribution = attrs.Factory(Distribution)
    served: int = 0
    time: float = 0.0
    occupancy_sum: int = 0
    occupancy_max: int = 0
    occupancy_area: float = 0.0

    def count_arrival(self, color: str, held: int, now: float) -> None:
        """Count an arrival that finds `held` items in the buffer."""
        self.colors.add(color)
        self.fingerprint.add(color)
        self.count_occupancy(held)
        if now:
            self._pass_time(held, now)

    def count_occupancy(self, held: int) -> None:
        """Count a step that ended with `held` items in the buffer."""
        self.occupancy_sum += held
        if held > self.occupancy_max:
            self.occupancy_max = held

    def count_operation(
        self, color: str, server: int | None, reason: str, held: int, now: float
    ) -> None:
        """Count an operation that ends at `now`, with `held` items in the buffer until then."""
        self.fingerprint.add((color, server))
        self.reasons["block" if server is None else "move", reason] += 1
        if now:
            self._pass_time(held, now)

    def count_hit(self, item: Item, now: float) -> None:
        self.served += 1
        self.steps_waited.zeros += 1
        if now > item.time:
            self.time_waited.extend([now - item.time])
        else:
            self.time_waited.zeros += 1

    def count_service(self, items: list[Item], step: int, now: float) -> None:
        self.served += len(items)
        self.steps_waited.extend([step - item.step for item in items])
        if now:
            self.time_waited.extend([now - item.time for item in items])
        else:
            self.time_waited.zeros += len(items)

    def _pass_time(self, held: int, now: float) -> None:
        self.occupancy_area += held * (now - self.time)
        self.time = now
