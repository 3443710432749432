"""Measuring a hunt's best input again, on seeds that the search never saw."""

import math
import statistics
from collections.abc import Sequence

import attrs

from grbm_sim.common.errors import PolicyError
from grbm_sim.experiments.intervals import estimate
from grbm_sim.offline.exact.small_inputs import TooHardError
from grbm_sim.offline.solver import exact_cost
from grbm_sim.runner.repeatability import does_not_repeat, repeat_warnings
from grbm_sim.runner.simulation import Trial
from grbm_sim.scenario.policy_factory import label_of, policy_maker
from grbm_sim.scenario.scenario import AGAINST_COST, Scenario
from grbm_sim.search.sequences.annealing import SEARCH_SEEDS
from grbm_sim.search.sequences.cyclic_input import CyclicInput
from grbm_sim.search.sequences.fixed_length import Genes, SequenceProblem, costs
from grbm_sim.search.sequences.hunt_result import Hunted, HuntedCycle
from grbm_sim.search.sequences.islands import SELECTION_SEEDS
from grbm_sim.search.sequences.laps import LapError
from grbm_sim.search.sequences.periodic import PeriodicProblem

FRESH_SEEDS = 100

_LAP_SEEDS = 5
_SHOWN_ITEMS = 200  # of a cycle's laps, in its saved scenario


def fresh_seeds(seed: int) -> range:
    """Return the seeds that confirm a finding. A search under `seed` has used those before them."""
    first = seed + SEARCH_SEEDS + SELECTION_SEEDS
    return range(first, first + FRESH_SEEDS)


def describe(scenario: Scenario, colors: list[str], against: str) -> Hunted:
    """Return a finding that has no figures yet."""
    return Hunted(
        sequence=colors,
        policy=label_of(scenario.policy),
        **attrs.asdict(scenario.model),
        seed=scenario.seed,
        cost=None,
        optimum=None,
        ratio=None,
        expect="complete",
        error=None,
        evaluations=0,
        interrupted=False,
        against=against,
        against_cost=None,
        seeds=1,
        ratio_low=None,
        ratio_high=None,
    )


def confirm_sequence(problem: SequenceProblem, colors: list[str]) -> Hunted:
    """Look for a crash under every seed that the search used, and measure under fresh ones."""
    seed = problem.scenario.seed
    return _measure(problem, colors, range(seed, fresh_seeds(seed).stop))


def withdraw_confirmation(found: Hunted, warnings: list[str]) -> Hunted:
    """Return a finding that claims nothing of other runs, as its policy does not repeat itself."""
    return attrs.evolve(
        found,
        seeds=1,
        ratio_low=None,
        ratio_high=None,
        expect="complete" if found.error is None else "crashed",
        warnings=list(dict.fromkeys(found.warnings + warnings)),
    )


def check_repeatability(problem: SequenceProblem, found: Hunted) -> Hunted:
    """Run the finding again, with the policy and with its rival."""
    warnings = repeat_warnings(problem.scenario.overridden({"seed": found.seed}), found.sequence)
    if not warnings and found.seeds > 1 and not _draws_random_numbers(problem.scenario, found):
        warnings = [does_not_repeat(f"policy {found.policy}")]  # its cost varied for another reason
    if problem.rival is not None:
        warnings += repeat_warnings(problem.rival, found.sequence)
    return withdraw_confirmation(found, warnings) if warnings else found


def _draws_random_numbers(scenario: Scenario, found: Hunted) -> bool:
    trial = Trial(scenario.on(found.sequence), expect="crashed")
    trial.finish()
    return trial.is_random


