"""A whole log, or what is usable of it, rebuilt into a summary and a state."""

from collections import deque
from collections.abc import Callable, Iterator

import attrs

from grbm_sim.eventlog.files import PathLike
from grbm_sim.eventlog.ledger import Ledger
from grbm_sim.eventlog.reader import LogReader, arrival_of
from grbm_sim.eventlog.replay import Replay, Snapshot, up_to
from grbm_sim.model.errors import InputError, LogError
from grbm_sim.model.events import Event
from grbm_sim.model.limits import require_range
from grbm_sim.model.meter import Meter
from grbm_sim.model.problem import Arrival
from grbm_sim.model.state import State
from grbm_sim.model.summary import Summary, summarize


@attrs.frozen
class Rebuilt:
    """What a log shows. With a `problem`, it shows the run up to the last whole step before it."""

    summary: Summary
    state: Snapshot
    problem: LogError | None = None


def rebuild(path: PathLike, at: int | None = None) -> Rebuilt:
    """Replay a log to its end, or to the end of step `at`.

    Raises `LogError` if not even its header is usable, and `InputError` if it has no step `at`.
    """
    if at is not None:
        require_range("the step", at, 0, whole=True)
    log = LogReader(path)
    replay = Replay(State(log.settings.model, Meter()))
    try:
        rebuilt = _rebuild(log, replay, at, drain=True)
    except LogError as problem:
        # The fault may have come in the middle of a step, so go over the whole ones again.
        whole_steps = replay.state.step - (not replay.draining)
        if log.ending is not None and type(log.ending.get("items")) is int:
            whole_steps = log.ending["items"]
        whole_steps = max(0, min(whole_steps, replay.state.step))
        replay = Replay(State(log.settings.model, Meter()))
        usable = _rebuild(LogReader(path), replay, whole_steps, drain=False)
        return usable if whole_steps == at else attrs.evolve(usable, problem=problem)
    if at is not None and at > rebuilt.state.step:
        raise InputError(f"{log.name} has no step {at}: its last is {rebuilt.state.step}.")
    return rebuilt


def _rebuild(log: LogReader, replay: Replay, at: int | None, drain: bool) -> Rebuilt:
    ledger = None if at is None else Ledger.for_log(log.settings)
    events = replay.follow(log, None if at is None else _well_formed(log, up_to(at, drain)))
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
    stats = ledger.stats() if ledger else {}
    if complete and log.ending is not None:
        stats = log.ending.get("stats", {})
    return Rebuilt(summarize(log.settings, replay.state, stats, complete), replay.snapshot())


def _well_formed(log: LogReader, go_on: Callable[[Event], bool] | None) -> Callable[[Event], bool]:
    """Add a check of every field's type, for readers that use more fields than a replay does."""

    def check(event: Event) -> bool:
        if (name := event.wrong_field()) is not None:
            raise log.error(f"a field is missing or wrong ({name}). The log was edited.")
        return go_on is None or go_on(event)

    return check


class Playback:
    """A log's checked events, with the state after each. It ends quietly where a log is cut short.

    Then `problem` says so. Damage raises `LogError`, unless `forgiving`.
    """

    def __init__(self, path: PathLike, forgiving: bool = False) -> None:
        self.log = LogReader(path)
        self.settings = self.log.settings
        self.replay = Replay(State(self.settings.model))
        self.problem: LogError | None = None
        self._forgiving = forgiving

    def __iter__(self) -> Iterator[Event]:
        return self.watched(None)

    def watched(self, go_on: Callable[[Event], bool] | None) -> Iterator[Event]:
        """Yield the events while `go_on`, which sees each before it is applied, says so."""
        try:
            yield from self.replay.follow(self.log, _well_formed(self.log, go_on))
        except LogError as problem:
            if not (problem.cut_short or self._forgiving):
                raise
            self.problem = problem

    def arrivals(self) -> Iterator[Arrival]:
        return (arrival_of(event) for event in self if event.event == "arrival")
