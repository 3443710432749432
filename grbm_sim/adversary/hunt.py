"""`hunt`: searching for the sequence on which a policy does worst."""

import contextlib
import math
import statistics
from pathlib import Path
from typing import Literal, Unpack, overload

import attrs

from grbm_sim.adversary import finding
from grbm_sim.adversary.annealing import SEARCH_SEEDS
from grbm_sim.adversary.cyclic_input import CyclicInput, classic_starts
from grbm_sim.adversary.finding import Finding, short_name
from grbm_sim.adversary.growth.result import Growth
from grbm_sim.adversary.growth.start import read_start
from grbm_sim.adversary.islands import SELECTION_SEEDS, Islands
from grbm_sim.adversary.laps import LapError
from grbm_sim.adversary.periodic import PeriodicProblem, default_length
from grbm_sim.adversary.sequences import Genes, SequenceProblem, costs
from grbm_sim.eventlog.narrate import count
from grbm_sim.experiments.intervals import estimate
from grbm_sim.files.paths import PathLike
from grbm_sim.model.deadline import off_the_clock
from grbm_sim.model.docstrings import lists_inherited_fields
from grbm_sim.model.errors import InputError, LimitError, PolicyError
from grbm_sim.model.limits import MAX_EXACT_COLORS, MAX_EXACT_ITEMS, require_range
from grbm_sim.model.progress import Progress, quiet
from grbm_sim.model.state import State
from grbm_sim.offline.exact import TooHardError
from grbm_sim.offline.solver import exact_cost
from grbm_sim.policies.lazy import machine_for
from grbm_sim.runner.workers import Workers
from grbm_sim.scenario.loader import AnySource
from grbm_sim.scenario.policy_factory import PolicyLike, label_of, policy_maker
from grbm_sim.scenario.scenario import Options
from grbm_sim.scenario.signatures import lists_options

DEFAULT_TIME_LIMIT, DEFAULT_GROWTH_TIME_LIMIT = 10.0, 60.0
DEFAULT_LENGTH, DEFAULT_COLORS = 40, 5

_CONFIRMATION_SEEDS, _LAP_SEEDS = 100, 5
_SHOWN_ITEMS = 200
_FEWEST_FILLS = 2.5  # of the buffer, in a sequence that is worth searching
_FEWEST_TRIES, _SMALL_BUFFER = 100, 16  # with fewer tries at a larger b, the result says little
_LEAST_SECONDS = 1.0  # for one sequence's optimum, which gets a tenth of the time limit
_USE_GROWTH = "For large buffers, use hunt --growth."

# These never change a decision, and programs have always been free to pass them.
_HARMLESS = (
    *("column", "time_column", "format", "encoding", "delimiter", "header", "date_order"),
    *("rate", "arrivals", "move_time", "block_time", "expect", "check"),
)


@lists_inherited_fields
@attrs.frozen(kw_only=True)
class Hunted(Finding):
    """What `hunt` returns: a `Finding`, with what its cost was set against.

    For a random policy, `cost` and `ratio` are means over seeds that the search never saw.

    Attributes:
        against: "the optimum", or the rival policy.
        against_cost: What that pays.
        seeds: How many seeds the figures come from.
        ratio_low: The lower end of the 95% interval of `ratio`.
        ratio_high: Its upper end.
    """

    against: str
    against_cost: float | None
    seeds: int
    ratio_low: float | None
    ratio_high: float | None


@lists_inherited_fields
@attrs.frozen(kw_only=True)
class HuntedCycle(Hunted):
    """What a periodic `hunt` returns. A *lap* is one pass through the cycle.

    Here `ratio` is `lap_cost` / `lap_against`, while `cost` and `optimum` are those of `sequence`,
    which has only the prefix and the first laps.

    Attributes:
        prefix: The items before the first lap.
        cycle: The items of a lap.
        lap_cost: What the policy pays for a lap, late in a long run.
        lap_against: What the optimum or the rival pays for it.
        long_run: The number of items in that run.
    """

    prefix: list[str]
    cycle: list[str]
    lap_cost: float | None = None
    lap_against: float | None = None
    long_run: int | None = None


class _Arguments(Options, total=False):
    """The keyword arguments of `hunt` but `growth`, for type checkers."""

    length: int | None
    colors: int
    periodic: bool
    start: AnySource | None
    against: PolicyLike | None
    time_limit: float | None
    evaluations: int | None
    workers: int | None
    output: PathLike | None
    force: bool
    progress: Progress


@overload
def hunt(*, growth: Literal[False] = False, **arguments: Unpack[_Arguments]) -> Hunted: ...
@overload
def hunt(*, growth: Literal[True], **arguments: Unpack[_Arguments]) -> Growth: ...
@overload
def hunt(*, growth: bool, **arguments: Unpack[_Arguments]) -> Hunted | Growth: ...


