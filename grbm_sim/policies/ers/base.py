"""The base procedure (Section III-A, Procedure 1): the live items, α and the fractional y."""

import bisect

import attrs

from grbm_sim.model.constants import Constants
from grbm_sim.model.precision import TIE, UNITS_PER_ALPHA
from grbm_sim.policies.ers.agenda import Agenda
from grbm_sim.policies.ers.constraint import LeftSide
from grbm_sim.policies.ers.rounding import Rounding
from grbm_sim.policies.ers.window import Window


@attrs.define
class Change:
    """What happened to one color at one α."""

    reason: str
    jump: float = 0.0
    dropped: int = 0


@attrs.define(eq=False)
class BaseProcedure:
    """Raises α from event to event. A color is brought up to date only when it is touched.

    `left_side` is None on the hot path, where y can never satisfy the constraint.
    """

    constants: Constants
    rounding: Rounding
    alpha: int = 0
    live: int = 0
    windows: dict[str, Window] = attrs.Factory(dict)
    left_side: LeftSide | None = attrs.field(init=False)
    _settled_y: float = 0.0  # all y up to each window's anchor
    _agenda: Agenda = attrs.Factory(Agenda)
    _untimed: dict[str, Window] = attrs.Factory(dict)
    _large: dict[str, Window] = attrs.Factory(dict)  # off the hot path: those that a cap can bind
    _cap: float = attrs.field(init=False)
    _least_cap: float = attrs.field(init=False)
    _alpha_tie: int = attrs.field(init=False)
    _y_tie: float = attrs.field(init=False)
    _cut_at: float = attrs.field(init=False)

    def __attrs_post_init__(self) -> None:
        constants = self.constants
        self._cap = self._least_cap = constants.least_cap
        self.left_side = None if constants.on_hot_path else LeftSide()
        self._alpha_tie = int(TIE / self._cap * UNITS_PER_ALPHA)  # so that loads tie within TIE
        self._y_tie = TIE * min(constants.jump, 1 / constants.beta)
        self._cut_at = 2 / constants.beta

    def total_y(self) -> float:
        growth = sum(window.y_at(self.alpha) - window.y for window in self.windows.values())
        return self._settled_y + growth

    def add(self, color: str, step: int) -> None:
        """Make an item live."""
        window = self.windows.get(color)
        if window is None:
            window = self.windows[color] = Window(color)
        window.add(step, self.alpha)
        self.live += 1
        self._untimed[color] = window
        if self.left_side is not None:
            self._publish(window)

    def clear(self, color: str) -> bool:
        """Move z_c to now, after an integral operation. Tell whether the rounding took part."""
        window = self.windows.pop(color, None)
        if window is None:
            return False
        y = self._settle(window) if window.rate else window.y
        self.live -= window.count
        self._untimed.pop(color, None)
        if window.timed:
            self._agenda.cancel(color)
        if self.left_side is not None:
            window.clear()
            self._publish(window)
        if y:
            self.rounding.move_z(color, y)
        return y > 0

    def violated(self) -> bool:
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
        """Give the windows the coefficients of the present cap. Return those that changed."""
        cap = self._cap
        changed = [w for w in self._large.values() if w.timed and w.cap != cap]
        changed = [window for window in changed if window.count > min(window.cap, cap)]
        for window in changed:
            y = self._settle(window)
            window.rerank(self.alpha, cap, 0, 0.0)
            window.grow_from(y, self.alpha, self._y_tie)
            self._plan(window)
        return changed

    def advance(self, deadline: int | None) -> int:
        """Raise α to the next event, or to `deadline` if that is sooner. Return the rise."""
        for window in self._untimed.values():
            window.time_new_batches(self._cap)
            self._plan(window)
        self._untimed.clear()
        target = self._agenda.earliest()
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
        """The last α that counts as now."""
        return self.alpha + self._alpha_tie

    def due(self) -> list[Window]:
        """Return the windows with an event now, by their oldest item. Each needs `update`."""
        windows = list(map(self.windows.__getitem__, self._agenda.pop_until(self.horizon)))
        if len(windows) > 1:
            windows.sort(key=lambda window: window.batches[0].step)
        return windows

    def update(self, window: Window) -> Change:
        """Handle all that is due for one color: its loads, y, the rounding and z."""
        jump, share, tie = self.constants.jump, 1 / self.constants.beta, self._y_tie
        horizon = self.horizon
        # What y reaches by the horizon has happened. Without this, a tick could fail to advance.
        y = window.y
        if window.rate:
            tie += window.y_at(horizon) - (y := window.y_at(self.alpha))
        newest_tight = window.tighten(horizon)
        change = Change("rounding")
        if newest_tight is not None:
            change.reason = "tight"
            if y - newest_tight < jump - tie:
                change.reason, change.jump = "jump", jump
        elif window.is_overtaken(y + tie):
            change.reason = "takeover"
        if change.jump >= share * (1 - TIE):
            self._settled_y += jump
            change.dropped = window.count
            self.rounding.round_whole(window)
            self.clear(window.color)
            window.clear()
            return change
        y += change.jump
        self.rounding.round_up_to(window, y + tie)
        if y >= 2 * share - tie:
            self._cut(window, y, tie, change)
        elif change.reason != "rounding":
            self._settled_y += y - window.y
            window.grow_from(y, self.alpha, tie)
        if self.constants.strategies:
            self.rounding.hand_out(window, window.y_at(self.alpha) + tie)
        self._plan(window)
        return change

    def _cut(self, window: Window, y: float, tie: float, change: Change) -> None:
        """Move z_c so that only the latest 1/β of y stays."""
        shift = y - 1 / self.constants.beta
        self._settled_y += y - window.y
        kept_from = bisect.bisect_right(window.batches, shift + tie, key=lambda batch: batch.y)
        change.dropped = window.rerank(self.alpha, self._cap, kept_from, shift)
        change.reason = "jump" if change.jump else "cut"
        self.live -= change.dropped
        window.grow_from(y - shift, self.alpha, tie)
        self.rounding.move_z(window.color, shift)

    def _settle(self, window: Window) -> float:
        y = window.y_at(self.alpha)
        self._settled_y += y - window.y
        return y

    def _plan(self, window: Window) -> None:
        if not window.count:
            self._agenda.cancel(window.color)
        else:
            target = min(self.rounding.next_y(window), self._cut_at) if window.rate else 0.0
            self._agenda.schedule(window.color, window.next_event(target))
        if self.left_side is not None:
            self._publish(window)

    def _publish(self, window: Window) -> None:
        assert self.left_side is not None
        self.left_side.update(window, self.alpha, self._cap)
        if window.count > self._least_cap:
            self._large[window.color] = window
        else:
            self._large.pop(window.color, None)
