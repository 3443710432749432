"""The base procedure, which keeps the buffer within b (Section III-A, Procedure 1).

An item is live from when it is buffered until it has surely been served. While more than b are
live, α rises. Each live item then gathers load at the rate n = min(rank, cap). Its rank is its
place among its color's live items, oldest first, and the cap is the number of live items less b'.
At load 1, the color's y jumps by ŷ, unless it has gained that much since the item came. Then y
grows exponentially. y counts fractions of a block operation, and rounding.py makes real ones of it.
Once y is 2/β, the items that have seen 1/β of it stop being live. The paper says that z_c moves:
z_c is the time after which the items of color c are live.

For example, take b = 3 and the items `a b a c`. Their ranks are 1, 1, 2 and 1, and the cap is 2.5.
The second `a` reaches load 1 first, at α = 0.5, and the y of `a` jumps by ŷ = 1/8. That is above
1/β = 1/40, so `a` is served and both its items stop being live. `b` and `c` keep their loads of
0.5.

There is no step size. Each color works out the α of its next event in closed form (window.py), and
a queue gives the earliest. One dual tick is a call of `advance`, and then one of `update` for each
window that `due` returns.
"""

import bisect

import attrs

from grbm_sim.model.constants import Constants
from grbm_sim.model.precision import TIE, UNITS_PER_ALPHA
from grbm_sim.policies.ers.color_queue import ColorQueue
from grbm_sim.policies.ers.constraint import LeftSide
from grbm_sim.policies.ers.rounding import Rounding
from grbm_sim.policies.ers.window import Window


@attrs.define
class TickOutcome:
    """What happened to one color in a dual tick, for the log.

    `jump` is the size of y's jump, and `dropped` counts the items that stopped being live. The
    `reason` is "jump", "tight" (a load reached 1, with no jump), "takeover" (another item now sets
    the speed of y), "rounding" (y reached a point that the rounding waits for), "cut" (y reached
    2/β), or "cap" (a new cap changed the rates).
    """

    reason: str
    jump: float = 0.0
    dropped: int = 0


