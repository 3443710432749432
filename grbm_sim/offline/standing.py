"""How a search for the optimum stands: its best bounds so far, and its time."""

import attrs

from grbm_sim.model.progress import Progress
from grbm_sim.offline.bracket import Solution
from grbm_sim.offline.clock import clock

_REPORT_EVERY = 0.05  # seconds


@attrs.define
class Standing:
    lower: int
    lower_method: str
    best: Solution
    best_method: str
    seconds: float
    deadline: float
    progress: Progress
    _reported: float = float("-inf")

    @property
    def is_open(self) -> bool:
        return self.lower < self.best.cost

    def raise_lower(self, bound: int, method: str) -> None:
        if bound > self.lower:
            self.lower, self.lower_method = bound, method

    def offer(self, solution: Solution | None, method: str) -> None:
        if solution is not None and solution.cost < self.best.cost:
            self.best, self.best_method = solution, method

    def time_left(self) -> float:
        """Return the seconds to the deadline, and report the bracket now and then."""
        now = clock()
        left = self.deadline - now
        if now > self._reported + _REPORT_EVERY:
            self._reported = now
            text = f"optimum: {self.lower:,} to {self.best.cost:,}"
            self.progress(self.seconds - max(0, left), self.seconds, text)
        return left
