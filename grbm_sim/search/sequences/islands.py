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
from grbm_sim.search.sequences.annealing import (
    SEARCH_SEEDS,
    Candidate,
    G,
    SearchProblem,
    SearchTask,
    search,
    sort_best_first,
)

SELECTION_SEEDS = 24

_ISLANDS = 12  # fixed, so that the result does not depend on the number of cores
_GIVEN_STARTS = 3  # the islands that start from given inputs
_FINALISTS = 8
_NEVER = Watchdog(Countdown(None))


def _search_watched(watchdog: Watchdog, task: SearchTask[G]) -> tuple[Candidate[G] | None, int]:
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
        self._problem = problem
        self._progress = progress
        self._countdown = Countdown(seconds)
        self._budget = math.inf if evaluations is None else evaluations
        # The first evaluation is made here, so that bad input shows before any process starts.
        task = SearchTask(
            problem, key=(0, _ISLANDS), start=None, evaluations=1, countdown=Countdown(None)
        )
        first, self.spent = search(task)
        assert first is not None
        self._islands: list[Candidate[G] | None] = [None] * _ISLANDS
        self._idle = [0] * _ISLANDS  # tasks since each island last got better
        self._retired = [first]

    def start_from(self, starts: Iterable[G]) -> None:
        """Start a few islands from the best of these, and leave the rest to find their own."""
        seed = self._problem.scenario.seed
        judge = self._problem.judge(range(seed, seed + SEARCH_SEEDS))
        scored = sort_best_first(map(judge, dict.fromkeys(starts)))
        for island, start in enumerate(scored[:_GIVEN_STARTS]):
            self._islands[_ISLANDS // _GIVEN_STARTS * island] = start

    def ranked(self) -> list[Candidate[G]]:
        """Return the best few inputs so far, the best first."""
        return sort_best_first({*self._retired, *filter(None, self._islands)})[:_FINALISTS]

    def _update(self, island: int, best: Candidate[G] | None) -> None:
        """Note a task's result. An island that has been idle for too long starts afresh."""
        before = self._islands[island]
        self._islands[island] = best
        if before is None or best is None or best.rank > before.rank:
            self._idle[island] = 0
        else:
            self._idle[island] += 1
        if best is not None and self._idle[island] >= self._problem.pace.patience:
            self._retired.append(best)
            self._islands[island] = None

    def _share_used(self) -> float:
        seconds = self._countdown.seconds
        share_of_time = self._countdown.elapsed / seconds if seconds else 1
        return max(self.spent / self._budget, share_of_time)

    def search(self, pool: Workers, watchdog: Watchdog = _NEVER) -> None:
        """Search until a limit is reached, or an input is found that cannot be beaten."""
        search_watched = functools.partial(_search_watched, watchdog)
        round_number = 0
        while self._share_used() < 1 and not self.ranked()[0].ends_search:
            round_number += 1
            for island, (best, spent) in pool.map(search_watched, self._plan_round(round_number)):
                self._update(island, best)
                self.spent += spent
                self._progress(self._share_used(), 1, f"best so far {self.ranked()[0].rank:.3f}")

    def _plan_round(self, round_number: int) -> list[SearchTask[G]]:
        """Return a task for each island, or for as many as the evaluations that are left allow."""
        size = self._problem.pace.task_size
        left = int(min(self._budget - self.spent, _ISLANDS * size))
        return [
            SearchTask(
                self._problem,
                key=(round_number, island),
                start=start,
                evaluations=min(size, left - island * size),
                countdown=self._countdown,
            )
            for island, start in enumerate(self._islands[: math.ceil(left / size)])
        ]

    def finalist(self) -> G:
        """Choose among the islands' best on fresh seeds, where earlier luck is no help."""
        ranked = self.ranked()
        if ranked[0].ends_search or ranked[0].score == 0:
            return ranked[0].genes
        first = self._problem.scenario.seed + SEARCH_SEEDS
        seeds = range(first, first + SELECTION_SEEDS)
        scored = (candidate.genes for candidate in ranked if candidate.score != 0)
        # Each gets a judge of its own, as a judge may remember the best score that it has seen.
        return max(scored, key=lambda genes: self._problem.judge(seeds)(genes).rank)
