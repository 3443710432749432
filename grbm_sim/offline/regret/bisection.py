"""The search for a run's mistakes, from the earliest on.

The *value* of a position is the cost so far plus the least cost to come. It starts at the optimum,
ends at the run's cost, and never falls. An arrival leaves it as it is, and an operation raises it
by that operation's *regret*. So two positions of equal value have no mistake between them, and
bisection finds the next one.
"""

import contextlib
import math
from typing import TYPE_CHECKING

from grbm_sim.common.countdown import Countdown, off_the_clock
from grbm_sim.common.plural import count
from grbm_sim.common.progress import Progress
from grbm_sim.model.state import State
from grbm_sim.offline.bracket import may_block, operation_price
from grbm_sim.offline.regret.history import History, LoggedOperation, Serving
from grbm_sim.offline.regret.mistake import Mistake, describe_mistake
from grbm_sim.offline.regret.position import RunPosition

if TYPE_CHECKING:  # importing it compiles or loads the search
    from grbm_sim.offline.regret.remembering import RememberingSearch

_WORTH_COMPILING = 60  # items in the run; a review solves about as many inputs


class _UnprovenError(Exception):
    """The value of a position was not found in time."""


class MistakeSearch:
    """Judges a run's operations in order. All that it holds stays true if `run` is interrupted.

    `lower` and `upper` bound the optimum.
    """

    def __init__(self, history: History, countdown: Countdown, progress: Progress) -> None:
        self.mistakes: list[Mistake] = []
        self._history = history
        self._countdown = countdown
        self._progress = progress
        self._judged = 0  # the operations before this index have no mistake but those listed
        self._regret = 0  # of the mistakes listed
        self._positions: dict[int, RunPosition] = {}  # whose values are known, by index
        self._start = self._position_before(0, floor=0) if history.operations else None
        self._remembering: RememberingSearch | None = None

    @property
    def lower(self) -> int:
        """No schedule costs less."""
        return self._history.cost if self._start is None else self._start.lower

    @property
    def upper(self) -> int:
        """Some schedule costs this much."""
        return self._history.cost if self._start is None else self._start.upper

    @property
    def unexplained(self) -> int:
        """The most regret that the operations not yet judged can have."""
        return self._history.cost - self.lower - sum(mistake.regret for mistake in self.mistakes)

    @property
    def reviewed_steps(self) -> int:
        """All mistakes up to the end of this step are listed. It is -1 if no step is reviewed.

        Step 0 is the policy's start, before any item.
        """
        if not self.unexplained:
            return len(self._history.colors)
        return self._history.operations[self._judged].step - 1

    @property
    def _level(self) -> int:
        """The value of the position before the first operation that is not yet judged."""
        return self.lower + self._regret

    def run(self) -> None:
        """Find the optimum and then the mistakes, until all are found or a value is not."""
        if self._start is None:
            return
        self._start.solve(Countdown(0), None, self._progress)  # the bounds that take no search
        if self.lower == self._history.cost:
            return
        self._remembering = self._load_search()
        if self.lower < self.upper:
            self._start.solve(self._countdown, self._remembering, self._progress)
        if self.lower < self.upper:
            return
        self._positions[0] = self._start
        with contextlib.suppress(_UnprovenError):
            while self._level < self._history.cost:
                self._skip_to_a_mistake()
                self._note_the_mistake()

    def _load_search(self) -> "RememberingSearch | None":
        """Return the compiled search, unless the solver is quicker or there is no time."""
        history = self._history
        is_short = len(history.colors) <= _WORTH_COMPILING
        if is_short or not history.model.buffer or self._countdown.passed:
            return None
        with off_the_clock():
            from grbm_sim.offline.regret.remembering import RememberingSearch

        # If the optimum took no search, later values mostly take none either. The solver then
        # gets them sooner than a wide search would.
        return RememberingSearch(history.items, history.model, is_narrow=self.lower == self.upper)

    def _skip_to_a_mistake(self) -> None:
        """Pass the operations without regret: in growing strides, and then by bisection."""
        end = len(self._history.operations)
        stride = 1
        beyond = min(self._judged + stride, end)
        while self._find_value(beyond) == self._level:
            self._judge_up_to(beyond)
            stride *= 2
            beyond = min(self._judged + stride, end)
        # The value is at the level at `_judged`, and above it at `beyond`.
        while beyond > self._judged + 1:
            middle = (self._judged + beyond) // 2
            if self._find_value(middle) == self._level:
                self._judge_up_to(middle)
            else:
                beyond = middle

    def _note_the_mistake(self) -> None:
        operation = self._history.operations[self._judged]
        position = self._positions[self._judged]
        regret = self._find_value(self._judged + 1) - self._level
        better = self._find_better(position, operation)
        self.mistakes.append(
            describe_mistake(self._history, position.state, operation, regret, better)
        )
        self._regret += regret
        self._judge_up_to(self._judged + 1)

    def _find_better(self, position: RunPosition, operation: LoggedOperation) -> Serving | None:
        """Return a choice with no regret, on the same color if one is, or None for waiting."""
        state = position.state
        color = operation.choice.color
        if position.is_at_the_end:
            return _choose_at_the_end(state, color)
        if not position.overflows:  # acting only on overflow loses nothing
            return None
        best = position.best_choice()
        if best.color == color:
            return best
        for way in _list_ways(self._history, state, color):
            if way != operation.choice and self._is_without_regret(way, state, operation):
                return way
        return best

    def _is_without_regret(self, way: Serving, state: State, instead_of: LoggedOperation) -> bool:
        after = state.twin()
        after.serve(way.color, way.server, instead_of.reason, now=0)
        paid = instead_of.paid_before + operation_price(state.model)
        # How far the value is above the level does not matter, so the ceiling is just above it.
        position = RunPosition(self._history, after, paid, self._level, ceiling=self._level + 1)
        return self._prove_value(position) == self._level

    def _judge_up_to(self, index: int) -> None:
        self._judged = index
        self._history.settle(index)
        self._positions = {at: known for at, known in self._positions.items() if at >= index}
        if self._remembering is not None:
            self._remembering.forget_before(self._history.operations[index - 1].step)

    def _position_before(self, index: int, floor: int) -> RunPosition:
        history = self._history
        paid = history.operations[index].paid_before
        return RunPosition(history, history.state_before(index), paid, floor, ceiling=history.cost)

    def _find_value(self, index: int) -> int:
        """Return the value of the position before that operation, or raise `_UnprovenError`."""
        if index == len(self._history.operations):
            return self._history.cost
        if index not in self._positions:
            position = self._position_before(index, floor=self._level)
            self._prove_value(position)
            self._positions[index] = position
        return self._positions[index].lower

    def _prove_value(self, position: RunPosition) -> int:
        """Return a position's value, or raise `_UnprovenError`."""
        self._report()
        if self._countdown.passed:
            raise _UnprovenError
        position.solve(self._countdown, self._remembering, lambda *_: self._report())
        if position.lower < position.upper:
            raise _UnprovenError
        return position.lower

    def _report(self) -> None:
        step = self._history.operations[self._judged].step
        status = f"review: {count(len(self.mistakes), 'mistake')} before step {step:,}"
        self._progress(step, len(self._history.colors), status)


def _list_ways(history: History, state: State, color: str) -> list[Serving]:
    """Return ways to serve `color`, one of which is as good as any. The likeliest are first."""
    if None in state.servers:
        return [Serving(color, state.servers.index(None))]
    idle_for = {
        server: history.steps_to_next(held, state.step) or math.inf
        for held, server in state.server_of.items()
    }
    servers = sorted(idle_for, key=idle_for.__getitem__, reverse=True)
    ways = [Serving(color, server) for server in servers]
    if ways and idle_for[servers[0]] == math.inf:  # that server is needed no more
        return ways[:1]
    if not state.model.buffer:  # by Belady's rule
        ways = ways[:1]
    if may_block(state.model) and color in state.buffer:
        ways.append(Serving(color, None))
    return ways


def _choose_at_the_end(state: State, color: str) -> Serving | None:
    """With no item to come, any move to a buffered color is best. Prefer one to `color`."""
    if not state.buffer:
        return None
    if color not in state.buffer:
        color = next(iter(state.buffer))
    return Serving(color, 0 if state.servers else None)
