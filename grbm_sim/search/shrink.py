"""`shrink`: cutting a sequence down while a condition holds."""

import contextlib
from pathlib import Path
from typing import Unpack

import attrs

from grbm_sim.common.errors import InputError, ScriptError
from grbm_sim.common.limits import require_range
from grbm_sim.common.own_modules import one_call
from grbm_sim.common.progress import Progress, quiet
from grbm_sim.common.watchdog import StuckError, Watchdog
from grbm_sim.files.paths import PathLike
from grbm_sim.runner.repeatability import repeat_warnings
from grbm_sim.runner.simulation import in_memory
from grbm_sim.scenario.loader import AnySource, resolve
from grbm_sim.scenario.own_code.users_function import FunctionLike, UsersFunction, names_function
from grbm_sim.scenario.policy_factory import make_policy
from grbm_sim.scenario.scenario import Options, Scenario
from grbm_sim.scenario.signatures import lists_options
from grbm_sim.search import finding
from grbm_sim.search.growth.result import Growth
from grbm_sim.search.sequences.confirmation import expect_gap
from grbm_sim.search.sequences.hunt_result import Hunted
from grbm_sim.search.shrinking.cases import Case, Entries, drop_times, entries_of
from grbm_sim.search.shrinking.judges import ConditionJudge, FunctionJudge
from grbm_sim.search.shrinking.passes import Shrinker, ShrinkTimeoutError
from grbm_sim.search.shrinking.shrink_result import Shrunk, describe_case
from grbm_sim.workloads.notation import sequence

_LAST_LOOK = 5  # seconds, for the result's own optimum


@lists_options()
@one_call()
def shrink(
    source: AnySource | finding.Outcome,
    condition: FunctionLike | None = None,
    *,
    lower_model: bool = False,
    time_limit: float | None = None,
    output: PathLike | None = None,
    force: bool = False,
    progress: Progress = quiet,
    **options: Unpack[Options],
) -> Shrunk:
    """Make an input as short and simple as it can be, while a condition still holds.

    A step is kept only if the condition is proven. A crash stays the same exception from the same
    line, and a random policy's cost is judged by its mean too. On Ctrl-C the result is the best so
    far.

    Args:
        source: The input, as for `run`. Or what `hunt` found, which brings its policy, its model
            and its condition along.
        condition: Such as "ratio > 2" or "crashed". By default, the scenario's expectations. Or
            your own function, or "file.py::name", which gets the items as a list that `run` takes
            and returns true or false. The policy and the model then serve only the `cost` that is
            reported, and the saved scenario.
        lower_model: Whether b and k may be lowered too.
        time_limit: Seconds after which the best so far is returned. By default there is none.
        output: A .toml file to save the result in, as a scenario.
        force: Whether `output` may be overwritten.
        progress: Called now and then with the work done, the work in all, and a few words.
        **options: The options of a run.

    Returns:
        The short `sequence`, with its figures.

    Raises:
        InputError: The condition does not hold at the start, or cannot be decided there.

    Example:
        >>> grbm_sim.shrink("(a b c)*20", "cost >= 3", buffer=2, policy="oldest-first").sequence
        ['a', 'b', 'c']
    """
    if time_limit is not None:
        require_range("time_limit", time_limit, 0)
    if options.get("check") or (condition is not None and options.get("expect")):
        raise InputError(
            "shrink keeps one condition, and would test no expect or check beside it. Join them "
            "with `and`, and for check name check_failed."
        )
    watchdog = Watchdog.for_search(time_limit)
    if isinstance(source, finding.Outcome):
        if condition is None and source.expect == "complete":
            raise InputError(
                "this finding confirms no ratio, as its warnings say. Give shrink a condition."
            )
        source = _scenario_of_finding(source, has_policy=options.get("policy") is not None)
    original = resolve(source, options)
    finding.require_savable(original, output, force)
    scenario, judge = _choose_judge(original.on([]), condition, lower_model)

    warnings: list[str] = []
    items = watchdog.call(lambda: in_memory(original, warnings))
    entries = entries_of(items, scenario.service_time)
    seconds = min(scenario.time_limit, watchdog.countdown.seconds)
    start = watchdog.call(lambda: _choose_start(judge, scenario, entries, seconds))

    shrinker = Shrinker(judge, start, watchdog.countdown, progress)
    ending = _search(shrinker, lower_model, watchdog, warnings)
    interrupted = isinstance(ending, KeyboardInterrupt)
    seconds = _LAST_LOOK / 10 if interrupted else _LAST_LOOK
    found = watchdog.call(lambda: describe_case(judge, scenario, shrinker.best, seconds))
    found = attrs.evolve(
        found,
        evaluations=shrinker.evaluations + 1,  # with the start
        interrupted=interrupted,
        original_length=len(entries),
        minimal=found.minimal and ending is None and not shrinker.undecided,
        warnings=warnings + found.warnings,
    )
    found = finding.with_scenario(found, scenario)
    if output is None:
        return found
    origin = f"Shrunk from {len(entries):,} items."
    if found.function is not None:
        origin += f" {found.function} holds for it."
    finding.save(found, found.arrivals(), scenario, origin=origin, output=output, force=force)
    return attrs.evolve(found, output=Path(output))