@lists_options("servers", "buffer", "block_cost", "policy", "seed")
def hunt(
    *,
    length: int | None = None,
    colors: int = DEFAULT_COLORS,
    periodic: bool = False,
    growth: bool = False,
    start: AnySource | None = None,
    against: PolicyLike | None = None,
    time_limit: float | None = None,
    evaluations: int | None = None,
    workers: int | None = None,
    output: PathLike | None = None,
    force: bool = False,
    progress: Progress = quiet,
    **options: Unpack[Options],
) -> Hunted | Growth:
    """Search for an input on which a policy's cost is as many times the optimum as possible.

    The search ends at a limit, on Ctrl-C, or when the policy crashes, which is then the finding.

    Args:
        length: The number of items, 40 by default. With `periodic`, the most in a prefix or cycle.
        colors: How many colors the input may use.
        periodic: Find a prefix and a cycle, by the ratio of each further pass through the cycle.
        growth: Find a family of inputs on which the ratio grows with the buffer size b, and
            measure it at b = 16, 64 and 256, and at 1,024 if time allows. A `buffer` adds a size.
        start: With `growth`, a family to start from, as notation or as a scenario. A scenario also
            gives its k, block cost, policy and seed. The command calls this `--from`.
        against: A rival policy to compare with, in place of the optimum.
        time_limit: In seconds. Without `evaluations` it is 10, or with `growth` 60.
        evaluations: How many inputs to try. With this alone, the result depends only on the seed.
            With 0, the family in `start` is only measured.
        workers: How many processes search. By default there is one for each core.
        output: A .toml file to save the input in, as a scenario.
        force: Whether `output` may be overwritten.
        progress: Called now and then with the work done, the work in all, and a few words.
        **options: The options of a run that need no clock: the model, `policy` and `seed`.

    Returns:
        A `Hunted`, or with `periodic` a `HuntedCycle`, or with `growth` a `Growth`.

    Raises:
        InputError: An argument is wrong, or the buffer is too large for a search without `growth`.

    Example:
        >>> found = grbm_sim.hunt(policy="most-common", buffer=2, evaluations=50, workers=0)
        >>> len(found.sequence), found.ratio > 1
        (40, True)
    """
    scenario = finding.scenario_for("hunt", options, _HARMLESS)
    family = None
    if start is not None:
        if not growth:
            raise InputError("--from gives a family to start from, which only --growth takes.")
        scenario, family = read_start(start, options)
    if evaluations == 0 and growth and family is None:
        raise InputError("--evaluations 0 only measures a family. Give one with --from.")
    if evaluations is not None:
        require_range("evaluations", evaluations, 1 if family is None else 0, whole=True)
    if time_limit is not None:
        require_range("time_limit", time_limit, 0)
    elif evaluations is None:
        time_limit = DEFAULT_GROWTH_TIME_LIMIT if growth else DEFAULT_TIME_LIMIT
    rival = None if against is None else scenario.overridden({"policy": against})
    finding.require_savable(scenario, output, force)
    limits = time_limit, evaluations, workers, progress
    found: Hunted | Growth
    items: list[str] | str
    if growth:
        if periodic or length is not None or colors != DEFAULT_COLORS:
            raise InputError(
                "--growth chooses its own lengths and colors. Leave out --length, --colors and "
                "--periodic."
            )
        with off_the_clock():
            from grbm_sim.adversary.growth.search import hunt_growth  # it compiles code

        found = hunt_growth(
            scenario,
            rival,
            start=family,
            buffer=options.get("buffer"),
            time_limit=time_limit,
            evaluations=evaluations,
            workers=workers,
            progress=progress,
        )
        items = found.family
    else:
        if length is None:
            length = default_length(scenario.model) if periodic else DEFAULT_LENGTH
        require_range("length", length, 1, MAX_EXACT_ITEMS, whole=True)
        require_range("colors", colors, 1, MAX_EXACT_COLORS, whole=True)
        try:
            kind = PeriodicProblem if periodic else SequenceProblem
            seconds = None if time_limit is None else max(_LEAST_SECONDS, time_limit / 10)
            found = _hunt_sequence(kind(scenario, rival, length, colors, seconds=seconds), *limits)
        except (LimitError, TooHardError) as error:
            raise InputError(f"{error} {_USE_GROWTH}") from None
        items = found.sequence
    if output is None:
        return found
    finding.save(found, items, scenario, f"Found by hunt, against {found.against}.", output, force)
    return attrs.evolve(found, output=Path(output))


