"""Collects what the replay page draws when its axis is time: a lane, or row, for each server."""

from collections import defaultdict
from typing import Any

from grbm_sim.eventlog.playback import Playback
from grbm_sim.model.events import Event
from grbm_sim.viewer.work_intervals import TimeRange, WorkInterval, work_of

_MOST_SERVERS = 256
_MIXED = -1  # in place of a color
_MOVING = 3  # the places of the two shares in an entry of a lane
_SERVING = 4


class ClockLanes:
    """Collects each server's work, and the buffer and the cost over time.

    A server's lane is a list of [start, end, color, share moving, share serving]. With `bins`, an
    entry stands for one of that many equal parts of `extent`.
    """

    def __init__(self, playback: Playback, extent: TimeRange, bins: int | None) -> None:
        self._playback = playback
        self._start = extent.start
        self._width = None if bins is None else extent.length / bins
        self._lanes: defaultdict[int, list[list[float]]] = defaultdict(list)
        self._levels: list[list[float]] = []

    def note(self, event: Event, color: int | None) -> None:
        """Add the work of the event that was just played. `color` is its color's number."""
        state = self._playback.replay.state
        levels = self._levels
        if levels and self._place(levels[-1][0]) == self._place(event.time):
            levels.pop()  # an instant, or a bin, shows only its last level
        levels.append([event.time, state.size, state.cost])
        for interval in work_of(event, self._playback):
            if interval.server >= _MOST_SERVERS:
                continue
            if self._width is None:
                shares = [int(interval.moving), int(not interval.moving)]
                self._lanes[interval.server].append(
                    [interval.start, interval.end, color or 0, *shares]
                )
            else:
                self._spread(interval, self._width)

    def _place(self, time: float) -> float:
        """Return the number of the bin that `time` is in, or without bins the time itself."""
        if self._width is None:
            return time
        return (time - self._start) // self._width

    def _spread(self, interval: WorkInterval, width: float) -> None:
        """Add an interval's work to each bin that it overlaps."""
        lane = self._lanes[interval.server]
        share = _MOVING if interval.moving else _SERVING
        first = max(0, int(self._place(interval.start)))
        last = int(self._place(interval.end))
        for place in range(first, last + 1):
            start = self._start + place * width
            if not lane or lane[-1][0] < start:
                lane.append([start, start + width, _MIXED, 0, 0])
            overlap = min(interval.end, start + width) - max(interval.start, start)
            lane[-1][share] += max(0, overlap) / width

    def collected(self) -> dict[str, Any]:
        """Return the lanes, and the [time, buffered items, cost] levels, for the page."""
        return {"lanes": sorted(self._lanes.items()), "levels": self._levels}
