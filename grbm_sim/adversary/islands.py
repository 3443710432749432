"""Many searches side by side, which share a limit on time or on evaluations."""

import math
from collections.abc import Iterable

from grbm_sim.adversary.annealing import SEARCH_SEEDS, Genes, Quarry, Scored, Stint, search
from grbm_sim.model.deadline import Deadline
from grbm_sim.model.progress import Progress
from grbm_sim.runner.workers import Workers

SELECTION_SEEDS = 24

_ISLANDS = 12  # fixed, so that the result does not depend on the number of cores
_SETTLED = 3
_FINALISTS = 8


class Islands:
    """`spent` counts the evaluations."""

    def __init__(
        self, quarry: Quarry, seconds: float | None, evaluations: int | None, progress: Progress
    ) -> None:
        self._quarry, self._progress, self._deadline = quarry, progress, Deadline(seconds)
        self._budget = math.inf if evaluations is None else evaluations
        # The first evaluation is made here, so that bad input shows before any process starts.
        first, self.spent = search(Stint(quarry, (0, _ISLANDS), None, 1, Deadline(None)))
        assert first is not None
        self._islands: list[Scored | None] = [None] * _ISLANDS
        self._idle = [0] * _ISLANDS  # stints since each island last got better
        self._retired = [first]

    def settle(self, starts: Iterable[Genes]) -> None:
        """Start a few islands from the best of these, and leave the rest to find their own."""
        seed = self._quarry.scenario.seed
        score = self._quarry.judge(range(seed, seed + SEARCH_SEEDS))
        scored = sorted(((score(genes), genes) for genes in dict.fromkeys(starts)), reverse=True)
        for island, start in enumerate(scored[:_SETTLED]):
            self._islands[_ISLANDS // _SETTLED * island] = start

    def ranked(self) -> list[Scored]:
        return sorted({*self._retired, *filter(None, self._islands)}, reverse=True)[:_FINALISTS]

    def _update(self, island: int, best: Scored | None) -> None:
        before = self._islands[island]
        improved = before is None or best is None or best[0] > before[0]
        self._islands[island], self._idle[island] = best, 0 if improved else self._idle[island] + 1
        if best is not None and self._idle[island] >= self._quarry.pace.patience:
            self._retired.append(best)
            self._islands[island] = None

    def _share_used(self) -> float:
        elapsed, seconds = self._deadline.elapsed, self._deadline.seconds
        return max(self.spent / self._budget, elapsed / seconds if seconds else 1)

    def search(self, pool: Workers) -> None:
        number, size = 0, self._quarry.pace.stint
        while self._share_used() < 1 and self.ranked()[0][0] < math.inf:
            number += 1
            left = int(min(self._budget - self.spent, _ISLANDS * size))
            stints = [
                Stint(self._quarry, (number, i), start, min(size, left - i * size), self._deadline)
                for i, start in enumerate(self._islands[: math.ceil(left / size)])
            ]
            for position, (best, spent) in pool.map(search, stints):
                self._update(position, best)
                self.spent += spent
                self._progress(self._share_used(), 1, f"best ratio {self.ranked()[0][0]:.3f}")

    def finalist(self) -> Genes:
        """Choose among the islands' best on fresh seeds, where earlier luck is no help."""
        ranked = self.ranked()
        if ranked[0][0] == math.inf:
            return ranked[0][1]
        first = self._quarry.scenario.seed + SEARCH_SEEDS
        seeds = range(first, first + SELECTION_SEEDS)
        return self._quarry.best_of([genes for _, genes in ranked], seeds)