def _scenario_of_finding(found: finding.Outcome, has_policy: bool) -> Scenario:
    """Return the scenario that a search would have saved for what it found."""
    scenario = finding.scenario_of(found, has_policy)
    if isinstance(found, Growth):
        return scenario.on(sequence(found.family))
    assert isinstance(found, finding.Finding)
    if isinstance(found, Hunted) and scenario.against is not None and found.ratio_low is not None:
        scenario = scenario.overridden({"expect": expect_gap(found, scenario)})
    return scenario.on(list(found.arrivals()))


def _choose_judge(
    scenario: Scenario, condition: FunctionLike | None, lower_model: bool
) -> tuple[Scenario, ConditionJudge | FunctionJudge]:
    """Return the scenario that expects the condition, and the judge of that condition."""
    if condition is None:
        texts = [part.text for part in scenario.expect]
        condition = texts[0] if len(texts) == 1 else " and ".join(f"({text})" for text in texts)
    if condition == "":
        raise InputError("say what must go on holding, with --while CONDITION.")
    if not names_function(condition):
        scenario = scenario.overridden({"expect": condition, "check": False})
        return scenario, ConditionJudge(scenario)
    if lower_model:
        raise InputError(
            "--lower-model cannot change the k and b that your function uses. Leave it out."
        )
    make_policy(scenario.policy, scenario.policy_folder)  # a bad one is refused before the search
    scenario = scenario.overridden({"expect": (), "check": False})
    return scenario, FunctionJudge(UsersFunction.load(condition))


def _choose_start(
    judge: ConditionJudge | FunctionJudge, scenario: Scenario, entries: Entries, seconds: float
) -> Case:
    """Return the whole input as a case, without its times if the condition does not need them."""
    whole = Case(entries, scenario.model)
    untimed = Case(drop_times(entries), scenario.model)
    if untimed != whole:
        with contextlib.suppress(ScriptError):  # a function may fail for lack of the times
            if judge.start(untimed, seconds).holds:
                return untimed
    verdict = judge.start(whole, seconds)
    if verdict.holds:
        return whole

    name = judge.function.name if isinstance(judge, FunctionJudge) else scenario.expect[0].text
    if not verdict.decided:
        raise InputError(
            f"{name} could not be decided in time at the start: {verdict.reason}. "
            "Ask for less, or start from a shorter input."
        )
    error = InputError(f"{name} does not hold at the start: {verdict.reason}.")
    if isinstance(judge, ConditionJudge):
        for warning in repeat_warnings(scenario, whole.items()):
            error.add_note(f"Also, {warning}")
    raise error


def _search(
    shrinker: Shrinker, lower_model: bool, watchdog: Watchdog, warnings: list[str]
) -> BaseException | None:
    """Shrink as far as possible. Return what ended that early, if anything did."""
    ending: BaseException | None = None
    try:
        watchdog.call(lambda: shrinker.shrink(lower_model))
    except (KeyboardInterrupt, ShrinkTimeoutError) as reason:
        ending = reason
    except StuckError as reason:
        ending = reason
        warnings.append(f"this is the best so far. On a simpler input, {reason}")
    if shrinker.undecided:
        warnings.append(
            f"{shrinker.undecided:,} simpler inputs were passed over, as their optimum could not "
            "be bounded closely enough in time. So it may be possible to shrink this further."
        )
    return ending
