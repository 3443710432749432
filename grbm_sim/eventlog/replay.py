"""Rebuilding a run from its events, each checked against the model."""

from collections.abc import Callable, Iterator
from typing import Any, ClassVar

import attrs

from grbm_sim.common.errors import IllegalOperationError, InputError, LogError, quoted
from grbm_sim.eventlog.reader import LogReader
from grbm_sim.model.early_service import Demand, demand_at, is_overdue, next_timer
from grbm_sim.model.event_kinds import KINDS
from grbm_sim.model.events import Event
from grbm_sim.model.problem import Item
from grbm_sim.model.state import State


@attrs.frozen(kw_only=True)
class Snapshot:
    """The state of a logged run after one event.

    Attributes:
        step: How many items had arrived.
        seq: The event's number.
        time: The simulated time.
        cost: The cost so far.
        buffer: Each buffered color's number of items. The color with the oldest item is first.
        servers: Each server's color, or None while it is unplaced.
        marks: The colors that `ers` has marked in this phase.
        phase: The number of that phase, from 1.
        round: The round of `ers` within the phase.
        alpha: The dual variable α of `ers`.
        leader: The shadow run that `guarded` follows, or None.
        busy_until: For each parallel server that has work, when that ends.
    """

    step: int
    seq: int
    time: float
    cost: int
    buffer: dict[str, int]
    servers: list[str | None]
    marks: list[str]
    phase: int
    round: int
    alpha: float
    leader: str | None
    busy_until: dict[int, float] = attrs.Factory(dict)


def up_to(step: int, drain: bool) -> Callable[[Event], bool]:
    """Return the test for events up to the end of `step`. The drain belongs to the last step."""
    return lambda event: event.step <= step and (drain or event.event != "end_of_input")


def _is_late_start(event: Event) -> bool:
    """Tell whether it is an operation that `start()` ordered, as logs before revision 3 have it."""
    return (event.cause, event.step, event.details.get("reason")) == (0, 1, "overflow")


def _require(holds: bool, otherwise: str) -> None:
    if not holds:
        raise IllegalOperationError(otherwise)


