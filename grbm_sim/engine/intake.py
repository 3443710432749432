"""From what a source yields to the items that the model takes."""

from grbm_sim.model.errors import InputError
from grbm_sim.model.limits import MAX_DURATION, MAX_TIME, require_range
from grbm_sim.model.problem import Arrival, Item, as_color
from grbm_sim.model.timing import Timing


class Intake:
    """Checks each arrival's color and times."""

    def __init__(self, timing: Timing) -> None:
        self.service_time = float(timing.service_time or 0)
        self._parallel = timing.is_parallel
        self._latest = 0.0

    def item(self, arrival: object, step: int, now: float) -> Item:
        """Return `arrival` as the item of `step`. One without a time comes `now`."""
        try:
            if not isinstance(arrival, Arrival):
                return Item(as_color(arrival), step, now, self.service_time)
            item = Item(as_color(arrival.color), step, now, self.service_time)
            if arrival.service_time is not None:
                require_range("its service time", arrival.service_time, 0, MAX_DURATION)
                if not self._parallel:
                    raise InputError("its service time needs parallel servers. Pass --parallel.")
                item.service_time = float(arrival.service_time)
            if arrival.time is not None:
                earliest = now if self._parallel else self._latest
                require_range("its time", arrival.time, earliest, MAX_TIME)
                item.time = self._latest = float(arrival.time)
        except InputError as error:
            raise InputError(f"item {step}: {error}") from None
        return item
