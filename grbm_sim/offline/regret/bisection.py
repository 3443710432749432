"""The search for a run's mistakes, from the earliest on.

The *value* of a position is the cost so far plus the least cost to come. It starts at the optimum,
ends at the run's cost, and never falls. An arrival leaves it as it is, and an operation raises it
by that operation's *regret*. So two positions of equal value have no mistake between them, and
bisection finds the next one.
"""

import contextlib

from grbm_sim.common.countdown import Countdown
from grbm_sim.common.plural import count
from grbm_sim.common.progress import Progress
from grbm_sim.offline.regret.history import History
from grbm_sim.offline.regret.mistake import Mistake
from grbm_sim.offline.regret.position import RunPosition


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
        self._start = RunPosition(history, 0, floor=0) if history.operations else None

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
        """All mistakes up to the end of this step are listed."""
        if not self.unexplained:
            return len(self._history.colors)
        return max(0, self._history.operations[self._judged].step - 1)

    @property
    def _level(self) -> int:
        """The value of the position before the first operation that is not yet judged."""
        return self.lower + self._regret

    def run(self) -> None:
        """Find the optimum and then the mistakes, until all are found or a value is not."""
        if self._start is None:
            return
        self._start.solve(max(0, self._countdown.left), self._progress)
        if self.lower < self.upper:
            return
        self._positions[0] = self._start
        with contextlib.suppress(_UnprovenError):
            while self._level < self._history.cost:
                self._skip_to_a_mistake()
                self._note_the_mistake()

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
        mistake = Mistake(
            seq=operation.seq,
            step=operation.step,
            regret=self._find_value(self._judged + 1) - self._level,
            did=operation.text,
            price=operation.price,
            reason=operation.reason,
            better=self._positions[self._judged].best_choice(),
        )
        self.mistakes.append(mistake)
        self._regret += mistake.regret
        self._judge_up_to(self._judged + 1)

    def _judge_up_to(self, index: int) -> None:
        self._judged = index
        self._history.settle(index)
        self._positions = {at: known for at, known in self._positions.items() if at >= index}

    def _find_value(self, index: int) -> int:
        """Return the value of the position before that operation, or raise `_UnprovenError`."""
        if index == len(self._history.operations):
            return self._history.cost
        if index not in self._positions:
            self._report()
            if self._countdown.passed:
                raise _UnprovenError
            position = RunPosition(self._history, index, floor=self._level)
            position.solve(max(0, self._countdown.left), lambda *_: self._report())
            if position.lower < position.upper:
                raise _UnprovenError
            self._positions[index] = position
        return self._positions[index].lower

    def _report(self) -> None:
        step = self._history.operations[self._judged].step
        status = f"review: {count(len(self.mistakes), 'mistake')} before step {step:,}"
        self._progress(step, len(self._history.colors), status)
