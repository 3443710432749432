"""Runs a policy again on a log's items, for `replay --rerun` and for forks."""

import math
from collections.abc import Callable, Iterable
from typing import Any

from grbm_sim.common.errors import GrbmError
from grbm_sim.common.progress import Progress
from grbm_sim.engine.processes import Engine
from grbm_sim.eventlog.playback import Playback
from grbm_sim.eventlog.reader import LogReader
from grbm_sim.eventlog.replay import Replay
from grbm_sim.eventlog.writer import LogWriter
from grbm_sim.files.paths import PathLike
from grbm_sim.model.events import Event, Listener
from grbm_sim.model.state import State
from grbm_sim.model.summary import Settings
from grbm_sim.policies.execution import machine_for
from grbm_sim.policies.policy import Policy
from grbm_sim.runner.driver import Driver
from grbm_sim.scenario.policy_factory import PolicyLike, as_logged, logged_policy, make_policy


def _shared_by(step: float) -> Callable[[Event], bool]:
    """Return the test for what a fork at `step` keeps: that step's own work, and all before it."""

    def is_shared(event: Event) -> bool:
        if event.step != step:
            return event.step < step
        # These carry the step's number, but come after its own work.
        return event.event not in ("start", "fork", "end_of_input") and not event.is_timer

    return is_shared


def resume(
    path: PathLike,
    settings: Settings,
    *,
    policy: Policy,
    state: State,
    arrivals: Iterable[object],
    writer: LogWriter | None,
    listener: Listener,
) -> Driver:
    """Replay the log onto the empty `state` up to `settings.starts_at`, and put `policy` in charge.

    `arrivals` are those after that step. The writer and the listener get the replayed events too.
    """
    replay = Replay(state)
    last_arrival = 0
    if settings.starts_at:
        for event in replay.follow(LogReader(path), _shared_by(settings.starts_at)):
            if event.event == "arrival":
                last_arrival = event.seq
            if writer is not None:
                writer.write(event)
            listener(event)
        now = replay.time
    else:
        now = _find_start_time(path)
    machine = machine_for(
        policy, state, settings.seed, seq=replay.seq, now=now, step_cause=last_arrival
    )
    machine.listeners.append(listener)
    driver = Driver(settings, Engine(machine, arrivals), writer)
    if settings.starts_at:
        driver.note_fork(settings.seed, new_policy=True)
    return driver


def _find_start_time(log: PathLike) -> float:
    """Return the time at which a logged policy made its first moves, if it did so at its start."""
    first = next(iter(Playback(log, forgiving=True)), None)
    if first is not None and first.event == "start":
        return first.time
    return 0.0


class DiffersError(GrbmError):
    """A rerun has made an event that is not the next in its log."""


class RerunCheck:
    """Listens to a rerun, and raises `DiffersError` at the first event that is not the log's."""

    def __init__(self, log: PathLike, until: float = math.inf) -> None:
        playback = Playback(log, forgiving=True)
        self._logged = iter(playback)
        self._is_shared = _shared_by(until)
        self._ignored = dict.fromkeys(playback.settings.behavior.reworded_fields)
        self._parted = False

    def __call__(self, event: Event) -> None:
        if self._parted or not self._is_shared(event):
            self._parted = True  # from here on a fork goes its own way
            return
        logged = next(self._logged, None)
        if logged is None or not self._matches(logged, event):
            raise DiffersError(
                f"event {event.seq} (step {event.step}, line {event.seq + 1}) differs. "
                f"The log has {_describe(logged)}, and the rerun {_describe(event)}."
            )

    def _matches(self, logged: Event, event: Event) -> bool:
        return _are_alike(logged.as_dict() | self._ignored, event.as_dict() | self._ignored)


def rerun_difference(
    log: PathLike, given: PolicyLike | None, steps: float, progress: Progress
) -> str | None:
    """Run a log's first `steps` again, and describe the first event that comes out otherwise."""
    playback = Playback(log, forgiving=True, progress=progress)
    settings = playback.settings
    if given is None:
        policy = logged_policy(settings.policy, settings.parameters)
    else:
        policy = make_policy(given)
    policy = as_logged(policy, settings.parameters, settings.behavior)
    if steps < settings.starts_at:
        return None  # the policy has not taken charge yet
    arrivals = playback.inputs(after=settings.starts_at)
    try:
        driver = resume(
            log,
            settings,
            policy=policy,
            state=settings.empty_state(),
            arrivals=arrivals,
            writer=None,
            listener=RerunCheck(log, steps),
        )
        driver.advance(steps)
    except DiffersError as difference:
        return str(difference)
    return None


def _are_alike(logged: Any, rerun: Any) -> bool:
    """Floats may differ in their last digits, as exp and log do from one platform to another."""
    if isinstance(logged, dict) and isinstance(rerun, dict):
        if logged == rerun:
            return True
        return logged.keys() == rerun.keys() and all(
            _are_alike(logged[k], rerun[k]) for k in logged
        )
    if isinstance(logged, float) and isinstance(rerun, float):
        return math.isclose(logged, rerun, rel_tol=1e-9, abs_tol=1e-12)
    return bool(logged == rerun)


def _describe(event: Event | None) -> str:
    if event is None:
        return "no more events"
    fields = {k: v for k, v in event.as_dict().items() if k not in ("seq", "step", "event")}
    pairs = ", ".join(f"{key}={value}" for key, value in fields.items())
    return f"{event.event} ({pairs})"
