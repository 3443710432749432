"""`hunt`: searching for the sequence on which a policy does worst."""

from pathlib import Path
from typing import Literal, Unpack, overload

import attrs

from grbm_sim.common.countdown import off_the_clock
from grbm_sim.common.errors import InputError, LimitError, quoted
from grbm_sim.common.limits import MAX_EXACT_COLORS, MAX_EXACT_ITEMS, require_range
from grbm_sim.common.own_modules import one_call
from grbm_sim.common.progress import Progress, quiet
from grbm_sim.common.watchdog import StuckError, Watchdog
from grbm_sim.files.paths import PathLike
from grbm_sim.offline.exact.small_inputs import TooHardError
from grbm_sim.runner.textbook import textbook_remarks
from grbm_sim.scenario.idle_options import idle_option_warnings, refuse_conditions
from grbm_sim.scenario.loader import AnySource
from grbm_sim.scenario.own_code.users_function import FunctionLike
from grbm_sim.scenario.policy_factory import PolicyLike, make_policy
from grbm_sim.scenario.scenario import Options, Scenario
from grbm_sim.scenario.signatures import lists_options
from grbm_sim.search import finding
from grbm_sim.search.growth.axis import LETTERS
from grbm_sim.search.growth.result import Growth
from grbm_sim.search.growth.start import read_start
from grbm_sim.search.sequences.confirmation import expect_gap
from grbm_sim.search.sequences.fixed_length import SequenceProblem
from grbm_sim.search.sequences.hunt_result import Hunted
from grbm_sim.search.sequences.own_score import ScoreProblem
from grbm_sim.search.sequences.periodic import PeriodicProblem, default_length
from grbm_sim.search.sequences.stages import USE_GROWTH, SequenceHunt

DEFAULT_TIME_LIMIT = 10.0
DEFAULT_GROWTH_TIME_LIMIT = 60.0
DEFAULT_LENGTH = 40
DEFAULT_COLORS = 5

_LEAST_SECONDS = 1.0  # for one sequence's optimum, which gets a tenth of the time limit

# Options of `run` that no decision depends on. They get a warning, and any other is refused.
_IDLE = (
    *("column", "time_column", "format", "encoding", "delimiter", "header", "date_order"),
    *("rate", "arrivals", "move_time", "block_time"),
)


