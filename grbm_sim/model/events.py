"""Events: all that happens in a run, one log line each. docs/log-format.md has the fields."""

from collections.abc import Callable
from typing import Any

import attrs

KINDS = (
    "arrival",
    "explicit_request",
    "activation",
    "dual_tick",
    "deactivation",
    "mark",
    "round",
    "phase_end",
    "move",
    "block",
    "leader",
    "fork",
    "end_of_input",
)


@attrs.define
class Event:
    """One event. `event` is its kind, and `cause` the `seq` of the event that led to it.

    The fields of its kind are in `details`, and `event["server"]` reads one.
    """

    seq: int
    step: int
    time: float
    event: str
    cause: int | None
    color: str | None
    details: dict[str, Any]

    def __getitem__(self, name: str) -> Any:
        return self.details[name]

    def as_dict(self) -> dict[str, Any]:
        """Return the event as its log line has it."""
        line = {"seq": self.seq, "step": self.step, "time": self.time, "event": self.event}
        if self.cause is not None:
            line["cause"] = self.cause
        if self.color is not None:
            line["color"] = self.color
        line.update(self.details)
        return line


Listener = Callable[[Event], object]
