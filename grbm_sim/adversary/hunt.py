"""`hunt`: searching for the sequence on which a policy does worst."""

import math
import statistics
from pathlib import Path
from typing import Unpack

import attrs

from grbm_sim.adversary import finding
from grbm_sim.adversary.annealing import SEARCH_SEEDS, Genes, Quarry, costs
from grbm_sim.adversary.finding import Finding, short_name
from grbm_sim.adversary.islands import SELECTION_SEEDS, Islands
from grbm_sim.adversary.laps import LapError
from grbm_sim.adversary.lasso import Lasso, classic_starts
from grbm_sim.adversary.periodic import PeriodicQuarry, default_length
from grbm_sim.experiments.intervals import estimate
from grbm_sim.files.paths import PathLike
from grbm_sim.model.errors import PolicyError
from grbm_sim.model.limits import MAX_EXACT_COLORS, MAX_EXACT_ITEMS, require_range
from grbm_sim.model.progress import Progress, quiet
from grbm_sim.offline.solver import exact_cost
from grbm_sim.runner.workers import Workers
from grbm_sim.scenario.policy_factory import PolicyLike, label_of, policy_maker
from grbm_sim.scenario.scenario import Options

DEFAULT_TIME_LIMIT = 10.0
DEFAULT_LENGTH = 40

_CONFIRMATION_SEEDS, _LAP_SEEDS = 100, 5
_SHOWN_ITEMS = 200

# These never change a decision, and programs have always been free to pass them.
_HARMLESS = (
    *("column", "time_column", "format", "encoding", "delimiter", "header", "date_order"),
    *("rate", "arrivals", "move_time", "block_time", "expect", "check"),
)


@attrs.frozen(kw_only=True)
class Hunted(Finding):
    """For a random policy, `cost` and `ratio` are means over `seeds` seeds that the search never
    saw, and `ratio_low` to `ratio_high` is the 95% interval."""

    against: str
    against_cost: float | None
    seeds: int
    ratio_low: float | None
    ratio_high: float | None


@attrs.frozen(kw_only=True)
class Lapped(Hunted):
    """`ratio` is `lap_cost` / `lap_against`, for a further lap of `cycle` after `prefix`, late in
    `long_run` items. `cost` and `optimum` are those of `sequence`, which has the first laps."""

    prefix: list[str]
    cycle: list[str]
    lap_cost: float | None = None
    lap_against: float | None = None
    long_run: int | None = None


def hunt(
    *,
    length: int | None = None,
    colors: int = 5,
    periodic: bool = False,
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
    With `periodic`, find a prefix and a cycle of up to `length` items each, by the ratio of a lap.
    """
    scenario = finding.scenario_for("hunt", options, _HARMLESS)
    if length is None:
        length = default_length(scenario.model) if periodic else DEFAULT_LENGTH
    require_range("length", length, 1, MAX_EXACT_ITEMS, whole=True)
    require_range("colors", colors, 1, MAX_EXACT_COLORS, whole=True)
    if evaluations is not None:
        require_range("evaluations", evaluations, 1, whole=True)
    if time_limit is not None:
        require_range("time_limit", time_limit, 0)
    elif evaluations is None:
        time_limit = DEFAULT_TIME_LIMIT
    rival = None if against is None else scenario.overridden({"policy": against})
    finding.require_savable(scenario, output, force)
    hunted = scenario, rival, length, colors
    quarry = PeriodicQuarry(*hunted).calibrated() if periodic else Quarry(*hunted)
    hunter = Islands(quarry, time_limit, evaluations, progress)
    interrupted = False
    try:
        if isinstance(quarry, PeriodicQuarry):
            starts = classic_starts(scenario.model, colors)
            hunter.settle(start.genes() for start in starts if start.fits(length))
        with Workers(workers) as pool:
            hunter.search(pool)
    except KeyboardInterrupt:
        interrupted = True
    genes = hunter.finalist()
    found: Hunted
    if isinstance(quarry, PeriodicQuarry):
        found = _confirmed_laps(quarry, genes)
    else:
        first = scenario.seed + SEARCH_SEEDS + SELECTION_SEEDS
        seeds = range(scenario.seed, first + _CONFIRMATION_SEEDS)
        found = _confirmed(quarry, list(map(short_name, genes)), seeds)
    found = attrs.evolve(found, evaluations=hunter.spent, interrupted=interrupted)
    if output is None:
        return found
    finding.save(found, scenario, f"Found by hunt, against {found.against}.", output, force)
    return attrs.evolve(found, output=Path(output))


def _confirmed(quarry: Quarry, colors: list[str], seeds: range) -> Hunted:
    """A crash is looked for under all `seeds`, and the cost is measured under the last ones."""
    scenario, model = quarry.scenario, quarry.scenario.model
    make, rival = policy_maker(scenario.policy), quarry.rival
    fresh = seeds[-_CONFIRMATION_SEEDS:]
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
        evaluations=0,
        interrupted=False,
        against="the optimum" if rival is None else label_of(rival.policy),
        against_cost=against,
        seeds=1,
        ratio_low=None,
        ratio_high=None,
    )
    by_seed = []
    for seed in seeds:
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


def _confirmed_laps(quarry: PeriodicQuarry, genes: Genes) -> Lapped:
    prefix, cycle = Lasso.of(genes).colors()
    seed, makers = quarry.scenario.seed, quarry.makers()
    first = seed + SEARCH_SEEDS + SELECTION_SEEDS
    laps = max(4, max(_SHOWN_ITEMS, quarry.horizon) // len(cycle))
    sequence, measured = prefix + cycle * laps, []
    try:
        for each in (seed, *range(first, first + _LAP_SEEDS)):
            measured.append(quarry.costs(makers, genes, each)(quarry.long_run))
            if len(measured) == 3 and len(set(measured)) == 1:
                break
    except LapError as error:
        sequence, seed = (prefix + cycle * error.step)[: error.step], each
    found = _confirmed(quarry, sequence, range(seed, seed + 1))
    fields = {**attrs.asdict(found), "prefix": prefix, "cycle": cycle}
    if found.error is not None or not measured:
        return Lapped(**fields)
    sample = measured[1:] if len(set(measured)) > 1 else measured[:1]
    cost, against = estimate([ours for ours, _ in sample]), statistics.fmean(m[1] for m in sample)
    ratio, low, high = (
        value / against if against else math.inf if cost.mean else 1.0
        for value in (cost.mean, cost.low, cost.high)
    )
    fields |= {"ratio": ratio, "ratio_low": low, "ratio_high": high, "seeds": len(sample)}
    return Lapped(**fields, lap_cost=cost.mean, lap_against=against, long_run=quarry.long_run)
