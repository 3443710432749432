"""Turns the fractional y into real block operations, at random (Appendix B1).

The weight of some y is βy, and a weight of 1 is worth one block operation. There are three
roundings, and a color is served when any of them asks.

μ1 draws an offset u in (0, 1] for each color. It fires, which is to ask for a block operation, when
the color's weight passes u, u + 1, u + 2 and so on. For example, with β = 40 and u = 0.3 it fires
at y = 0.0075, 0.0325, 0.0575. So an item that has seen 1/β = 0.025 of y has been served, whatever u
is.

That is enough if at most b items are live. If more are, enough of the live items must have been
served too, and μ2 and μ3 see to that. They keep N equally likely schedules, the strategies, of
which one is real. Weight is cut into tokens of 1/N, which are shared evenly among the strategies
(pools.py), and a token that reaches the real one asks for a block operation. A token stands for the
items of its color that were live at its y. If those number 2^i to 2^(i + 1) - 1, it is in class i.
μ2 shares each class by itself, and μ3 the 13N tokens that stand for the most items.

For example, let N = 8, and let eight colors each have one token in class 0. Under μ1 each is served
with probability 1/8, so it may be that none is. Under μ2 each strategy holds one of the tokens, so
one color is served for certain.

docs/background/corrections.md proves that this keeps the buffer within b.
"""

import bisect
import math
import operator
from collections.abc import Callable

import attrs

from grbm_sim.model.constants import Constants
from grbm_sim.policies.ers.pools import HeavyPool, Pool, TokenLot
from grbm_sim.policies.ers.window import Window

Ask = tuple[str, int, str]  # a color, the step up to which its items must go, and who asks
_RANK = operator.attrgetter("rank")
_Y = operator.attrgetter("y")

# Tokens that are rounded up are issued early, by this share of their class's weight, so that fewer
# ticks are needed. A color's weight is below 2, so it still has at most the 3N tokens of a class
# that the paper's Condition 4 allows.
_ADVANCE = 1 / 4


@attrs.define
class Thresholds:
    """The values of y at which a color's next firing of μ1 and its next token come.

    `lots` has the tokens that were issued to the color since its z last moved.
    """

    firing: float
    token: float
    # When rounding up, the class that `token` is in: the y where it began, and the rank above it.
    class_start: float = 0.0
    next_class: int = 1
    lots: list[TokenLot] = attrs.Factory(list)


