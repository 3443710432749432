"""A log file, played event by event with the state after each."""

from collections.abc import Callable, Iterator

from grbm_sim.common.errors import LogError
from grbm_sim.common.progress import Progress, quiet
from grbm_sim.eventlog.reader import LogReader, arrival_of
from grbm_sim.eventlog.replay import Replay, well_formed
from grbm_sim.files.paths import PathLike
from grbm_sim.model.events import Event
from grbm_sim.model.problem import Arrival
from grbm_sim.model.timed.timing import IdleUntil


class Playback:
    """Iterates over a log's events, checks each, and keeps the state after it in `replay`.

    Where a log is cut short, it just ends, and `problem` says so. Damage raises `LogError`, unless
    `forgiving` is true: then it is treated in the same way.
    """

    def __init__(self, path: PathLike, forgiving: bool = False, progress: Progress = quiet) -> None:
        self.log = LogReader(path, progress)
        self.settings = self.log.settings
        self.replay = Replay(self.settings.empty_state())
        self.problem: LogError | None = None
        self._forgiving = forgiving

    def __iter__(self) -> Iterator[Event]:
        return self.watched(None)

    def watched(self, go_on: Callable[[Event], bool] | None) -> Iterator[Event]:
        """Yield the events while `go_on`, which sees each before it is applied, says so."""
        try:
            yield from self.replay.follow(self.log, well_formed(self.log, go_on))
        except LogError as problem:
            if not (problem.cut_short or self._forgiving):
                raise
            self.problem = problem

    def arrivals(self) -> Iterator[Arrival]:
        """Yield the log's items, with their times."""
        return (arrival_of(event) for event in self if event.event == "arrival")

    def inputs(self, after: int = 0) -> Iterator[Arrival | IdleUntil]:
        """Yield the input for a rerun: the items after step `after`, and the pauses that matter."""
        timer: float | None = None  # the time of the latest timer since the latest arrival
        arrived = 0.0  # the time of the latest arrival
        for event in self:
            if event.is_timer:
                timer = event.time
            elif event.event == "arrival":
                if event.step > after:
                    if self._follows_timer(event, timer):
                        yield IdleUntil(event.time, timers_first=True)
                    yield arrival_of(event)
                timer = None
                arrived = event.time
            elif event.event == "end_of_input" and event.step >= after:
                if self._follows_timer(event, timer):
                    yield IdleUntil(event.time, timers_first=True)
                elif event.time > arrived and self.settings.timing.is_parallel:
                    yield IdleUntil(event.time, timers_first=False)

    def _follows_timer(self, event: Event, timer: float | None) -> bool:
        """Tell whether an event came at the instant of a timer, which had acted before it."""
        return timer is not None and event.time <= self.replay.state.end_of_instant(timer)
