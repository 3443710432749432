"""Bracketing the optimum within a time limit, by trying the methods from the quickest on."""

import contextlib
import math
from collections.abc import Iterable

from grbm_sim.common.countdown import Countdown, off_the_clock
from grbm_sim.common.limits import MAX_EXACT_ITEMS, require_range
from grbm_sim.common.progress import Progress, quiet
from grbm_sim.model.problem import Model
from grbm_sim.offline.belady import belady, paging_bound
from grbm_sim.offline.best_so_far import BestSoFar, Enough
from grbm_sim.offline.bracket import Bracket, operation_price
from grbm_sim.offline.exact.small_inputs import TooHardError, search
from grbm_sim.offline.numbering.arrays import Numbered, numbered

# Within these two limits, exact search in Python is done before compiled code could be loaded.
_PYTHON_STATES = 3000
_PYTHON_WORK = 200_000  # states × items
_PATIENCE = 0.3  # seconds, after which exact search must be on pace to finish


def exact_cost(colors: Iterable[str], model: Model, seconds: float | None = None) -> int:
    """Return the optimum of a small input. Raises `TooHardError` past `seconds` or a limit."""
    items = numbered(colors).items
    countdown = Countdown(seconds)

    def watch(_step: int) -> None:
        if countdown.passed:
            raise TooHardError(
                f"the exact optimum of {len(items):,} items at b = {model.buffer:,} takes too long "
                "for the time limit. Raise that, or lower b, the length or the colors."
            )

    if not model.buffer:
        return belady(items, model).cost
    return search(items.data, model, watch=None if seconds is None else watch).cost


def solve(
    colors: Iterable[str], model: Model, time_limit: float, progress: Progress = quiet
) -> Bracket:
    """Bracket the optimum in `time_limit` seconds. Belady's rule runs even if it takes longer."""
    solver = Solver(colors, model, time_limit, progress)
    solver.run()
    return solver.bracket


class Solver:
    """A search for the optimum. It has a valid `bracket` once it is made, and `run` narrows that.

    The bracket stays valid if `run` is interrupted. With `is_enough`, `run` stops as soon as that
    function accepts the lower and the upper bound.
    """

    def __init__(
        self,
        colors: Iterable[str] | Numbered,
        model: Model,
        time_limit: float,
        progress: Progress = quiet,
        is_enough: Enough | None = None,
    ) -> None:
        require_range("time_limit", time_limit, 0)
        countdown = Countdown(0.97 * time_limit)
        self._model = model
        self._greedy_tried = False
        self._compiled_tried = False
        self.input = colors if isinstance(colors, Numbered) else numbered(colors)
        first = belady(self.input.items, model)
        self._bounds = BestSoFar(
            lower=operation_price(model) * self.input.colors,
            lower_method="one operation a color",
            best=first,
            best_method="Belady's rule",
            countdown=countdown,
            progress=progress,
            is_enough=is_enough,
        )
        if model.buffer == 0:
            self._bounds.raise_lower(first.cost, "Belady's rule")

    @property
    def bracket(self) -> Bracket:
        """The best bounds so far, with the schedule behind the upper one."""
        known = self._bounds
        return Bracket(
            lower=known.lower,
            upper=known.best.cost,
            lower_method=known.lower_method,
            upper_method=known.best_method,
            decisions=known.best.decisions,
            names=self.input.names,
        )

    def run(self) -> None:
        """Narrow the bracket until it is closed or good enough, or the time is up."""
        known = self._bounds
        items = self.input.items
        model = self._model
        if known.is_open:
            known.raise_lower(paging_bound(items, model), "paging with k + b places")
        if known.is_open:
            for_exact = Countdown(known.time_left() / 4)
            self._try_in_python(for_exact.left)
            self._try_compiled(for_exact.left)
        if known.is_open and known.time_left() > 0:
            self.try_greedy(known.time_left() / 5)
        if known.is_open and known.time_left() > 0:
            with off_the_clock():
                from grbm_sim.offline.narrowing import narrow
            narrow(known, items, model)

    def try_greedy(self, seconds: float = math.inf) -> None:
        """Try as many of the greedy rules as can be started within `seconds`, unless that is done.

        A caller that wants all of them, whatever the time limit, does this before `run`.
        """
        if self._greedy_tried:
            return
        self._greedy_tried = True
        with off_the_clock():
            from grbm_sim.offline.greedy import METHOD, greedy

        known = self._bounds
        items = self.input.items
        until = known.time_left() - seconds
        found = greedy(items, self._model, known.best.cost, lambda: known.time_left() > until)
        known.offer(found, METHOD)

    def skip_compiled(self) -> None:
        """Leave the compiled exact search out of `run`, as the caller has tried it."""
        self._compiled_tried = True

    def _try_compiled(self, seconds: float) -> None:
        """Try the compiled exact search for at most `seconds`, unless that is done."""
        items = self.input.items
        is_wanted = self._bounds.is_open and not self._compiled_tried
        if not is_wanted or seconds <= 0 or len(items) > MAX_EXACT_ITEMS:
            return
        self._compiled_tried = True
        with off_the_clock():
            from grbm_sim.offline.exact.merging import solve_exactly

        solve_exactly(self._bounds, items, self._model, seconds)

    def _try_in_python(self, seconds: float) -> None:
        """Run exact search, and give up once it is not on pace to finish within `seconds`."""
        known = self._bounds
        items = self.input.items
        if seconds <= 0 or len(items) > MAX_EXACT_ITEMS:
            return
        states = min(_PYTHON_STATES, _PYTHON_WORK // len(items))
        left = known.time_left()

        def watch(step: int) -> None:
            spent = left - known.time_left()
            if spent > seconds or spent > _PATIENCE + seconds * step / len(items):
                raise TooHardError("exact search ran out of time.")

        with contextlib.suppress(TooHardError):
            known.offer(search(items.data, self._model, states, watch), "exact search")
            known.raise_lower(known.best.cost, "exact search")
