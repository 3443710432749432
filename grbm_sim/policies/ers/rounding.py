"""Randomized rounding of y into block operations (Appendix B1)."""

import bisect
from collections.abc import Callable

import attrs

from grbm_sim.policies.ers.pools import HeavyPool, Lot, Pool
from grbm_sim.policies.ers.window import Window

Ask = tuple[str, int, str]  # a color, the step up to which its items must go, and who asks


@attrs.define
class Marks:
    """Where on a color's y its next firing of μ1 and its next token lie."""

    firing: float
    token: float
    lots: list[Lot] = attrs.Factory(list)


@attrs.define(eq=False)
class Rounding:
    """μ1, and with `strategies` also μ2 and μ3. It never looks at the buffer.

    A weight of 1 is 1/β of y. μ1 fires once in each such stretch, and a token is issued once in
    each N-th of it, both from a random offset, so that their expected numbers equal the weight.
    With `prompt`, a token is an event. Otherwise it waits until its color has one.
    """

    beta: float
    strategies: int
    draw: Callable[[], float]
    prompt: bool = False
    marks: dict[str, Marks] = attrs.Factory(dict)
    class_pools: dict[int, Pool] = attrs.Factory(dict)
    heavy: HeavyPool | None = None
    _fired: list[Ask] = attrs.Factory(list)
    _reached_mu2: list[Lot] = attrs.Factory(list)
    _reached_mu3: list[Lot] = attrs.Factory(list)

    def take_asks(self) -> list[Ask]:
        """Return the block operations that were asked for since the last call."""
        asks, self._fired = self._fired, []
        for name, lots in (("mu2", self._reached_mu2), ("mu3", self._reached_mu3)):
            if lots:
                asks += [(lot.color, lot.step, name) for lot in lots if lot.tokens]
                lots.clear()
        return asks

    def next_y(self, color: str) -> float:
        """Return the y at which the rounding next needs `color` brought up to date."""
        marks = self.marks[color]
        return min(marks.firing, marks.token) if self.prompt and self.strategies else marks.firing

    def round_whole(self, window: Window) -> None:
        """Round a jump of weight 1: μ1 fires whatever its offset, which stays as it was."""
        self._fired.append((window.color, window.batches[-1].step, "mu1"))

    def round_up_to(self, window: Window, y: float) -> None:
        """Fire μ1 if the color's y has passed its mark."""
        marks = self.marks.get(window.color)
        if marks is None:
            firing = (1 - self.draw()) / self.beta
            token = (1 - self.draw()) / self.beta / self.strategies if self.strategies else 0.0
            marks = self.marks[window.color] = Marks(firing, token)
        while marks.firing <= y:
            marks.firing += 1 / self.beta
            self.round_whole(window)

    def hand_out(self, window: Window, y: float) -> None:
        """Issue the color's tokens up to `y`, each for the items that were live at its y."""
        marks = self.marks[window.color]
        if not self.strategies or marks.token > y:
            return
        batches, spacing = window.batches, 1 / self.beta / self.strategies
        while marks.token <= y:
            after = bisect.bisect_left(batches, marks.token, key=lambda batch: batch.y)
            end = min(batches[after].y, y) if after < len(batches) else y
            tokens = int((end - marks.token) / spacing) + 1
            marks.token += tokens * spacing
            if after:  # weight from before the oldest live item stands for nothing
                batch = batches[after - 1]
                marks.lots.append(Lot(window.color, batch.rank, batch.step, tokens))
                self._deal(marks.lots[-1])
        if self.heavy is not None:
            self.heavy.refill()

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
        return Pool.empty(self.strategies, int(self.draw() * self.strategies), reached)

    def move_z(self, color: str, shift: float) -> None:
        """Drop the color's first `shift` of y, and take out its tokens.

        The token mark goes back to the start of what stays, so the next `hand_out` returns the
        tokens that are still in the window, in their new classes.
        """
        marks = self.marks[color]
        marks.firing -= shift
        if self.strategies:
            marks.token = (marks.token - shift) % (1 / self.beta / self.strategies)
        if marks.lots and self.heavy is not None:
            for size_class in dict.fromkeys(lot.size_class for lot in marks.lots):
                self.class_pools[size_class].remove_all(color)
                self.class_pools[size_class].balance()
            self.heavy.withdraw(marks.lots)
            self.heavy.refill()
            marks.lots = []