class _Arguments(Options, total=False):
    """The keyword arguments of `hunt` but `growth`, for type checkers."""

    length: int | None
    colors: int
    periodic: bool
    grow: str
    start: AnySource | None
    against: PolicyLike | None
    score: FunctionLike | None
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
@one_call()
def hunt(
    *,
    length: int | None = None,
    colors: int = DEFAULT_COLORS,
    periodic: bool = False,
    growth: bool = False,
    grow: str = "b",
    start: AnySource | None = None,
    against: PolicyLike | None = None,
    score: FunctionLike | None = None,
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
        grow: With `growth`, the size that grows: "b", or "k" for the number of servers. That is
            measured at k = 4, 16 and 64, and `servers` adds a size. Then b is 0 by default.
        start: With `growth`, a family to start from, as notation or as a scenario. A scenario also
            gives its model, policy and seed. The command calls this `--from`.
        against: A rival policy to compare with, in place of the optimum.
        score: Your own function to make as large as possible, or "file.py::name". It gets a list of
            colors, and returns a number. The policy and the model then serve only the `cost` that
            is reported, and the saved scenario.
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
        InputError: An argument is wrong, or the buffer is too large for a search without `growth`,
            or code of yours still hangs at the time limit.

    Example:
        >>> found = grbm_sim.hunt(policy="most-common", buffer=2, evaluations=50, workers=0)
        >>> len(found.sequence), found.ratio > 1
        (40, True)
    """
    refuse_conditions("hunt", options)
    scenario = finding.scenario_for("hunt", options, (*_IDLE, "expect", "check"))
    _require_letter(grow, growth)
    if growth:
        _refuse_shape_options(periodic=periodic, length=length, colors=colors)
    if score is not None:
        _refuse_other_scores(growth=growth, periodic=periodic, against=against)
    family = None
    if start is not None:
        if not growth:
            raise InputError("--from gives a family to start from, which only --growth takes.")
        scenario, family = read_start(start, options, grow)
    elif grow == "k" and options.get("buffer") is None:
        scenario = attrs.evolve(scenario, buffer=0)
    time_limit = _choose_time_limit(time_limit, evaluations, growth, family)
    rival = None if against is None else scenario.overridden({"policy": against})
    finding.require_savable(scenario, output, force)

    found: Hunted | Growth
    if growth:
        with off_the_clock():
            from grbm_sim.search.growth.search import hunt_growth  # it compiles code

        found = hunt_growth(
            scenario,
            rival,
            grow=grow,
            start=family,
            added_size=options.get("servers") if grow == "k" else options.get("buffer"),
            time_limit=time_limit,
            evaluations=evaluations,
            workers=workers,
            progress=progress,
        )
    else:
        search = SequenceHunt(
            time_limit=time_limit,
            evaluations=evaluations,
            workers=workers,
            progress=progress,
            watchdog=Watchdog.for_search(time_limit),
        )
        if length is None:
            length = default_length(scenario.model) if periodic else DEFAULT_LENGTH
        require_range("length", length, 1, MAX_EXACT_ITEMS, whole=True)
        require_range("colors", colors, 1, MAX_EXACT_COLORS, whole=True)
        problem = SequenceProblem(scenario, rival, length, colors)
        found = search.watchdog.call(lambda: _find(search, problem, periodic, score))
        if found.optimum is not None:
            found.warnings.extend(textbook_remarks(scenario.model))

    found.warnings.extend(
        idle_option_warnings(options, _IDLE, "hunt reads no file and has no clock")
    )
    found = finding.with_scenario(found, scenario, rival)
    if output is None:
        return found
    return _save(found, scenario, against, output, force)


def _require_letter(grow: str, growth: bool) -> None:
    if grow not in LETTERS:
        raise InputError(
            f"--grow names the size that grows, and cannot be {quoted(grow)}. "
            "Give b for the buffer, or k for the servers."
        )
    if grow != "b" and not growth:
        raise InputError("--grow names the size that grows, which only --growth takes.")


def _refuse_shape_options(*, periodic: bool, length: int | None, colors: int) -> None:
    if periodic or length is not None or colors != DEFAULT_COLORS:
        raise InputError(
            "--growth chooses its own lengths and colors. Leave out --length, --colors and "
            "--periodic."
        )


def _refuse_other_scores(*, growth: bool, periodic: bool, against: PolicyLike | None) -> None:
    if growth or periodic or against is not None:
        raise InputError(
            "--score alone says how good a sequence is. Leave out --growth, --periodic and "
            "--against."
        )


def _choose_time_limit(
    time_limit: float | None, evaluations: int | None, growth: bool, family: str | None
) -> float | None:
    """Check both limits, and return the one on time. A hunt that has neither gets a default."""
    if evaluations == 0 and growth and family is None:
        raise InputError("--evaluations 0 only measures a family. Give one with --from.")
    if evaluations is not None:
        require_range("evaluations", evaluations, 1 if family is None else 0, whole=True)
    if time_limit is not None:
        require_range("time_limit", time_limit, 0)
    elif evaluations is None:
        return DEFAULT_GROWTH_TIME_LIMIT if growth else DEFAULT_TIME_LIMIT
    return time_limit


def _find(
    search: SequenceHunt, problem: SequenceProblem, periodic: bool, score: FunctionLike | None
) -> Hunted:
    space = (problem.scenario, problem.rival, problem.length, problem.colors)
    if score is not None:
        make_policy(problem.scenario.policy)  # a bad one is refused before the search
        return search.find_best_scored(ScoreProblem(*space, score=score))
    seconds = None
    if search.time_limit is not None:
        seconds = max(_LEAST_SECONDS, search.time_limit / 10)
    try:
        if periodic:
            return search.find_cycle(PeriodicProblem(*space, seconds=seconds))
        return search.find_sequence(SequenceProblem(*space, seconds=seconds))
    except StuckError:
        raise
    except (LimitError, TooHardError) as error:
        raise InputError(f"{error} {USE_GROWTH}") from None


def _save(
    found: Hunted | Growth,
    scenario: Scenario,
    against: PolicyLike | None,
    output: PathLike,
    force: bool,
) -> Hunted | Growth:
    origin = f"Found by hunt, against {found.against}."
    if isinstance(found, Growth):
        finding.save(found, found.family, scenario, origin=origin, output=output, force=force)
        return attrs.evolve(found, output=Path(output))

    if found.score is not None:
        origin = f"Found by hunt. {found.against} gives it a score of {found.score:g}."
    if isinstance(against, str) and found.ratio_low is not None:
        # The scenario names the rival and expects the gap to it, so that `shrink` keeps that.
        scenario = attrs.evolve(scenario, against=against, seed=found.seed)
        found = attrs.evolve(found, expect=expect_gap(found, scenario))
    finding.save(found, found.sequence, scenario, origin=origin, output=output, force=force)
    return attrs.evolve(found, output=Path(output))
