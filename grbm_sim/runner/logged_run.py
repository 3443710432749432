"""A run as its log shows it: `replay` and `read_events`."""

import math
from collections import deque
from collections.abc import Iterator
from pathlib import Path

import attrs

from grbm_sim.checks.ledger import Ledger
from grbm_sim.common.errors import InputError, LogError
from grbm_sim.common.limits import require_range
from grbm_sim.common.progress import Progress, parts, quiet
from grbm_sim.eventlog.playback import Playback
from grbm_sim.eventlog.reader import LogReader
from grbm_sim.eventlog.replay import Replay, Snapshot, up_to, well_formed
from grbm_sim.files.paths import PathLike
from grbm_sim.model.events import Event
from grbm_sim.model.meter import Meter
from grbm_sim.model.summary import Summary, summarize
from grbm_sim.runner.rerun import rerun_difference
from grbm_sim.runner.result import Replayed, fields_of
from grbm_sim.runner.timing_warnings import timing_warnings
from grbm_sim.scenario.policy_factory import PolicyLike


def replay(
    log: PathLike,
    *,
    at: int | None = None,
    rerun: bool = False,
    policy: PolicyLike | None = None,
    progress: Progress = quiet,
) -> Replayed:
    """Rebuild a run from its log alone, and check that each event is legal.

    Args:
        log: The log's path.
        at: Stop at the end of this step. Default: the end of the run.
        rerun: Also run the policy again on the logged items, and compare the events.
        policy: The policy for that rerun. It is needed if the log's is not built in, since a log
            is never trusted to name code.
        progress: A function that is told the work done, the work in all, and a status text.

    Returns:
        The run's figures, with its `state`. If the log is cut short, they cover its whole steps,
        and `problem` says where it ends. After a rerun, `difference` names the first event that
        came out otherwise.

    Raises:
        LogError: The file is no log, or was edited. The error's `usable` is then the result up to
            the last whole step before the edit.
        InputError: The log has no step `at`, or the rerun needs a `policy`.

    Example:
        >>> log = grbm_sim.run(list("abab"), buffer=2, policy="oldest-first", log=True).log
        >>> replayed = grbm_sim.replay(log, rerun=True)
        >>> replayed.cost, replayed.ok
        (2, True)
    """
    if policy is not None and not rerun:
        raise InputError("a policy is used only in a rerun. Add --rerun.")
    passes = parts(progress, 2 if rerun else 1)
    rebuilt = rebuild(log, at, passes[0])
    problem = rebuilt.problem
    result = Replayed(
        **fields_of(rebuilt.summary),
        log=Path(log),
        warnings=rebuilt.warnings,
        state=rebuilt.state,
        problem=None if problem is None else str(problem),
    )
    if rerun:
        steps = math.inf if result.complete else result.items
        difference = rerun_difference(log, policy, steps, passes[1])
        result = attrs.evolve(result, rerun=True, difference=difference)
    if problem is not None and not problem.cut_short:
        problem.usable = result
        raise problem
    return result


def read_events(log: PathLike) -> Iterator[Event]:
    """Read a log's events one by one, and check that each is legal.

    Args:
        log: The log's path.

    Yields:
        Each `Event`, in order.

    Raises:
        LogError: The log is damaged or cut short. The events before that have been yielded.

    Example:
        >>> log = grbm_sim.run(["a"], buffer=0, policy="oldest-first", log=True).log
        >>> [event.event for event in grbm_sim.read_events(log)]
        ['arrival', 'move', 'end_of_input']
    """
    playback = Playback(log)
    yield from playback
    if playback.problem is not None:
        raise playback.problem


@attrs.frozen
class Rebuilt:
    """What a log shows. With a `problem`, it shows the run up to the last whole step before it."""

    summary: Summary
    state: Snapshot
    warnings: list[str]
    problem: LogError | None = None


def rebuild(path: PathLike, at: int | None = None, progress: Progress = quiet) -> Rebuilt:
    """Replay a log to its end, or to the end of step `at`.

    Raises `LogError` if not even its header is usable, and `InputError` if it has no step `at`.
    """
    if at is not None:
        require_range("the step", at, 0, whole=True)
    log = LogReader(path, progress)
    replay = Replay(log.settings.empty_state(Meter()))
    try:
        rebuilt = _play_and_summarize(log, replay, at, drain=True)
    except LogError as problem:
        # The fault may have come in the middle of a step, so go over the whole ones again.
        whole_steps = _count_whole_steps(log, replay)
        replay = Replay(log.settings.empty_state(Meter()))
        usable = _play_and_summarize(LogReader(path), replay, whole_steps, drain=False)
        if whole_steps == at:  # the fault lies past all that was asked for
            return usable
        return attrs.evolve(usable, problem=problem)
    if at is not None and at > rebuilt.state.step:
        raise InputError(f"{log.name} has no step {at}: its last is {rebuilt.state.step}.")
    return rebuilt


def _count_whole_steps(log: LogReader, replay: Replay) -> int:
    """Return how many steps had ended when `replay` met a fault in the log."""
    begun = replay.state.step
    if log.ending is not None and type(log.ending.get("items")) is int:
        whole: int = log.ending["items"]
    elif replay.draining:
        whole = begun
    else:
        whole = begun - 1
    return max(0, min(whole, begun))


def _play_and_summarize(log: LogReader, replay: Replay, at: int | None, drain: bool) -> Rebuilt:
    if at is None:
        ledger = None  # the log's last line has the policy's figures
        events = replay.follow(log, None)
    else:
        ledger = Ledger.for_log(log.settings)
        events = replay.follow(log, well_formed(log, up_to(at, drain)))
    try:
        if ledger is None:
            deque(events, maxlen=0)
        else:
            for event in events:
                ledger.apply(event, replay.state)
    except LogError:
        if drain:  # otherwise this is the second pass, which expects the fault
            raise
    complete = drain and log.ending is not None
    ending = log.ending or {}
    stats = ledger.stats() if ledger else {}
    if complete:
        stats = ending.get("stats", {})
    now = replay.time
    stopped_at = ending.get("time")  # only an unfinished run has it
    if type(stopped_at) is float and stopped_at > now:
        now = stopped_at
    summary = summarize(log.settings, replay.state, stats, complete, now)
    return Rebuilt(summary, replay.snapshot(), list(timing_warnings(replay.state, summary, now)))