def _measure(problem: SequenceProblem, colors: list[str], seeds: range) -> Hunted:
    """Return the figures of an input.

    A crash is looked for under all `seeds`, and the cost is the mean under the last ones.
    """
    scenario = problem.scenario
    rival = problem.rival
    other_side = "the optimum" if rival is None else label_of(rival.policy)
    found = describe(scenario, colors, against=other_side)
    make = policy_maker(scenario.policy)
    cost_at: dict[int, int] = {}
    for seed in seeds:
        try:
            (cost_at[seed],) = costs(make, scenario.model, colors, range(seed, seed + 1))
        except PolicyError as error:
            found = attrs.evolve(found, seed=seed, error=str(error), expect="crashed")
            break

    try:
        against_at = _run_other_side(problem, colors, seeds)
    except TooHardError:
        if found.error is None:
            raise
        return found
    fresh = seeds[-FRESH_SEEDS:]
    against = statistics.fmean(against_at[seed] for seed in fresh)
    if rival is None:
        against = int(against)
        found = attrs.evolve(found, optimum=against)
    found = attrs.evolve(found, against_cost=against)
    if found.error is not None:
        return found

    is_random = len(set(cost_at.values())) > 1
    sample = [cost_at[seed] for seed in (fresh if is_random else seeds[:1])]
    cost = estimate(sample)
    # The saved scenario expects what the mean is known to reach. It runs under one seed, which is
    # the search's own unless that falls short.
    least = round_down(cost.low / against)
    seed = next(seed for seed in seeds if cost_at[seed] / against_at[seed] >= least)
    return attrs.evolve(
        found,
        seed=seed,
        cost=cost.mean if is_random else sample[0],
        ratio=cost.mean / against,
        ratio_low=cost.low / against,
        ratio_high=cost.high / against,
        seeds=len(sample),
        expect=f"ratio >= {least}" if rival is None else f"cost >= {cost_at[seed]}",
    )


def expect_gap(found: Hunted, scenario: Scenario) -> str:
    """Return the condition on the gap to the scenario's rival.

    It holds for the mean, and under the scenario's seed.
    """
    gap = f"cost / {AGAINST_COST}"
    values = Trial(scenario.on(found.sequence), expect=gap).finish().expectations[0].values
    gap_reached = values["cost"] / values[AGAINST_COST]
    # A cycle's own ratio is that of its late laps, and not that of the sequence.
    if found.ratio_low and not isinstance(found, HuntedCycle):
        gap_reached = min(gap_reached, found.ratio_low)
    return f"{gap} >= {round_down(gap_reached)}"


def round_down(ratio: float) -> float:
    """Return a ratio with three decimals, which a condition can ask for."""
    rounded = math.floor(ratio * 1000 + 1e-9) / 1000
    return min(rounded, ratio)


def _run_other_side(problem: SequenceProblem, colors: list[str], seeds: range) -> dict[int, int]:
    """Return what the optimum or the rival pays under each seed."""
    model = problem.scenario.model
    if problem.rival is None:
        # It gets time to spare, as the search may only just have found it.
        seconds = None if problem.seconds is None else 3 * problem.seconds
        return dict.fromkeys(seeds, exact_cost(colors, model, seconds))
    paid = costs(policy_maker(problem.rival.policy), model, colors, seeds)
    paid += paid[-1:] * (len(seeds) - len(paid))  # one that draws nothing has run only once
    return dict(zip(seeds, paid, strict=True))


def confirm_cycle(problem: PeriodicProblem, genes: Genes) -> HuntedCycle:
    """Measure what a lap costs late in a long run, under a few seeds."""
    prefix, cycle = CyclicInput.of(genes).colors()
    laps = max(4, max(_SHOWN_ITEMS, problem.horizon) // len(cycle))
    sequence = prefix + cycle * laps
    makers = problem.makers()
    shown_seed = problem.scenario.seed
    measured: list[tuple[float, float]] = []
    for seed in (shown_seed, *fresh_seeds(shown_seed)[:_LAP_SEEDS]):
        try:
            measured.append(problem.costs(makers, genes, seed)(problem.long_run))
        except LapError as error:
            sequence = (prefix + cycle * error.step)[: error.step]
            shown_seed = seed
            break
        if len(measured) == 3 and len(set(measured)) == 1:
            break  # the seed makes no difference

    of_sequence = _measure(problem, sequence, range(shown_seed, shown_seed + 1))
    found = HuntedCycle(**of_sequence.as_dict(), prefix=prefix, cycle=cycle)
    if found.error is not None or not measured:
        return found
    sample = measured[1:] if len(set(measured)) > 1 else measured[:1]
    return _add_lap_figures(found, sample, problem.long_run)


def _add_lap_figures(
    found: HuntedCycle, sample: Sequence[tuple[float, float]], items: int
) -> HuntedCycle:
    """Add the figures of a lap. `sample` has both sides' cost of one, under each seed."""
    cost = estimate([ours for ours, _ in sample])
    against = statistics.fmean(theirs for _, theirs in sample)

    def ratio_of(value: float) -> float:
        if against:
            return value / against
        return math.inf if cost.mean else 1.0

    return attrs.evolve(
        found,
        ratio=ratio_of(cost.mean),
        ratio_low=ratio_of(cost.low),
        ratio_high=ratio_of(cost.high),
        seeds=len(sample),
        lap_cost=cost.mean,
        lap_against=against,
        long_run=items,
    )