@attrs.define(eq=False)
class BaseProcedure:
    """The live items and the y of all colors, and α.

    `live` counts the live items, and `windows` has each color's. A color is brought up to date only
    when it has an event. `left_side` is None in the count-only case, where y can never meet the
    constraint (see `Constants.is_count_only`).
    """

    constants: Constants
    rounding: Rounding
    alpha: int = 0
    live: int = 0
    windows: dict[str, Window] = attrs.Factory(dict)
    left_side: LeftSide | None = attrs.field(init=False)
    _counted_y: float = 0.0  # all y up to each window's anchor
    _queue: ColorQueue = attrs.Factory(ColorQueue)
    _untimed: dict[str, Window] = attrs.Factory(dict)  # with items that came since the last tick
    _large: dict[str, Window] = attrs.Factory(dict)  # general case: those a cap can affect
    _cap: float = attrs.field(init=False)
    _least_cap: float = attrs.field(init=False)
    _alpha_tie: int = attrs.field(init=False)
    _y_tie: float = attrs.field(init=False)
    _cut_at: float = attrs.field(init=False)

    def __attrs_post_init__(self) -> None:
        constants = self.constants
        self._cap = self._least_cap = constants.least_cap
        self.left_side = None if constants.is_count_only else LeftSide()
        self._alpha_tie = int(TIE / self._cap * UNITS_PER_ALPHA)  # so that loads tie within TIE
        self._y_tie = TIE * min(constants.jump, 1 / constants.beta)
        self._cut_at = 2 / constants.beta

    def total_y(self) -> float:
        """Return the sum of all y that has been added in the run."""
        growth = sum(window.y_at(self.alpha) - window.y for window in self.windows.values())
        return self._counted_y + growth

    def add(self, color: str, step: int, items: int = 1) -> None:
        """Make so many items of a color live, of which the newest came in `step`."""
        window = self.windows.get(color)
        if window is None:
            window = self.windows[color] = Window(color)
        window.add(step, self.alpha, items)
        self.live += items
        self._untimed[color] = window
        if self.left_side is not None:
            self._update_term(window)

    def clear(self, color: str) -> bool:
        """End the lives of all a color's items, as after a request or a move.

        Return whether the color had any y. If so, the rounding may now ask for block operations.
        """
        window = self.windows.pop(color, None)
        if window is None:
            return False
        y = self._count_growth(window) if window.rate else window.y
        self.live -= window.count
        self._untimed.pop(color, None)
        if window.timed:
            self._queue.cancel(color)
        if self.left_side is not None:
            window.clear()
            self._update_term(window)
        if y:
            self.rounding.move_z(color, y)
        return y > 0

    def violated(self) -> bool:
        """Tell whether α must rise: over b items are live, and y does not meet the constraint.

        In the general case this also brings the cap up to date.
        """
        if self.live <= self.constants.buffer:
            return False
        if self.left_side is None:
            return True
        cap = self.live - self.constants.reduced_buffer
        if cap != self._cap:
            self._cap = cap
            for window in self._large.values():
                self.left_side.update(window, self.alpha, cap)
        return not self.left_side.reaches(cap)

    def recap(self) -> list[Window]:
        """Apply the present cap to the rates of all windows. Return those that changed."""
        cap = self._cap
        changed = [w for w in self._large.values() if w.timed and w.cap != cap]
        # A rate is min(rank, cap), so it changes only if some rank is above the lower cap.
        changed = [window for window in changed if window.count > min(window.cap, cap)]
        for window in changed:
            y = self._count_growth(window)
            window.rerank(self.alpha, cap, 0, 0.0)
            window.grow_from(y, self.alpha, self._y_tie)
            self._plan(window)
        return changed

    def advance(self, deadline: int | None) -> int:
        """Raise α to the next event, or to `deadline` if that is sooner. Return the rise."""
        for window in self._untimed.values():
            window.time_new_groups(self._cap)
            self._plan(window)
        self._untimed.clear()
        target = self._queue.earliest()
        assert target is not None, "a live item always has an event ahead"
        if deadline is not None and deadline < target:
            target = deadline
        rise = max(target - self.alpha, 0)
        if self.left_side is not None:
            rise = self.left_side.rise_to_reach(self._cap, rise)
            self.left_side.advance(rise)
        self.alpha += rise
        return rise

    @property
    def horizon(self) -> int:
        """The last α that ties with the present one. Events up to it are handled now."""
        return self.alpha + self._alpha_tie

    def due(self) -> list[Window]:
        """Take out the windows with an event now, oldest item first. Each needs an `update`."""
        windows = list(map(self.windows.__getitem__, self._queue.pop_until(self.horizon)))
        if len(windows) > 1:
            windows.sort(key=lambda window: window.groups[0].step)
        return windows

    def update(self, window: Window) -> TickOutcome:
        """Handle all that is due for one color: its loads, y, the rounding and z.

        It runs in every tick, so its steps are not functions of their own.
        """
        jump = self.constants.jump
        share = 1 / self.constants.beta
        horizon = self.horizon

        # Count what y reaches by the horizon as reached now, or a tick could fail to advance.
        y = window.y
        tie = self._y_tie
        if window.rate:
            y = window.y_at(self.alpha)
            tie += window.y_at(horizon) - y

        # Find why the color is due. A load of 1 makes y jump, unless its item has seen ŷ already.
        newest_tight = window.tighten(horizon)
        outcome = TickOutcome("rounding")
        if newest_tight is not None:
            outcome.reason = "tight"
            if y - newest_tight < jump - tie:
                outcome.reason = "jump"
                outcome.jump = jump
        elif window.is_overtaken(y + tie):
            outcome.reason = "takeover"

        # A jump of 1/β is a whole block operation, after which no item of the color is live.
        if outcome.jump >= share * (1 - TIE):
            self._counted_y += jump
            outcome.dropped = window.count
            self.rounding.round_whole(window)
            self.clear(window.color)
            window.clear()
            return outcome

        # Otherwise y goes on. μ1 must see all of it before a cut takes a part away.
        y += outcome.jump
        self.rounding.round_up_to(window, y + tie)
        if y >= 2 * share - tie:
            self._cut(window, y, tie, outcome)
        elif outcome.reason != "rounding":
            self._counted_y += y - window.y
            window.grow_from(y, self.alpha, tie)
        if self.constants.strategies:
            self.rounding.hand_out(window, window.y_at(self.alpha) + tie)
        self._plan(window)
        return outcome

    def _cut(self, window: Window, y: float, tie: float, outcome: TickOutcome) -> None:
        """Keep only the latest 1/β of a color's y, and end the lives of the items before it."""
        shift = y - 1 / self.constants.beta
        self._counted_y += y - window.y
        kept_from = bisect.bisect_right(window.groups, shift + tie, key=lambda group: group.y)
        outcome.dropped = window.rerank(self.alpha, self._cap, kept_from, shift)
        outcome.reason = "jump" if outcome.jump else "cut"
        self.live -= outcome.dropped
        window.grow_from(y - shift, self.alpha, tie)
        self.rounding.move_z(window.color, shift)

    def _count_growth(self, window: Window) -> float:
        """Add a window's growth since its anchor to the total of y, and return its present y."""
        y = window.y_at(self.alpha)
        self._counted_y += y - window.y
        return y

    def _plan(self, window: Window) -> None:
        """Queue a window's next event."""
        if not window.count:
            self._queue.cancel(window.color)
        else:
            target = 0.0  # unused while y does not grow
            if window.rate:
                target = min(self.rounding.next_y(window), self._cut_at)
            self._queue.schedule(window.color, window.next_event(target))
        if self.left_side is not None:
            self._update_term(window)

    def _update_term(self, window: Window) -> None:
        """Update a window's term in the constraint, and note whether the cap can affect it."""
        assert self.left_side is not None
        self.left_side.update(window, self.alpha, self._cap)
        if window.count > self._least_cap:
            self._large[window.color] = window
        else:
            self._large.pop(window.color, None)
