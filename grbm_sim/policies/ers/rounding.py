"""Randomized rounding of y into block operations (Appendix B1)."""

import bisect
import math
import operator
from collections.abc import Callable

import attrs

from grbm_sim.model.constants import Constants
from grbm_sim.policies.ers.pools import HeavyPool, Lot, Pool
from grbm_sim.policies.ers.window import Window

Ask = tuple[str, int, str]  # a color, the step up to which its items must go, and who asks
_RANK, _Y = operator.attrgetter("rank"), operator.attrgetter("y")

# Tokens that are rounded up run ahead by this share of their class's weight, so that not each of
# them takes a tick. A color's weight is below 2, so it has at most the 3N of Condition 4.
_ADVANCE = 1 / 4


@attrs.define
class Marks:
    """Where on a color's y its next firing of μ1 and its next token lie."""

    firing: float
    token: float
    # When rounding up, the class that `token` is in: the y where it began, and the rank above it.
    class_start: float = 0.0
    next_class: int = 1
    lots: list[Lot] = attrs.Factory(list)


@attrs.define(eq=False)
class Rounding:
    """μ1, and with `strategies` also μ2 and μ3. It never looks at the buffer.

    A weight of 1 is 1/β of y. μ1 fires once in each such stretch, from a random offset, and a
    token is issued once in each N-th of it.

    On the hot path μ1 alone bounds the buffer. Tokens have a random offset too, and wait until
    their color has an event. Elsewhere they are issued on time, and start anew with each class, so
    that a color's tokens in a class never fall short of its weight there.
    """

    constants: Constants
    draw: Callable[[], float]
    marks: dict[str, Marks] = attrs.Factory(dict)
    class_pools: dict[int, Pool] = attrs.Factory(dict)
    heavy: HeavyPool | None = None
    _fired: list[Ask] = attrs.Factory(list)
    _reached_mu2: list[Lot] = attrs.Factory(list)
    _reached_mu3: list[Lot] = attrs.Factory(list)
    _firing_gap: float = attrs.field(init=False)
    _token_gap: float = attrs.field(init=False)  # 0 if there are no tokens
    _prompt: bool = attrs.field(init=False)

    def __attrs_post_init__(self) -> None:
        constants = self.constants
        self._firing_gap = 1 / constants.beta
        self._token_gap = constants.strategies and self._firing_gap / constants.strategies
        self._prompt = constants.strategies > 0 and not constants.on_hot_path

    def take_asks(self) -> list[Ask]:
        """Return the block operations that were asked for since the last call."""
        asks, self._fired = self._fired, []
        if not (self._reached_mu2 or self._reached_mu3):
            return asks
        for name, lots in (("mu2", self._reached_mu2), ("mu3", self._reached_mu3)):
            if lots:
                asks += [(lot.color, lot.step, name) for lot in lots if lot.tokens]
                lots.clear()
        return asks

    def next_y(self, window: Window) -> float:
        """Return the y at which the rounding next needs a growing color brought up to date."""
        marks = self.marks[window.color]
        if not self._prompt:
            return marks.firing
        if self.constants.rounds_up and window.count >= marks.next_class:
            return 0.0  # at once: it is about to gather weight in a class where it has no token
        return min(marks.firing, marks.token)

    def round_whole(self, window: Window) -> None:
        """Round a jump of weight 1: μ1 fires whatever its offset, which stays as it was."""
        self._fired.append((window.color, window.batches[-1].step, "mu1"))

    def round_up_to(self, window: Window, y: float) -> None:
        """Fire μ1 if the color's y has passed its mark."""
        marks = self.marks.get(window.color)
        if marks is None:
            beta, strategies = self.constants.beta, self.constants.strategies
            firing, token = (1 - self.draw()) / beta, math.inf
            if strategies and not self.constants.rounds_up:
                token = (1 - self.draw()) / beta / strategies
            marks = self.marks[window.color] = Marks(firing, token)
        while marks.firing <= y:
            marks.firing += self._firing_gap
            self.round_whole(window)

    def hand_out(self, window: Window, y: float) -> None:
        """Issue the color's tokens up to `y`, each for the items that were live at its y."""
        marks = self.marks[window.color]
        lots = len(marks.lots)
        if self.constants.rounds_up:
            self._hand_out_by_class(window, marks, y if window.rate else window.y)
        else:
            while marks.token <= y:
                self._issue(
                    window, marks, bisect.bisect_left(window.batches, marks.token, key=_Y), y
                )
        if len(marks.lots) > lots and self.heavy is not None:
            self.heavy.refill()

    def _hand_out_by_class(self, window: Window, marks: Marks, y: float) -> None:
        batches = window.batches
        while True:
            above = bisect.bisect_left(batches, marks.next_class, key=_RANK)
            end = batches[above].y if above < len(batches) else y
            if above == len(batches) and marks.token < y:
                end += (y - marks.class_start) * _ADVANCE
            while marks.token < end:
                after = bisect.bisect_right(batches, marks.token, hi=above, key=_Y)
                self._issue(window, marks, after, end)
            if above == len(batches):
                return
            marks.token = marks.class_start = end
            marks.next_class = 1 << batches[above].rank.bit_length()

    def _issue(self, window: Window, marks: Marks, after: int, y: float) -> None:
        """Issue the tokens that lie before the batch `after`, or up to `y` if that is less."""
        batches = window.batches
        end = min(batches[after].y, y) if after < len(batches) else y
        tokens = int((end - marks.token) / self._token_gap) + 1
        marks.token += tokens * self._token_gap
        if after:  # weight from before the oldest live item stands for nothing
            batch = batches[after - 1]
            marks.lots.append(Lot(window.color, batch.rank, batch.step, tokens))
            self._deal(marks.lots[-1])

    def _deal(self, lot: Lot) -> None:
        pool = self.class_pools.get(lot.size_class)
        if pool is None:
            pool = self.class_pools[lot.size_class] = self._new_pool(self._reached_mu2)
        pool.add(lot.color, lot, lot.tokens)
        pool.balance()
        if self.heavy is None:
            self.heavy = HeavyPool(self._new_pool(self._reached_mu3))
        self.heavy.add(lot)

    def _new_pool(self, reached: list[Lot]) -> Pool:
        strategies = self.constants.strategies
        return Pool.empty(strategies, int(self.draw() * strategies), reached)

    def move_z(self, color: str, shift: float) -> None:
        """Drop the color's first `shift` of y, and take out its tokens.

        The token mark goes back to the start of what stays, so the next `hand_out` returns the
        tokens that are still in the window, in their new classes.
        """
        marks = self.marks[color]
        marks.firing -= shift
        if self.constants.rounds_up:
            marks.token, marks.next_class = math.inf, 1
        elif self._token_gap:
            marks.token = (marks.token - shift) % self._token_gap
        if marks.lots and self.heavy is not None:
            for size_class in dict.fromkeys(lot.size_class for lot in marks.lots):
                self.class_pools[size_class].remove_all(color)
                self.class_pools[size_class].balance()
            self.heavy.withdraw(marks.lots)
            self.heavy.refill()
            marks.lots = []
