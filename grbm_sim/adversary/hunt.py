"""`hunt`: searching for the sequence on which a policy does worst."""

import math
import statistics
import time
from pathlib import Path
from typing import Unpack

import attrs

from grbm_sim.adversary import finding
from grbm_sim.adversary.annealing import SEARCH_SEEDS, Genes, Quarry, Scored, Stint, costs, search
from grbm_sim.adversary.finding import Finding, short_name
from grbm_sim.experiments.intervals import estimate
from grbm_sim.files.paths import PathLike
from grbm_sim.model.errors import PolicyError
from grbm_sim.model.limits import MAX_EXACT_COLORS, MAX_EXACT_ITEMS, require_range
from grbm_sim.model.progress import Progress, quiet
from grbm_sim.offline.solver import exact_cost
from grbm_sim.runner.workers import Workers
from grbm_sim.scenario.policy_factory import PolicyLike, label_of, policy_maker
from grbm_sim.scenario.scenario import Options, Scenario

DEFAULT_TIME_LIMIT = 10.0

_ISLANDS = 12  # fixed, so that the result does not depend on the number of cores
_STINT = 250
_PATIENCE = 8  # stints without gain, after which an island starts afresh
_FINALISTS = 8
_SELECTION_SEEDS, _CONFIRMATION_SEEDS = 24, 100


@attrs.frozen(kw_only=True)
class Hunted(Finding):
    """For a random policy, `cost` and `ratio` are means over `seeds` seeds that the search never
    saw, and `ratio_low` to `ratio_high` is the 95% interval."""

    against: str
    against_cost: float | None
    seeds: int
    ratio_low: float | None
    ratio_high: float | None


def hunt(
    *,
    length: int = 40,
    colors: int = 5,
    against: PolicyLike | None = None,
    time_limit: float | None = None,
    evaluations: int | None = None,
    workers: int | None = None,
    output: PathLike | None = None,
    force: bool = False,
    progress: Progress = quiet,
    **options: Unpack[Options],
) -> Hunted:
    """Find `length` items of `colors` colors with the worst ratio to the optimum, or to `against`.

    It stops after `time_limit` seconds or `evaluations` sequences, on a crash, or on Ctrl-C. With
    only `evaluations`, the result depends on the seed alone. `output` gets a scenario file.
    """
    require_range("length", length, 1, MAX_EXACT_ITEMS, whole=True)
    require_range("colors", colors, 1, MAX_EXACT_COLORS, whole=True)
    if evaluations is not None:
        require_range("evaluations", evaluations, 1, whole=True)
    if time_limit is not None:
        require_range("time_limit", time_limit, 0)
    elif evaluations is None:
        time_limit = DEFAULT_TIME_LIMIT
    scenario = Scenario(source=[]).overridden(options)
    rival = None if against is None else scenario.overridden({"policy": against})
    quarry = Quarry(scenario, rival, length, colors)
    finding.require_savable(scenario, output, force)
    hunter = _Hunter(quarry, time_limit, evaluations, progress)
    interrupted = False
    try:
        with Workers(workers) as pool:
            hunter.search(pool)
    except KeyboardInterrupt:
        interrupted = True
    found = _confirmed(quarry, hunter.finalist(), hunter.spent, interrupted)
    if output is None:
        return found
    finding.save(found, scenario, f"Found by hunt, against {found.against}.", output, force)
    return attrs.evolve(found, output=Path(output))


