"""Checking what a source yields, and making items of it."""

from typing import Any

from grbm_sim.common.errors import InputError
from grbm_sim.common.limits import MAX_DURATION, MAX_TIME, require_range
from grbm_sim.model.problem import Arrival, Item, as_color
from grbm_sim.model.timed.timing import Timing


class Intake:
    """Checks each arrival's color and times. Its methods raise `InputError`."""

    def __init__(self, timing: Timing) -> None:
        self.service_time = float(timing.service_time or 0)
        self._parallel = timing.is_parallel
        self._latest = 0.0
        self._colors: set[str] = set()  # those that `item_now` has checked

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

    def item_now(self, color: Any, service_time: Any, step: int, now: float) -> Item:
        """Return an item that is put into a station `now`. Known colors take a quick check."""
        service = self.service_time if service_time is None else service_time
        is_usual = type(color) is str and color in self._colors and isinstance(service, float)
        if is_usual and 0 <= service <= MAX_DURATION and now <= MAX_TIME:
            return Item(color, step, float(now), float(service))
        item = self.item(Arrival(color, now, service_time), step, 0.0)
        self._colors.add(item.color)
        return item
