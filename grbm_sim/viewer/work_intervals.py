"""When each server moves and serves, for the views whose axis is time."""

from collections.abc import Iterator
from typing import NamedTuple

from grbm_sim.common.errors import InputError, did_you_mean, quoted
from grbm_sim.eventlog.playback import Playback
from grbm_sim.model.events import Event

_AXES = ("step", "time")
BLOCKS = -1  # stands for a server where block operations have none


class WorkInterval(NamedTuple):
    """A time in which a server works on a color. Setting up a block operation counts as moving."""

    server: int
    color: str
    moving: bool
    start: float
    end: float


def work_of(event: Event, playback: Playback) -> Iterator[WorkInterval]:
    """Yield the work that the latest event stands for, in order, but none that takes no time."""
    queues = playback.replay.state.queues
    timing = playback.settings.timing
    color = str(event.color)
    job = None if queues is None else queues.latest
    intervals = []
    if job is not None and "ends" in event.details:  # a parallel server moves, and then serves
        arrives = job.times[0]
        intervals = [
            WorkInterval(job.server, color, moving=True, start=job.starts, end=arrives),
            WorkInterval(job.server, color, moving=False, start=arrives, end=job.ends),
        ]
    elif event.event == "move":  # otherwise an operation is logged when it has ended
        start = event.time - (timing.move_time or 0)
        intervals = [WorkInterval(event["server"], color, moving=True, start=start, end=event.time)]
    elif event.event == "block":
        start = event.time - (timing.block_time or 0)
        intervals = [WorkInterval(BLOCKS, color, moving=True, start=start, end=event.time)]
    return (interval for interval in intervals if interval.end > interval.start)


class TimeRange:
    """The range of time that some events and their work cover. It starts out empty."""

    def __init__(self) -> None:
        self.start = float("inf")
        self.end = 0.0

    def cover(self, event: Event) -> None:
        """Widen the range to include an event, and the work that it orders."""
        self.start = min(self.start, event.time)
        self.end = max(self.end, event.time, event.details.get("ends", 0))

    @property
    def length(self) -> float:
        """The time from start to end, or 0 if the range is empty."""
        return max(0.0, self.end - self.start)


def chosen_axis(wanted: str | None, parallel: bool, has_time: bool) -> str:
    """Return `wanted`, or by default time for parallel servers and steps for others."""
    if wanted is None:
        return "time" if parallel and has_time else "step"
    if wanted not in _AXES:
        raise InputError(f"there is no axis {quoted(wanted)}. {did_you_mean(wanted, _AXES)}")
    if wanted == "time" and not has_time:
        raise InputError("no time passes in this log. Use --axis step, or give the run times.")
    return wanted
