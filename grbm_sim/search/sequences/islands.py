"""Many searches side by side, which share a limit on time or on evaluations.

Each is called an island, as is usual for searches that never exchange what they have found.
"""

import functools
import math
from collections.abc import Iterable
from typing import Generic

from grbm_sim.common.countdown import Countdown
from grbm_sim.common.progress import Progress
from grbm_sim.common.watchdog import Watchdog
from grbm_sim.common.workers import Workers
from grbm_sim.search.sequences.annealing import SEARCH_SEEDS, G, SearchProblem, SearchTask, search

SELECTION_SEEDS = 24

_ISLANDS = 12  # fixed, so that the result does not depend on the number of cores
_NEVER = Watchdog(Countdown(None))


def _search_watched(watchdog: Watchdog, task: SearchTask[G]) -> tuple[tuple[float, G] | None, int]:
    return watchdog.call(lambda: search(task))


class Islands(Generic[G]):
    """Runs the searches in rounds, and keeps their best inputs. `spent` counts the evaluations."""

    def __init__(
        self,
        problem: SearchProblem[G],
        seconds: float | None,
        evaluations: int | None,
        progress: Progress,
    ) -> None:
        self._problem, self._progress, self._countdown = problem, progress, Countdown(seconds)
        self._budget = math.inf if evaluations is None else evaluations
        # The first evaluation is made here, so that bad input shows before any process starts.
        first, self.spent = search(SearchTask(problem, (0, _ISLANDS), None, 1, Countdown(None)))
        assert first is not None
        self._islands: list[tuple[float, G] | None] = [None] * _ISLANDS
        self._idle = [0] * _ISLANDS  # tasks since each island last got better
        self._retired = [first]

    def start_from(self, starts: Iterable[G], count: int = 3) -> None:
        """Start `count` islands from the best of these, and leave the rest to find their own."""
        seed = self._problem.scenario.seed
        score = self._problem.judge(range(seed, seed + SEARCH_SEEDS))
        scored = sorted(((score(genes, 0), genes) for genes in dict.fromkeys(starts)), reverse=True)
        for island, start in enumerate(scored[:count]):
            self._islands[_ISLANDS // count * island] = start

    def ranked(self, count: int = 8) -> list[tuple[float, G]]:
        """Return the `count` best inputs so far with their scores, the best first."""
        return sorted({*self._retired, *filter(None, self._islands)}, reverse=True)[:count]

    def _update(self, island: int, best: tuple[float, G] | None) -> None:
        before = self._islands[island]
        improved = before is None or best is None or best[0] > before[0]
        self._islands[island], self._idle[island] = best, 0 if improved else self._idle[island] + 1
        if best is not None and self._idle[island] >= self._problem.pace.patience:
            self._retired.append(best)
            self._islands[island] = None

    def _share_used(self) -> float:
        elapsed, seconds = self._countdown.elapsed, self._countdown.seconds
        return max(self.spent / self._budget, elapsed / seconds if seconds else 1)

    def search(self, pool: Workers, watchdog: Watchdog = _NEVER) -> None:
        """Search until a limit is reached or the policy crashes."""
        number, size = 0, self._problem.pace.task_size
        while self._share_used() < 1 and self.ranked()[0][0] < math.inf:
            number += 1
            left = int(min(self._budget - self.spent, _ISLANDS * size))
            tasks = [
                SearchTask(
                    self._problem, (number, i), start, min(size, left - i * size), self._countdown
                )
                for i, start in enumerate(self._islands[: math.ceil(left / size)])
            ]
            for position, (best, spent) in pool.map(
                functools.partial(_search_watched, watchdog), tasks
            ):
                self._update(position, best)
                self.spent += spent
                self._progress(self._share_used(), 1, f"best so far {self.ranked()[0][0]:.3f}")

    def finalist(self) -> G:
        """Choose among the islands' best on fresh seeds, where earlier luck is no help."""
        ranked = self.ranked()
        if ranked[0][0] in (0, math.inf):
            return ranked[0][1]
        first = self._problem.scenario.seed + SEARCH_SEEDS
        seeds = range(first, first + SELECTION_SEEDS)
        scored = (genes for score, genes in ranked if score)
        return max(scored, key=lambda genes: self._problem.judge(seeds)(genes, 0))
