"""Events: all that happens in a run, one log line each.

docs/reference/log-format.md has the fields.
"""

from collections.abc import Callable
from typing import Any

import attrs

_NUMBER, _TEXT = (int, float), (str,)
_OPERATION: dict[str, tuple[type, ...]] = {"color": _TEXT, "reason": _TEXT, "served": (int,)}

# The fields that each kind of event must have, beside seq, step, time and cause.
FIELDS: dict[str, dict[str, tuple[type, ...]]] = {
    "start": {},
    "arrival": {"color": _TEXT},
    "explicit_request": {"color": _TEXT, "items": (int,)},
    "activation": {"color": _TEXT, "span": (int,)},
    "dual_tick": {"reason": _TEXT, "alpha": _NUMBER, "rise": _NUMBER, "live": (int,)},
    "deactivation": {"color": _TEXT, "volume": _NUMBER},
    "mark": {"color": _TEXT, "volume": _NUMBER, "forced": (bool,)},
    "round": {"round": (int,), "new_colors": (int,)},
    "phase_end": {"phase": (int,)},
    "move": {**_OPERATION, "server": (int,), "previous": (str, type(None))},
    "block": _OPERATION,
    "leader": {
        "leader": _TEXT,
        "reason": _TEXT,
        "recent_cost": _NUMBER,
        "cost": (int,),
        "limit": (int,),
    },
    "fork": {"policy": _TEXT, "seed": (int,), "new_policy": (bool,)},
    "deadline": {"color": _TEXT, "item": (int,), "limit": _TEXT},
    "due": {"color": _TEXT, "item": (int,)},
    "idle": {"server": (int,), "since": _NUMBER},
    "end_of_input": {},
}
KINDS = tuple(FIELDS)

# The types of the fields that an event may have.
_OPTIONAL: dict[str, tuple[type, ...]] = {
    **dict.fromkeys(("seq", "step", "cause", "server", "span", "requests", "dropped"), (int,)),
    **dict.fromkeys(("service_time", "starts", "ends"), _NUMBER),
    "worker": (int,),
    **dict.fromkeys(("time", "arrived", "y", "rate", "suffix", "jump"), _NUMBER),
    **dict.fromkeys(("event", "color"), _TEXT),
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
        required = FIELDS.get(str(self.event), {})
        if missing := required.keys() - line.keys():
            return min(missing)
        for name, value in line.items():
            kinds = required.get(name) or _OPTIONAL.get(name)
            if kinds and (
                type(value) not in kinds or (kinds is _NUMBER and not 0 <= value < 1e100)
            ):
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
