"""The least ratio of any deterministic policy, as the value of a game, and both sides' strategies.

An adversary picks each item, and the policy answers with an operation if the buffer overflows. A
position is the policy's holding and the work function, which sums up the optimum's options.

To test a ratio r = p/q, let an item gain the adversary q × the policy's cost - p × the rise of the
optimum. A *potential* Φ gives each position a number. Let TΦ be the most, over colors, of the
least, over answers, of that gain + Φ afterwards. If Φ ≥ TΦ, the total gain is bounded, so some
policy attains r. If Ψ ≤ TΨ for a potential Ψ, an adversary forces r. Only the value has both.
"""

import functools
from collections.abc import Callable, Iterator
from fractions import Fraction
from typing import TypeVar

import attrs
import numpy as np
from numpy.typing import NDArray

from grbm_sim.common.errors import InputError
from grbm_sim.model.problem import Model
from grbm_sim.offline.game.holdings import SERVER, Holding, answers
from grbm_sim.offline.game.work_functions import (
    Monitor,
    WorkFunctions,
    operations,
    work_functions,
)

T = TypeVar("T")
Potential = NDArray[np.int32]  # by holding and work function

_NEVER = -(2**30)


@attrs.frozen(eq=False)
class Game:
    """A solved game: its value `ratio`, and the two potentials that give the strategies.

    Its colors are numbers, which `advance` reassigns after each item.
    """

    model: Model
    functions: WorkFunctions
    ratio: Fraction
    upper: Potential  # Φ
    lower: Potential  # Ψ

    @property
    def colors(self) -> int:
        """The number of colors that the game is played with."""
        return len(self.functions.orders[0])

    def advance(self, function: int, names: list[T], color: int) -> tuple[int, list[T]]:
        """Return the work function after an item, and what the colors' numbers then stand for."""
        order = self.functions.orders[self.functions.renaming[function, color]]
        return int(self.functions.successor[function, color]), [names[old] for old in order]

    def answer(self, function: int, holding: Holding, color: int) -> Holding:
        """Return the best holding to have after an item."""
        _, options = answers(holding, color, self.model)
        return min(options, key=functools.partial(self._look_up_after, self.upper, function, color))

    def request(self, function: int, holding: Holding) -> int:
        """Return the adversary's best color. It is one without a server, so that costs go on."""

        def gain(color: int) -> int:
            price, options = answers(holding, color, self.model)
            rise = int(self.functions.rise[function, color])
            later = min(
                self._look_up_after(self.lower, function, color, option) for option in options
            )
            return self.ratio.denominator * price - self.ratio.numerator * rise + later

        return max((color for color, value in enumerate(holding) if value != SERVER), key=gain)

    def _look_up_after(
        self, potential: Potential, function: int, color: int, holding: Holding
    ) -> int:
        table = self.functions
        number = table.renamed[table.renaming[function, color], table.holdings.number[holding]]
        return int(potential[number, table.successor[function, color]])


def require_contest(model: Model, colors: int) -> None:
    """Raise `InputError` unless there are more colors than servers, so that there is a choice."""
    if colors <= model.servers:
        raise InputError(
            f"with colors={colors} and k={model.servers}, every color can keep a server. "
            f"Use at least {model.servers + 1} colors."
        )


def solve_game(
    model: Model,
    colors: int,
    monitor: Monitor = lambda functions: None,
    proved: Callable[[Fraction], object] = lambda lower_bound: None,
) -> Game:
    """Solve the game of so many colors. `proved` is told each lower bound on its value.

    The value is found by a binary search over fractions, down the Stern-Brocot tree.
    """
    require_contest(model, colors)
    potentials = _Potentials(model, work_functions(model, colors, monitor), monitor)
    # The value lies strictly between these two, each a numerator and a denominator.
    below = (0, 1)
    above = (1, 0)
    while True:
        mediant = below[0] + above[0], below[1] + above[1]
        ratio = Fraction(*mediant)
        upper = potentials.upper_potential(ratio)
        if upper is None:
            below = mediant
            proved(ratio)
            continue
        lower = potentials.lower_potential(ratio)
        if lower is not None:
            return Game(model, potentials.functions, ratio, upper, lower)
        above = mediant


@functools.lru_cache(maxsize=4)
def cached_solution(model: Model, colors: int | None) -> Game:
    """Return a run's game, of k + 2 colors by default. No clock limits it, so runs agree."""
    return solve_game(model, colors or model.servers + 2)


class _Potentials:
    """Finds the two potentials for a ratio, if they exist, by iterating T from 0.

    A potential only moves away from 0. The nearest solution, if there is one, is still 0 somewhere.
    So there is none once every position has moved.
    """

    def __init__(self, model: Model, functions: WorkFunctions, monitor: Monitor) -> None:
        self.functions = functions
        self._monitor = monitor
        holdings = functions.holdings
        count = len(functions.successor)
        self._shape = len(holdings.listed), count
        self._afterwards = [
            (functions.renamed[renaming].T * count + successor).astype(np.int32, order="C")
            for renaming, successor in zip(functions.renaming.T, functions.successor.T, strict=True)
        ]
        self._hits = np.array(holdings.listed).T == SERVER
        self._unasked = [
            (index, cost, holdings.number[after])
            for index, holding in enumerate(holdings.listed)
            for cost, after in operations(holding, model)
        ]

    def _compute_gains(self, potential: Potential, ratio: Fraction) -> Iterator[Potential]:
        """Yield, for each color, the least over the answers of gain + potential."""
        holdings = self.functions.holdings
        for color, afterwards in enumerate(self._afterwards):
            self._monitor(self._shape[1])
            later = potential.take(afterwards) - ratio.numerator * self.functions.rise[:, color]
            least = functools.reduce(np.minimum, (later[row] for row in holdings.successors[color]))
            yield least + ratio.denominator * holdings.prices[color][:, None]

    def upper_potential(self, ratio: Fraction) -> Potential | None:
        """Return a Φ ≥ TΦ, or None if no policy attains `ratio`."""
        potential = np.zeros(self._shape, np.int32)
        while potential.min() == 0:
            raised = functools.reduce(np.maximum, self._compute_gains(potential, ratio), potential)
            if np.array_equal(raised, potential):
                return potential
            potential = raised
        return None

    def lower_potential(self, ratio: Fraction) -> Potential | None:
        """Return a Ψ ≤ TΨ, or None if no adversary forces `ratio`.

        No operation lowers Ψ by more than it costs, so it also holds against policies that act
        before an overflow.
        """
        potential = np.zeros(self._shape, np.int32)
        while potential.max() == 0:
            lowered = np.full(self._shape, _NEVER, np.int32)
            for hits, gains in zip(self._hits, self._compute_gains(potential, ratio), strict=True):
                gains[hits] = _NEVER
                np.maximum(lowered, gains, out=lowered)
            np.minimum(lowered, potential, out=lowered)
            for before, cost, after in self._unasked:
                row = lowered[before]
                np.minimum(row, lowered[after] + ratio.denominator * cost, out=row)
            if np.array_equal(lowered, potential):
                return potential
            potential = lowered
        return None