class _Hunter:
    def __init__(
        self, quarry: Quarry, seconds: float | None, evaluations: int | None, progress: Progress
    ) -> None:
        self._quarry, self._progress, self._began = quarry, progress, time.time()
        self._seconds = math.inf if seconds is None else seconds
        self._budget = math.inf if evaluations is None else evaluations
        # The first evaluation is made here, so that bad input shows before any process starts.
        first, self.spent = search(Stint(quarry, (0, _ISLANDS), None, 1, math.inf))
        assert first is not None
        self._islands: list[Scored | None] = [None] * _ISLANDS
        self._idle = [0] * _ISLANDS  # stints since each island last got better
        self._retired = [first]

    def _ranked(self) -> list[Scored]:
        return sorted({*self._retired, *filter(None, self._islands)}, reverse=True)[:_FINALISTS]

    def _update(self, island: int, best: Scored | None) -> None:
        before = self._islands[island]
        improved = before is None or best is None or best[0] > before[0]
        self._islands[island], self._idle[island] = best, 0 if improved else self._idle[island] + 1
        if best is not None and self._idle[island] >= _PATIENCE:
            self._retired.append(best)
            self._islands[island] = None

    def _share_used(self) -> float:
        elapsed = time.time() - self._began
        return max(self.spent / self._budget, elapsed / self._seconds if self._seconds else 1)

    def search(self, pool: Workers) -> None:
        number = 0
        while self._share_used() < 1 and self._ranked()[0][0] < math.inf:
            number += 1
            left = int(min(self._budget - self.spent, _ISLANDS * _STINT))
            stints = [
                Stint(
                    self._quarry,
                    (number, i),
                    start,
                    min(_STINT, left - i * _STINT),
                    self._began + self._seconds,
                )
                for i, start in enumerate(self._islands[: math.ceil(left / _STINT)])
            ]
            for position, (best, spent) in pool.map(search, stints):
                self._update(position, best)
                self.spent += spent
                self._progress(self._share_used(), 1, f"best ratio {self._ranked()[0][0]:.3f}")

    def finalist(self) -> Genes:
        """Choose among the islands' best on fresh seeds, where earlier luck is no help."""
        ranked = self._ranked()
        if ranked[0][0] == math.inf:
            return ranked[0][1]
        first = self._quarry.scenario.seed + SEARCH_SEEDS
        score = self._quarry.judge(range(first, first + _SELECTION_SEEDS))
        return max((genes for _, genes in ranked), key=score)


def _confirmed(quarry: Quarry, genes: Genes, evaluations: int, interrupted: bool) -> Hunted:
    scenario, model = quarry.scenario, quarry.scenario.model
    colors = [short_name(gene) for gene in genes]
    make, rival = policy_maker(scenario.policy), quarry.rival
    first = scenario.seed + SEARCH_SEEDS + _SELECTION_SEEDS
    fresh = range(first, first + _CONFIRMATION_SEEDS)
    optimum: int | None = None
    against: float
    if rival is None:
        against = optimum = exact_cost(colors, model)
    else:
        against = statistics.fmean(costs(policy_maker(rival.policy), model, colors, fresh))
    found = Hunted(
        sequence=colors,
        policy=label_of(scenario.policy),
        **attrs.asdict(model),
        seed=scenario.seed,
        cost=None,
        optimum=optimum,
        ratio=None,
        expect="crashed",
        error=None,
        evaluations=evaluations,
        interrupted=interrupted,
        against="the optimum" if rival is None else label_of(rival.policy),
        against_cost=against,
        seeds=1,
        ratio_low=None,
        ratio_high=None,
    )
    by_seed = []
    for seed in range(scenario.seed, fresh.stop):
        try:
            by_seed += costs(make, model, colors, range(seed, seed + 1))
        except PolicyError as error:
            return attrs.evolve(found, seed=seed, error=str(error))
    sample = by_seed[-len(fresh) :] if len(set(by_seed)) > 1 else by_seed[:1]
    cost = estimate(sample)
    # The scenario runs under one seed, so it expects what that seed gives.
    ratio = math.floor(by_seed[0] / against * 1000 + 1e-9) / 1000
    return attrs.evolve(
        found,
        cost=cost.mean if len(sample) > 1 else sample[0],
        ratio=cost.mean / against,
        ratio_low=cost.low / against,
        ratio_high=cost.high / against,
        seeds=len(sample),
        expect=f"ratio >= {ratio}" if rival is None else f"cost >= {by_seed[0]}",
    )
