"""What the servers do in time, for the views that have time on their axis."""

from collections.abc import Iterator
from typing import NamedTuple

from grbm_sim.eventlog.playback import Playback
from grbm_sim.model.errors import InputError, did_you_mean, quoted
from grbm_sim.model.events import Event

_AXES = ("step", "time")
BLOCKS = -1  # stands for a server where block operations have none


class Spell(NamedTuple):
    """A stretch of a server's work on a color. Setting up a block operation counts as moving."""

    server: int
    color: str
    moving: bool
    start: float
    end: float


def spells_of(event: Event, playback: Playback) -> Iterator[Spell]:
    """Yield the work that the latest event stands for, in order, but none that takes no time."""
    queues, timing, color = playback.replay.state.queues, playback.settings.timing, str(event.color)
    spells = []
    if queues is not None and "ends" in event.details and (job := queues.latest) is not None:
        spells = [
            Spell(job.server, color, True, job.starts, job.times[0]),
            Spell(job.server, color, False, job.times[0], job.ends),
        ]
    elif event.event == "move":
        spells = [
            Spell(event["server"], color, True, event.time - (timing.move_time or 0), event.time)
        ]
    elif event.event == "block":
        spells = [Spell(BLOCKS, color, True, event.time - (timing.block_time or 0), event.time)]
    return (spell for spell in spells if spell.end > spell.start)


class Extent:
    """The stretch of time that some events and their work cover."""

    def __init__(self) -> None:
        self.start, self.end = float("inf"), 0.0

    def cover(self, event: Event) -> None:
        self.start = min(self.start, event.time)
        self.end = max(self.end, event.time, event.details.get("ends", 0))

    @property
    def length(self) -> float:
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