@attrs.define(eq=False)
class Replay:
    """Rebuilds a run's state from its events. An illegal one raises `IllegalOperationError`."""

    state: State
    seq: int = 0
    time: float = 0.0
    marks: dict[str, None] = attrs.Factory(dict)
    phase: int = 1
    round: int = 0
    alpha: float = 0.0
    leader: str | None = None
    draining: bool = False
    served: list[Item] = attrs.Factory(list)  # by the latest hit or operation
    _demand: Demand | None = None  # that the next operation answers
    _serves_early: bool = attrs.field(init=False)

    def __attrs_post_init__(self) -> None:
        self._serves_early = self.state.timing.serves_early

    def snapshot(self) -> Snapshot:
        """Return a copy of the state after the latest event."""
        state = self.state
        ends = dict(sorted(state.queues.work.of.items())) if state.queues else {}
        return Snapshot(
            step=state.step,
            seq=self.seq,
            time=self.time,
            cost=state.cost,
            buffer={color: len(items) for color, items in state.buffer.items()},
            servers=list(state.servers),
            marks=list(self.marks),
            phase=self.phase,
            round=self.round,
            alpha=self.alpha,
            leader=self.leader,
            busy_until={server: end for server, end in ends.items() if end > self.time},
        )

    def apply(self, event: Event) -> None:
        """Check that `event` may come next, and change the state as it says."""
        # The common checks are written out, since a call for each would double a replay's time.
        seq = event.seq
        kind = event.event
        cause = event.cause
        if seq != self.seq + 1:
            raise IllegalOperationError(f"event {seq} follows {self.seq}: lines are lost or moved")
        if not event.time >= self.time:
            raise IllegalOperationError(f"time goes back from {self.time} to {event.time}")
        if self._serves_early:
            self._require_limits(event)
        if kind == "arrival":
            self._arrival(event)
        elif kind == "start":
            _require(seq == 1, "the run has started already")
        elif (cause is None or not 0 < cause < seq) and not _is_late_start(event):
            raise IllegalOperationError(f"its cause, {cause}, is no earlier event")
        elif kind in self._HANDLERS:
            self._HANDLERS[kind](self, event)
        elif kind not in KINDS:
            raise IllegalOperationError(f"there is no kind of event {quoted(kind)}")
        if event.step != self.state.step:
            raise IllegalOperationError(f"it says step {event.step} in step {self.state.step}")
        self.seq = seq
        self.time = event.time

    def _arrival(self, event: Event) -> None:
        color = event.color
        time = event.time
        details = event.details
        if type(color) is not str or self.draining:
            raise IllegalOperationError("an item comes without a color, or after the input's end")
        arrived = details.get("arrived", time)
        state = self.state
        item = Item(color, event.step, arrived)
        if state.queues is not None:
            item.service_time = details.get("service_time", state.timing.service_time or 0.0)
            _require(item.service_time >= 0, "its service time is negative")
        server = state.admit(item, time)
        if server is not None:
            self.served = [item]
            if state.queues is not None:
                self._require_job(event)
        if server != details.get("server") or arrived > time:
            raise IllegalOperationError("the item is served by the wrong server, or before it came")

    def _require_limits(self, event: Event) -> None:
        state = self.state
        if event.time > self.time:
            due = max(self.time, next_timer(state))
            if state.end_of_instant(due) < event.time:
                limits = "max_wait, due_after or idle_after"
                raise IllegalOperationError(f"{limits} ran out at {due}, and nothing was served")
        if event.event in ("arrival", "end_of_input") and is_overdue(state):
            raise IllegalOperationError(f"step {state.step} leaves an item past max_wait_steps")

    def _require_job(self, event: Event) -> None:
        for name, value in self.state.job_details(block=event.event == "block").items():
            if event[name] != value:
                raise IllegalOperationError(f"the queues give {name} {value}, not {event[name]}")

    def _early(self, event: Event) -> None:
        demand = demand_at(self.state, event.time)
        self._demand = demand
        logged = (event.event, event.color, event.details)
        stands = demand is not None and (demand.reason, demand.color, demand.details) == logged
        _require(stands, "no such limit has run out")

    def _operation(self, event: Event) -> None:
        color = event.color
        details = event.details
        state = self.state
        server = details["server"] if event.event == "move" else None
        reason = details["reason"]
        if type(color) is not str or type(reason) is not str:
            raise IllegalOperationError("it has no color, or no reason")
        if (reason == "drain") != self.draining:
            raise IllegalOperationError("it is on the wrong side of the drain")
        if server is not None and state.servers[server] != details["previous"]:
            raise IllegalOperationError(f"server {server} was not on {quoted(details['previous'])}")
        if self._demand is not None:
            self._demand.require_allowed(color, server)
            _require(reason == self._demand.reason, f"its reason is {self._demand.reason}")
            self._demand = None
        self.served = state.serve(color, server, reason, event.time)
        if state.queues is not None:
            self._require_job(event)
        if len(self.served) != details["served"]:
            raise IllegalOperationError(f"it serves {len(self.served)}, not {details['served']}")

    def _dual_tick(self, event: Event) -> None:
        alpha = event.details["alpha"]
        if not alpha >= self.alpha:
            raise IllegalOperationError("α falls")
        self.alpha = alpha

    def _mark(self, event: Event) -> None:
        _require(event.color not in self.marks, "the color is marked already")
        _require(len(self.marks) < self.state.model.servers, "the phase has k marks already")
        self.marks[str(event.color)] = None

    def _round(self, event: Event) -> None:
        _require(event["round"] > self.round, "the round does not rise")
        self.round = event["round"]

    def _phase_end(self, event: Event) -> None:
        _require(len(self.marks) == self.state.model.servers, "the phase has fewer than k marks")
        _require(event["phase"] == self.phase, f"this is phase {self.phase}")
        self.phase += 1
        self.marks = {}
        self.round = 0

    def _leader(self, event: Event) -> None:
        self.leader = event["leader"]

    def _fork(self, event: Event) -> None:
        if event["new_policy"]:
            self.marks = {}
            self.phase = 1
            self.round = 0
            self.alpha = 0.0
            self.leader = None

    def _end_of_input(self, event: Event) -> None:
        _require(not self.draining, "the input has ended already")
        self.state.end_input(event.time)
        self.draining = True

    _HANDLERS: ClassVar[dict[str, Callable[["Replay", Event], None]]] = {
        "move": _operation,
        "block": _operation,
        "dual_tick": _dual_tick,
        "mark": _mark,
        "round": _round,
        "phase_end": _phase_end,
        "leader": _leader,
        "fork": _fork,
        "deadline": _early,
        "due": _early,
        "idle": _early,
        "end_of_input": _end_of_input,
    }

    def follow(
        self, log: LogReader, go_on: Callable[[Event], bool] | None = None
    ) -> Iterator[Event]:
        """Apply and yield a log's events, until `go_on` refuses one. Raises `LogError`."""
        for event in log:
            try:
                if go_on is not None and not go_on(event):
                    self.state.require_room()
                    return
                self.apply(event)
            except (IllegalOperationError, InputError) as error:
                if isinstance(error, LogError):
                    raise
                cause = str(error).removesuffix(".")
                raise log.error(
                    f"illegal {event.event} event: {cause}. The log was edited."
                ) from None
            except (KeyError, IndexError, TypeError) as error:
                raise log.error(
                    f"a field is missing or wrong ({error}). The log was edited."
                ) from None
            yield event
        self._confirm(log)

    def _confirm(self, log: LogReader) -> None:
        state = self.state
        ending = log.ending or {}
        if state.size or not self.draining:
            raise log.error("the summary comes before the drain is over: lines are lost.")
        rebuilt: dict[str, Any] = {"items": state.step, "cost": state.cost, "moves": state.moves}
        if state.meter is not None:
            rebuilt["fingerprint"] = state.meter.fingerprint.text()
        for name, value in rebuilt.items():
            if ending.get(name) != value:
                raise log.error(
                    f"the summary has {name} {quoted(ending.get(name))}, but the events give "
                    f"{value}. The log was edited."
                )


def well_formed(log: LogReader, go_on: Callable[[Event], bool] | None) -> Callable[[Event], bool]:
    """Return `go_on` with a check of every field's type added. A plain replay reads only some."""

    def check(event: Event) -> bool:
        name = event.wrong_field()
        if name is not None:
            raise log.error(f"a field is missing or wrong ({name}). The log was edited.")
        return go_on is None or go_on(event)

    return check
