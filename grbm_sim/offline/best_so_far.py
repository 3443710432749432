"""The best bounds that a search for the optimum has found so far, and its time limit."""

from collections.abc import Callable

import attrs

from grbm_sim.common.countdown import Countdown
from grbm_sim.common.progress import Progress
from grbm_sim.offline.bracket import Solution

_REPORT_EVERY = 0.05  # seconds
PATIENCE = 0.1  # the share of its time in which a search may be behind its pace

# Tells from a lower and an upper bound whether the caller's question is answered.
Enough = Callable[[int, int], bool]


def is_on_pace(countdown: Countdown, done: float) -> bool:
    """Tell whether a search that has done this share of its steps can hope to finish in time."""
    return countdown.elapsed < countdown.seconds * min(1, PATIENCE + done)


@attrs.define
class BestSoFar:
    """A `lower` bound and the `best` schedule, each with the name of the method that gave it."""

    lower: int
    lower_method: str
    best: Solution
    best_method: str
    countdown: Countdown
    progress: Progress
    is_enough: Enough | None = None
    _reported: float = float("-inf")

    @property
    def is_open(self) -> bool:
        """Whether the bounds have still to be narrowed."""
        if self.lower >= self.best.cost:
            return False
        return self.is_enough is None or not self.is_enough(self.lower, self.best.cost)

    def raise_lower(self, bound: int, method: str) -> None:
        """Take `bound` as the lower bound, if it is higher."""
        if bound > self.lower:
            self.lower = bound
            self.lower_method = method

    def offer(self, solution: Solution | None, method: str) -> None:
        """Take `solution` as the best schedule, if it is cheaper."""
        if solution is not None and solution.cost < self.best.cost:
            self.best = solution
            self.best_method = method

    def time_left(self) -> float:
        """Return the seconds that remain, and report the bracket now and then."""
        now = self.countdown.elapsed
        seconds = self.countdown.seconds
        if now > self._reported + _REPORT_EVERY:
            self._reported = now
            text = f"optimum: {self.lower:,} to {self.best.cost:,}"
            self.progress(min(now, seconds), seconds, text)
        return seconds - now