@attrs.define(eq=False)
class Rounding:
    """The state of μ1, and if there are strategies, also of μ2 and μ3.

    It never looks at the buffer. It collects its wishes, and the policy gets them by `take_asks`.

    In the count-only case μ1 alone bounds the buffer. Tokens then have a random offset too, and are
    issued at their color's next event. In the general case they are issued on time. By default they
    are then rounded up: they start anew with each class, so that a color's tokens in a class never
    weigh less than its weight there.
    """

    constants: Constants
    draw: Callable[[], float]
    thresholds: dict[str, Thresholds] = attrs.Factory(dict)
    class_pools: dict[int, Pool] = attrs.Factory(dict)
    heavy: HeavyPool | None = None
    _fired: list[Ask] = attrs.Factory(list)
    _reached_mu2: list[TokenLot] = attrs.Factory(list)
    _reached_mu3: list[TokenLot] = attrs.Factory(list)
    _firing_gap: float = attrs.field(init=False)
    _token_gap: float = attrs.field(init=False)  # 0 if there are no tokens
    _prompt: bool = attrs.field(init=False)  # whether tokens are issued on time

    def __attrs_post_init__(self) -> None:
        constants = self.constants
        self._firing_gap = 1 / constants.beta
        self._token_gap = 0.0
        if constants.strategies:
            self._token_gap = self._firing_gap / constants.strategies
        self._prompt = constants.strategies > 0 and not constants.is_count_only

    def take_asks(self) -> list[Ask]:
        """Return the block operations that were asked for since the last call."""
        asks = self._fired
        self._fired = []
        if not (self._reached_mu2 or self._reached_mu3):
            return asks
        for name, lots in (("mu2", self._reached_mu2), ("mu3", self._reached_mu3)):
            if lots:
                asks += [(lot.color, lot.step, name) for lot in lots if lot.tokens]
                lots.clear()
        return asks

    def next_y(self, window: Window) -> float:
        """Return the y at which the rounding next needs a growing color brought up to date."""
        thresholds = self.thresholds[window.color]
        if not self._prompt:
            return thresholds.firing
        if self.constants.rounds_up and window.count >= thresholds.next_class:
            return 0.0  # at once: it is about to gather weight in a class where it has no token
        return min(thresholds.firing, thresholds.token)

    def round_whole(self, window: Window) -> None:
        """Fire μ1 for all of a color's live items, and leave its offset as it is.

        A jump of weight 1 needs only this, as it fires μ1 whatever the offset.
        """
        self._fired.append((window.color, window.groups[-1].step, "mu1"))

    def round_up_to(self, window: Window, y: float) -> None:
        """Fire μ1 for each of its thresholds up to `y`. The first call draws the offsets."""
        thresholds = self.thresholds.get(window.color)
        if thresholds is None:
            beta = self.constants.beta
            strategies = self.constants.strategies
            firing = (1 - self.draw()) / beta
            token = math.inf
            if strategies and not self.constants.rounds_up:
                token = (1 - self.draw()) / beta / strategies
            thresholds = self.thresholds[window.color] = Thresholds(firing, token)
        while thresholds.firing <= y:
            thresholds.firing += self._firing_gap
            self.round_whole(window)

    def hand_out(self, window: Window, y: float) -> None:
        """Issue the color's tokens up to `y`, each for the items that were live at its y."""
        thresholds = self.thresholds[window.color]
        lots = len(thresholds.lots)
        if self.constants.rounds_up:
            # `y` has a tie added, which only a y that grows is about to reach.
            reached = y if window.rate else window.y
            self._hand_out_by_class(window, thresholds, reached)
        else:
            while thresholds.token <= y:
                after = bisect.bisect_left(window.groups, thresholds.token, key=_Y)
                self._issue(window, thresholds, after, y)
        if len(thresholds.lots) > lots and self.heavy is not None:
            self.heavy.refill()

    def _hand_out_by_class(self, window: Window, thresholds: Thresholds, y: float) -> None:
        """Issue tokens that are rounded up: each class gets its first as soon as it has weight."""
        groups = window.groups
        # Each round finishes one class. Its weight ends where the first group of a higher class
        # came, and that of the last class ends at `y`.
        while True:
            above = bisect.bisect_left(groups, thresholds.next_class, key=_RANK)
            is_last_class = above == len(groups)
            if is_last_class:
                end = y
                if thresholds.token < y:
                    end += (y - thresholds.class_start) * _ADVANCE
            else:
                end = groups[above].y
            while thresholds.token < end:
                after = bisect.bisect_right(groups, thresholds.token, hi=above, key=_Y)
                self._issue(window, thresholds, after, end)
            if is_last_class:
                return
            thresholds.token = thresholds.class_start = end
            thresholds.next_class = 1 << groups[above].rank.bit_length()

    def _issue(self, window: Window, thresholds: Thresholds, after: int, y: float) -> None:
        """Issue the tokens that lie before the group `after`, or up to `y` if that is less."""
        groups = window.groups
        end = min(groups[after].y, y) if after < len(groups) else y
        tokens = int((end - thresholds.token) / self._token_gap) + 1
        thresholds.token += tokens * self._token_gap
        if after:  # weight from before the oldest live item stands for nothing
            group = groups[after - 1]
            thresholds.lots.append(TokenLot(window.color, group.rank, group.step, tokens))
            self._deal(thresholds.lots[-1])

    def _deal(self, lot: TokenLot) -> None:
        """Put a new lot into its class's pool, and offer it to the pool of μ3."""
        pool = self.class_pools.get(lot.size_class)
        if pool is None:
            pool = self.class_pools[lot.size_class] = self._new_pool(self._reached_mu2)
        pool.add(lot.color, lot, lot.tokens)
        pool.balance()
        if self.heavy is None:
            self.heavy = HeavyPool(self._new_pool(self._reached_mu3))
        self.heavy.add(lot)

    def _new_pool(self, reached: list[TokenLot]) -> Pool:
        strategies = self.constants.strategies
        return Pool.empty(strategies, int(self.draw() * strategies), reached)

    def move_z(self, color: str, shift: float) -> None:
        """Drop the color's first `shift` of y, and take out its tokens.

        The token threshold goes back to the start of the y that stays. So the next `hand_out`
        issues the tokens for that y again, in their new classes.
        """
        thresholds = self.thresholds[color]
        thresholds.firing -= shift
        if self.constants.rounds_up:
            thresholds.token = math.inf
            thresholds.next_class = 1
        elif self._token_gap:
            thresholds.token = (thresholds.token - shift) % self._token_gap
        if thresholds.lots and self.heavy is not None:
            for size_class in dict.fromkeys(lot.size_class for lot in thresholds.lots):
                self.class_pools[size_class].remove_all(color)
                self.class_pools[size_class].balance()
            self.heavy.withdraw(thresholds.lots)
            self.heavy.refill()
            thresholds.lots = []
