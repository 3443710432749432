"""`replay`: a run rebuilt from its log, and on request run again to compare."""

import itertools
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import attrs

from grbm_sim.eventlog.files import PathLike
from grbm_sim.eventlog.rebuild import Playback, rebuild
from grbm_sim.model.errors import GrbmError, InputError
from grbm_sim.model.events import Event
from grbm_sim.model.state import State
from grbm_sim.scenario.policy_names import PolicyLike, logged_policy, make_policy
from grbm_sim.scenario.result import Replayed, fields_of
from grbm_sim.scenario.resuming import resume


def replay(
    log: PathLike, *, at: int | None = None, rerun: bool = False, policy: PolicyLike | None = None
) -> Replayed:
    """Rebuild a run from its log alone, to its end or to the end of step `at`, checking each event.

    With `rerun`, the policy runs again on the logged arrivals. One that is not built in must be
    given as `policy`. A log that is cut short gives a result with a `problem`. One that was edited
    raises `LogError`, whose `usable` is the result up to the last whole step before the edit.
    """
    if policy is not None and not rerun:
        raise InputError("a policy is used only in a rerun. Add --rerun.")
    rebuilt = rebuild(log, at)
    problem = rebuilt.problem
    result = Replayed(
        **fields_of(rebuilt.summary),
        log=Path(log),
        state=rebuilt.state,
        problem=None if problem is None else str(problem),
    )
    if rerun:
        steps = math.inf if result.complete else result.items
        result = attrs.evolve(result, rerun=True, difference=_first_difference(log, policy, steps))
    if problem is not None and not problem.cut_short:
        problem.usable = result
        raise problem
    return result


def read_events(log: PathLike) -> Iterator[Event]:
    """Yield a log's events, each checked. Raises `LogError` where it is damaged or cut short."""
    playback = Playback(log)
    yield from playback
    if playback.problem is not None:
        raise playback.problem


class DiffersError(GrbmError):
    """A rerun has left its log."""


class Comparer:
    """Listens to a rerun, and raises `DiffersError` at the first event that is not the log's."""

    def __init__(self, log: PathLike, until: float = math.inf) -> None:
        self._logged, self._until = iter(Playback(log, forgiving=True)), until

    def __call__(self, event: Event) -> None:
        if event.step > self._until or (event.step == self._until and event.event in _TURNS):
            self._until = -1
            return
        logged = next(self._logged, None)
        if logged is None or not _same(logged.as_dict(), event.as_dict()):
            raise DiffersError(
                f"event {event.seq} (step {event.step}, line {event.seq + 1}) differs. "
                f"The log has {_shown(logged)}, and the rerun {_shown(event)}."
            )


_TURNS = ("fork", "end_of_input")  # after a fork's last shared step, these belong to the new run


def _first_difference(log: PathLike, given: PolicyLike | None, steps: float) -> str | None:
    playback = Playback(log, forgiving=True)
    settings = playback.settings
    policy = (
        logged_policy(settings.policy, settings.parameters) if given is None else make_policy(given)
    )
    if steps < settings.starts_at:
        return None  # the policy has not taken charge yet
    arrivals = itertools.islice(playback.arrivals(), settings.starts_at, None)
    try:
        state = State(settings.model)
        resume(log, settings, policy, state, arrivals, None, Comparer(log, steps)).advance(steps)
    except DiffersError as difference:
        return str(difference)
    return None


def _same(logged: Any, rerun: Any) -> bool:
    """Floats may differ in their last digits, as exp and log do from one platform to another."""
    if isinstance(logged, dict) and isinstance(rerun, dict):
        if logged == rerun:
            return True
        return logged.keys() == rerun.keys() and all(_same(logged[k], rerun[k]) for k in logged)
    if isinstance(logged, float) and isinstance(rerun, float):
        return math.isclose(logged, rerun, rel_tol=1e-9, abs_tol=1e-12)
    return bool(logged == rerun)


def _shown(event: Event | None) -> str:
    if event is None:
        return "no more events"
    fields = {k: v for k, v in event.as_dict().items() if k not in ("seq", "step", "event")}
    return f"{event.event} ({', '.join(f'{key}={value}' for key, value in fields.items())})"
