"""One color's live items, their loads, and the growth of its y (Procedure 1, lines 5 to 15).

An item is tight once its load has reached 1. Its suffix is the y added since it came. y grows at
the largest n × suffix among the tight items, where n is the item's rank, up to the cap. As a
function of y, each item's n × suffix is a straight line. The item with the highest line leads. A
newer item has a steeper line that starts later, so it can overtake the leader as y grows.
"""

import bisect
import heapq
import math

import attrs

from grbm_sim.model.precision import ALPHA_PER_UNIT, UNITS_PER_ALPHA

Line = tuple[float, float]  # a tight group's coefficient n, and the color's y when it came


@attrs.define
class ItemGroup:
    """Live items of a color that came with no tick between them, represented by the newest.

    They share a suffix, and the newest has the largest load, so the others never decide anything.
    """

    rank: int
    step: int
    y: float  # the color's y on arrival: the suffix is the color's y less this
    since: int
    load: float = 0.0  # as of α = `since`


@attrs.define(eq=False)
class Window:
    """What a color has gathered since its z last moved: `count` live items, and y.

    `y` is as of α = `anchor`. From there it is `base + (y - base) * exp(rate * dα)`, where `rate`
    is the leading group's n and `base` the y when that group came. While no group is tight, `rate`
    is 0. `envelope` has the lines that lead now or may later, by rising n.
    """

    color: str
    count: int = 0
    y: float = 0.0
    anchor: int = 0
    rate: float = 0.0
    base: float = 0.0
    cap: float = 0.0
    groups: list[ItemGroup] = attrs.Factory(list)
    timed: int = 0  # how many groups are in `loading` or were; a later one can still grow
    loading: list[tuple[int, int]] = attrs.Factory(list)  # heap of (α at load 1, group's index)
    envelope: list[Line] = attrs.Factory(list)

    def y_at(self, alpha: int) -> float:
        """Return y at `alpha`, if the color has no event before then."""
        if not self.rate:
            return self.y
        growth = math.expm1(self.rate * ((alpha - self.anchor) * ALPHA_PER_UNIT))
        return self.y + (self.y - self.base) * growth

    def add(self, step: int, alpha: int, items: int = 1) -> None:
        """Add so many live items, of which the newest came in `step`."""
        self.count += items
        if len(self.groups) > self.timed:
            newest = self.groups[-1]
            newest.rank, newest.step = self.count, step
        else:
            y = self.y_at(alpha) if self.rate else self.y  # spares most items the call
            self.groups.append(ItemGroup(self.count, step, y, alpha))

    def time_new_groups(self, cap: float) -> None:
        """Work out when the load of each group that is not yet timed will reach 1."""
        self.cap = cap
        for index in range(self.timed, len(self.groups)):
            self._time(index)
        self.timed = len(self.groups)

    def next_event(self, target: float) -> int:
        """Return the α at which a load reaches 1, the lead changes, or y reaches `target`."""
        if not self.rate:
            return self.loading[0][0]
        if len(self.envelope) > 1:
            target = min(target, _crossing(self.envelope[0], self.envelope[1]))
        wait = math.log1p(max(target - self.y, 0.0) / (self.y - self.base)) / self.rate
        alpha = self.anchor + int(wait * UNITS_PER_ALPHA)
        if self.loading:
            return min(alpha, self.loading[0][0])
        return alpha

    def tighten(self, horizon: int) -> float | None:
        """Make tight the groups whose load is 1 by `horizon`.

        Return the y at which the newest of them came, or None if there are none.
        """
        newest = None
        while self.loading and self.loading[0][0] <= horizon:
            _, index = heapq.heappop(self.loading)
            group = self.groups[index]
            self._add_line((min(group.rank, self.cap), group.y))
            if newest is None or group.y > newest:
                newest = group.y
        return newest

    def is_overtaken(self, y: float) -> bool:
        """Tell whether another line has caught up with the leading one at `y`."""
        lines = self.envelope
        return len(lines) > 1 and _crossing(lines[0], lines[1]) <= y

    def grow_from(self, y: float, alpha: int, tie: float) -> None:
        """Restart the exponential at (`alpha`, `y`), under the line that leads there."""
        while len(self.envelope) > 1 and self.is_overtaken(y + tie):
            del self.envelope[0]
        self.y, self.anchor = y, alpha
        if self.envelope:
            self.rate, self.base = self.envelope[0]
        else:
            self.rate = self.base = 0.0

    def rerank(self, alpha: int, cap: float, kept_from: int, shift: float) -> int:
        """Drop the groups before `kept_from` and lower all y by `shift`. Return the items lost.

        The rest keep their loads, and take their new ranks under `cap`.
        """
        dropped = self.groups[kept_from - 1].rank if kept_from else 0
        old_cap = self.cap
        old_timed = self.timed
        was_loading = {index for _, index in self.loading}

        self.count -= dropped
        self.cap = cap
        self.groups = self.groups[kept_from:]
        self.loading = []
        self.envelope = []
        for index, group in enumerate(self.groups):
            # The load up to now was gathered under the old rank and cap.
            group.load += min(group.rank, old_cap) * (alpha - group.since) * ALPHA_PER_UNIT
            group.since = alpha
            group.rank -= dropped
            group.y -= shift
            old_index = index + kept_from
            if old_index in was_loading or old_index >= old_timed:
                self._time(index)
            else:  # it was tight, and stays so
                self._add_line((min(group.rank, cap), group.y))
        self.timed = len(self.groups)
        return dropped

    def _time(self, index: int) -> None:
        group = self.groups[index]
        rate = group.rank if group.rank < self.cap else self.cap  # `min` is slower
        wait = (1 - group.load) / rate
        heapq.heappush(self.loading, (group.since + int(wait * UNITS_PER_ALPHA), index))

    def clear(self) -> None:
        """Forget all live items and all y."""
        self.count = self.timed = 0
        self.y = self.rate = self.base = 0.0
        self.groups.clear()
        self.loading.clear()
        self.envelope.clear()

    def _add_line(self, line: Line) -> None:
        """Put `line` on the upper envelope if it belongs there, and remove those it hides."""
        lines = self.envelope
        at = bisect.bisect_left(lines, line)
        if at and lines[at - 1][0] == line[0]:
            return  # an older group has the same n
        if at < len(lines) and lines[at][0] == line[0]:
            del lines[at]  # a newer group with the same n
        if 0 < at < len(lines) and _is_hidden(lines[at - 1], line, lines[at]):
            return
        lines.insert(at, line)
        # Remove the steeper neighbors that it hides, and then the flatter ones.
        while at + 2 < len(lines) and _is_hidden(line, lines[at + 1], lines[at + 2]):
            del lines[at + 1]
        while at >= 2 and _is_hidden(lines[at - 2], lines[at - 1], line):
            at -= 1
            del lines[at]


def _crossing(flat: Line, steep: Line) -> float:
    """Return the y at which `steep` overtakes `flat`."""
    flat_n, flat_start = flat
    steep_n, steep_start = steep
    return flat_start + steep_n * (steep_start - flat_start) / (steep_n - flat_n)


def _is_hidden(left: Line, middle: Line, right: Line) -> bool:
    """Tell whether `middle` is nowhere above both of the other lines."""
    return _crossing(middle, right) <= _crossing(left, middle)
