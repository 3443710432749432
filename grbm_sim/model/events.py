"""Events: all that happens in a run, one log line each.

`event_kinds` declares each kind.
"""

from collections.abc import Callable
from typing import Any

import attrs

from grbm_sim.model.event_kinds import KINDS, NUMBER, TEXT, WHOLE, Fields

# The types of the fields that an event of any kind may have.
_OPTIONAL: Fields = {
    **dict.fromkeys(("event", "color"), TEXT),
    **dict.fromkeys(("seq", "step", "cause", "server", "worker"), WHOLE),
    **dict.fromkeys(("time", "starts", "ends"), NUMBER),
}
# In an operation, these further names are free for a policy's own figures, of any type.
_OPTIONAL_UNLESS_OPERATION: Fields = {
    **_OPTIONAL,
    **dict.fromkeys(("span", "requests", "dropped"), WHOLE),
    **dict.fromkeys(("arrived", "service_time", "y", "rate", "suffix", "jump"), NUMBER),
}


@attrs.define
class Event:
    """One thing that happened in a run, as one line of its log has it.

    Attributes:
        seq: Its number in the run, from 1.
        step: How many items had arrived.
        time: The simulated time.
        event: Its kind, such as "arrival", "move" or "block".
        cause: The `seq` of the event that led to it, or None for an arrival or the start.
        color: The color that it is about, if any.
        details: The other fields of its kind. `event["server"]` reads one.

    Example:
        >>> log = grbm_sim.run(["a"], buffer=0, policy="oldest-first", log=True).log
        >>> arrival, move, end = grbm_sim.read_events(log)
        >>> move.event, move.color, move["server"], move.cause == arrival.seq
        ('move', 'a', 0, True)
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

    @property
    def is_timer(self) -> bool:
        """Whether the passing of time caused it. It has the last step's number, but came later."""
        kind = self.event
        return kind in ("idle", "due") or (kind == "deadline" and self["limit"] == "max_wait")

    def wrong_field(self) -> str | None:
        """Return the name of a field that is missing, of the wrong type or out of all range."""
        line = self.as_dict()
        kind = KINDS.get(str(self.event))
        required = {} if kind is None else kind.fields
        missing = required.keys() - line.keys()
        if missing:
            return min(missing)
        optional = _OPTIONAL if self.event in ("move", "block") else _OPTIONAL_UNLESS_OPERATION
        for name, value in line.items():
            types = required.get(name) or optional.get(name)
            if types and type(value) not in types:
                return name
            if types is NUMBER and not 0 <= value < 1e100:
                return name
        return None

    def as_dict(self) -> dict[str, Any]:
        """Return the event as its log line has it."""
        line = {"seq": self.seq, "step": self.step, "time": self.time, "event": self.event}
        if self.cause is not None:
            line["cause"] = self.cause
        if self.color is not None:
            line["color"] = self.color
        if self.details:
            line |= self.details
        return line


Listener = Callable[[Event], object]
