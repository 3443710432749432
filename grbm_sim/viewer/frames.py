"""Cuts a log into the frames that the replay page draws.

A frame is one step or, in a long log, a bin of several steps. All replaying happens here. The page
gets each value as a series of (frame, value) changes, and only looks up the latest.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import Any

import attrs

from grbm_sim.checks.ledger import Ledger
from grbm_sim.eventlog.narrate import sentence
from grbm_sim.eventlog.playback import Playback
from grbm_sim.model.events import Event
from grbm_sim.model.precision import ALPHA_PER_UNIT
from grbm_sim.viewer.clock_lanes import ClockLanes
from grbm_sim.viewer.work_intervals import TimeRange

BINS = 2000
OTHER = -1  # in a bin, all the colors that have no hue of their own


@attrs.frozen
class StepRange:
    """The steps from `first` to `last`, `width` to a frame. Frame 0 is the state before them."""

    first: int
    last: int
    width: int
    detailed: bool

    def frame_of(self, step: int) -> int:
        return max(0, math.ceil((step - self.first + 1) / self.width))


class Frames:
    """Collects one log's series. `numbers` gives each color's number, the commonest first."""

    def __init__(
        self,
        playback: Playback,
        steps: StepRange,
        *,
        extent: TimeRange,
        numbers: dict[str, int],
        hues: int,
    ) -> None:
        self._playback = playback
        self._steps = steps
        self._numbers = numbers
        self._hues = hues
        self._clock = None
        if extent.length:
            self._clock = ClockLanes(playback, extent, bins=None if steps.detailed else BINS)
        self._ledger = Ledger.for_log(self._playback.settings)
        self._frame = 0
        self._scalars: defaultdict[str, list[float]] = defaultdict(list)
        self._series: dict[str, defaultdict[int, list[Any]]] = {
            name: defaultdict(list) for name in ("held", "servers", "marked", "activity")
        }
        self._arrivals: list[list[int]] = []
        self._operations: defaultdict[str, Counter[int]] = defaultdict(Counter)
        self._marks: list[list[int]] = []
        self._events: list[list[Any]] = []
        self._step_events: dict[int, Event] = {}
        self._arrived: Counter[int] = Counter()
        self._colors: dict[str, None] = {}  # that may have changed in this frame
        self._servers: dict[int, None] = {}
        self._marked: dict[str, None] = {}  # as of the last frame

    def collect(self) -> dict[str, Any]:
        """Play the log, and return all its series in the form that the page reads."""
        replay = self._playback.replay
        for event in self._playback.watched(self._prepare_for):
            if self._ledger is not None:
                self._ledger.apply(event, replay.state)
            self._note(event)
        if self._frame <= self._steps.frame_of(replay.state.step):
            self._close_frame()
        return {
            "scalars": self._scalars,
            **{name: list(series.items()) for name, series in self._series.items()},
            "arrivals": self._arrivals,
            "operations": {
                name: sorted(counts.items()) for name, counts in self._operations.items()
            },
            "marks": self._marks,
            "events": self._events,
            "clock": self._clock and self._clock.collected(),
            "volumeGoal": self._ledger and self._ledger.constants.volume,
        }

    def _prepare_for(self, event: Event) -> bool:
        """Close the frame that `event` leaves, and tell whether to go on."""
        if event.step > self._steps.last:
            return False
        if event.event == "arrival" and self._steps.frame_of(event.step) > self._frame:
            self._close_frame()
        return True

    def _note(self, event: Event) -> None:
        """Add the event that was just played to the present frame."""
        self._note_changes(event)
        if self._frame == 0:  # it shows only the state before the first step
            return
        number = None if event.color is None else self._number(event.color)
        if self._clock is not None:
            self._clock.note(event, number)
        self._count(event, number)
        if self._steps.detailed:
            self._list_event(event, number)

    def _note_changes(self, event: Event) -> None:
        """Note the colors and the servers to look at when the frame closes."""
        if event.color is not None:
            self._colors[event.color] = None
        if event.event == "move":
            self._servers[event["server"]] = None
        elif event.event == "fork":
            self._colors |= dict.fromkeys(self._playback.replay.state.buffer)

    def _count(self, event: Event, number: int | None) -> None:
        kind = event.event
        if kind == "arrival" and number is not None:
            if self._steps.width > 1 and number >= self._hues:
                number = OTHER
            self._arrived[number] += 1
        elif kind == "move":
            self._operations["move"][self._frame] += 1
        elif kind == "block":
            self._operations[event["reason"]][self._frame] += 1
        elif kind == "mark" and number is not None:
            self._marks.append([self._frame, number, event["forced"]])

    def _list_event(self, event: Event, number: int | None) -> None:
        if event.event == "arrival":
            self._step_events.clear()
        self._step_events[event.seq] = event
        self._events.append(
            [
                event.seq,
                self._frame,
                event.event,
                event.cause,
                number,
                sentence(event, self._step_events.get(event.cause or 0)),
                event.details.get("reason"),
                event.details.get("worker", event.details.get("server")),
                event.time,
            ]
        )

    def _number(self, color: str) -> int:
        return self._numbers.setdefault(color, len(self._numbers))

    def _close_frame(self) -> None:
        replay = self._playback.replay
        state = replay.state
        scalars = {
            "step": state.step,
            "time": replay.time,
            "cost": state.cost,
            "occupancy": state.size,
            "alpha": replay.alpha,
            "phase": replay.phase,
            "round": replay.round,
        }
        for name, value in scalars.items():
            self._scalars[name].append(value)
        for name, key, change in self._list_changes():
            series = self._series[name][key]
            latest = series[-1] if series else None
            if change != latest:
                series += [self._frame, change]
        self._arrivals.append([value for pair in sorted(self._arrived.items()) for value in pair])
        self._arrived.clear()
        self._colors.clear()
        self._servers.clear()
        self._frame += 1

    def _list_changes(self) -> Iterator[tuple[str, int, Any]]:
        """Yield the present value of all that may have changed. None is for nothing."""
        replay = self._playback.replay
        state = replay.state
        for server in self._servers:
            yield "servers", server, self._number(state.servers[server] or "")
        for color in self._colors:
            yield "held", self._number(color), len(state.buffer.get(color, ())) or None
            if self._ledger is not None:
                account = self._ledger.account(color)
                # The volume is a straight line in α until the color's next event.
                line = [account.volume, account.span, account.since * ALPHA_PER_UNIT]
                yield "activity", self._number(color), line if account.active else None
        if replay.marks != self._marked:
            for color in {**self._marked, **replay.marks}:
                yield "marked", self._number(color), color in replay.marks or None
            self._marked = dict(replay.marks)