def _hunt_sequence(
    problem: SequenceProblem, time_limit: float | None, evaluations: int | None,
    workers: int | None, progress: Progress,
) -> Hunted:  # fmt: skip
    scenario, warnings = problem.scenario, []
    if isinstance(problem, PeriodicProblem):
        problem = problem.calibrated()
    elif problem.length < _FEWEST_FILLS * scenario.buffer:
        warnings.append(_too_short(problem))
    islands, interrupted = Islands(problem, time_limit, evaluations, progress), False
    try:
        if isinstance(problem, PeriodicProblem):
            starts = classic_starts(scenario.model, problem.colors)
            islands.start_from(start.genes() for start in starts if start.fits(problem.length))
        with Workers(workers) as pool:
            islands.search(pool)
    except KeyboardInterrupt:
        interrupted = True
    genes = islands.finalist()
    found: Hunted
    if isinstance(problem, PeriodicProblem):
        found = _confirmed_laps(problem, genes)
    else:
        first = scenario.seed + SEARCH_SEEDS + SELECTION_SEEDS
        seeds = range(scenario.seed, first + _CONFIRMATION_SEEDS)
        found = _confirmed(problem, list(map(short_name, genes)), seeds)
    if found.ratio == 1 and problem.length <= scenario.buffer:
        raise InputError(_too_short(problem))
    ran_out = not interrupted and found.error is None and islands.spent != evaluations
    if ran_out and islands.spent < _FEWEST_TRIES and scenario.buffer > _SMALL_BUFFER:
        warnings.append(
            f"the search had time for only {count(islands.spent, 'input')} at "
            f"b = {scenario.buffer:,}. {_USE_GROWTH} Or raise --time-limit."
        )
    return attrs.evolve(
        found, evaluations=islands.spent, interrupted=interrupted, warnings=warnings
    )


def _too_short(problem: SequenceProblem) -> str:
    """Return the warning for sequences that hardly fill the buffer.

    If they never do, and the policy acts only on overflow, it is raised as an `InputError`.
    """
    length, model = problem.length, problem.scenario.model
    never = length <= model.buffer
    message = (
        f"{length:,} items {'never' if never else 'seldom'} overflow a buffer of {model.buffer:,}, "
        f"so they say little about the policy. {_USE_GROWTH} Or lower b, or raise --length."
    )
    with contextlib.suppress(PolicyError):  # the search will come upon it, and report it
        machine = machine_for(problem.makers()[0](), State(model), problem.scenario.seed)
        if never and not machine.feed_colors(short_name(i % problem.colors) for i in range(length)):
            raise InputError(message)
    return message


def _confirmed(problem: SequenceProblem, colors: list[str], seeds: range) -> Hunted:
    """A crash is looked for under all `seeds`, and the cost is measured under the last ones."""
    scenario, model = problem.scenario, problem.scenario.model
    make, rival = policy_maker(scenario.policy), problem.rival
    fresh = seeds[-_CONFIRMATION_SEEDS:]
    by_seed, crash, seed = [], None, scenario.seed
    for each in seeds:
        try:
            by_seed += costs(make, model, colors, range(each, each + 1))
        except PolicyError as error:
            crash, seed = str(error), each
            break
    optimum: int | None = None
    against: float | None = None
    if rival is None:
        try:  # with time to spare, as the search may only just have found it
            against = optimum = exact_cost(colors, model, problem.seconds and 3 * problem.seconds)
        except TooHardError:
            if crash is None:
                raise
    else:
        against = statistics.fmean(costs(policy_maker(rival.policy), model, colors, fresh))
    found = Hunted(
        sequence=colors,
        policy=label_of(scenario.policy),
        **attrs.asdict(model),
        seed=seed,
        cost=None,
        optimum=optimum,
        ratio=None,
        expect="crashed",
        error=crash,
        evaluations=0,
        interrupted=False,
        against="the optimum" if rival is None else label_of(rival.policy),
        against_cost=against,
        seeds=1,
        ratio_low=None,
        ratio_high=None,
    )
    if crash is not None or against is None:
        return found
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


def _confirmed_laps(problem: PeriodicProblem, genes: Genes) -> HuntedCycle:
    prefix, cycle = CyclicInput.of(genes).colors()
    seed, makers = problem.scenario.seed, problem.makers()
    first = seed + SEARCH_SEEDS + SELECTION_SEEDS
    laps = max(4, max(_SHOWN_ITEMS, problem.horizon) // len(cycle))
    sequence, measured = prefix + cycle * laps, []
    try:
        for each in (seed, *range(first, first + _LAP_SEEDS)):
            measured.append(problem.costs(makers, genes, each)(problem.long_run))
            if len(measured) == 3 and len(set(measured)) == 1:
                break
    except LapError as error:
        sequence, seed = (prefix + cycle * error.step)[: error.step], each
    found = _confirmed(problem, sequence, range(seed, seed + 1))
    fields = {**attrs.asdict(found), "prefix": prefix, "cycle": cycle}
    if found.error is not None or not measured:
        return HuntedCycle(**fields)
    sample = measured[1:] if len(set(measured)) > 1 else measured[:1]
    cost, against = estimate([ours for ours, _ in sample]), statistics.fmean(m[1] for m in sample)
    ratio, low, high = (
        value / against if against else math.inf if cost.mean else 1.0
        for value in (cost.mean, cost.low, cost.high)
    )
    fields |= {"ratio": ratio, "ratio_low": low, "ratio_high": high, "seeds": len(sample)}
    return HuntedCycle(**fields, lap_cost=cost.mean, lap_against=against, long_run=problem.long_run)
