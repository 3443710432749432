"""Bounds on an input's optimum, narrowed only as far as a question about it needs.

A question is *decided* when it has the same answer for every whole number between the bounds. So
`ratio > 8` is decided by any schedule that costs less than an eighth of the policy's cost.
"""

import contextlib
import functools
from collections.abc import Callable, Sequence

from grbm_sim.common.countdown import Countdown
from grbm_sim.common.limits import MAX_ITEMS_IN_MEMORY
from grbm_sim.model.problem import Model
from grbm_sim.offline.best_so_far import Enough
from grbm_sim.offline.exact.small_inputs import TooHardError, search
from grbm_sim.offline.numbering.arrays import numbered
from grbm_sim.offline.solver import Solver

# A small input gets its exact optimum, needed or not. Small means that exact search takes no more
# than so many states times items, for each second of the limit: at most a tenth of that time.
_EXACT_WORK = 30_000
_EXACT_STATES = 3000


class LazyOptimum:
    """`lower` <= the optimum of `colors` <= `upper`. All questions share `seconds` of search."""

    def __init__(self, colors: Sequence[str], model: Model, seconds: float) -> None:
        self._input = numbered(colors)
        self._model = model
        self._countdown = Countdown(seconds)
        solver = Solver(self._input, model, 0)
        self.lower = solver.bracket.lower
        self.upper = solver.bracket.upper
        states = int(min(_EXACT_STATES, _EXACT_WORK * seconds / len(colors)))
        if self.lower < self.upper and states:
            with contextlib.suppress(TooHardError):
                self.lower = self.upper = search(self._input.items.data, model, states).cost

    def decide(self, holds_at: Callable[[int], bool]) -> bool | None:
        """Return what `holds_at` says of the true optimum, or None if time runs out before."""

        @functools.cache
        def verdict(lower: int, upper: int) -> bool | None:
            lower = max(lower, self.lower)
            upper = min(upper, self.upper)
            answer = holds_at(upper)
            if all(holds_at(optimum) == answer for optimum in range(lower, upper)):
                return answer
            return None

        if verdict(self.lower, self.upper) is None:
            self.narrow(lambda lower, upper: verdict(lower, upper) is not None)
        return verdict(self.lower, self.upper)

    def narrow(self, is_enough: Enough | None = None) -> None:
        """Search until the bounds meet, `is_enough` accepts them, or the time is up."""
        if self.lower == self.upper:
            return
        seconds = max(0.0, self._countdown.left)
        if len(self._input.items) > MAX_ITEMS_IN_MEMORY:  # only the quick bounds will do
            seconds = 0.0
        solver = Solver(self._input, self._model, seconds, is_enough=is_enough)
        solver.try_greedy()
        solver.run()
        self.lower = max(self.lower, solver.bracket.lower)
        self.upper = min(self.upper, solver.bracket.upper)
