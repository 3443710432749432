"""Each kind of event: the fields that it must have, its track, and its sentence.

A sentence has two halves: `what` happened, and `why`, with the numbers that decided it.
docs/reference/log-format.md says what each field means.
"""

import enum
from typing import Any, ClassVar, Protocol

from grbm_sim.common.plural import count

Fields = dict[str, tuple[type, ...]]  # each field's name, and the types that its value may have

NUMBER = (int, float)
WHOLE = (int,)
TEXT = (str,)
TRUTH = (bool,)

_MOST_MEMBERS = 12  # that a sentence shows of a list or a dictionary
_LONGEST_TEXT = 200


class EventLike(Protocol):
    """What a sentence reads of an `Event`. That class checks its fields by the kinds below."""

    step: int
    time: float
    event: str
    color: str | None
    details: dict[str, Any]

    @property
    def is_timer(self) -> bool: ...

    def __getitem__(self, name: str) -> Any: ...


def color_text(color: str | None) -> str:
    """Return a color as a sentence names it: "red", but "color 6", which could be a count."""
    if color and color[0].isalpha():
        return color
    return f"color {color}"


class Track(enum.IntEnum):
    """The row in which an exported trace shows an event. There is one for each process."""

    ARRIVALS = 1
    EXPLICIT_REQUESTS = 2
    DUAL_TICKS = 3
    MARKINGS = 4
    OPERATIONS = 5


KINDS: dict[str, "Kind"] = {}


class Kind:
    """One kind of event. Each subclass enters `KINDS` under the name that it is declared with."""

    track: ClassVar[Track]
    fields: ClassVar[Fields]  # beside seq, step, time and cause

    def __init_subclass__(cls, name: str) -> None:
        KINDS[name] = cls()

    def what(self, event: EventLike) -> str:
        raise NotImplementedError

    def why(self, event: EventLike, cause: EventLike) -> str:
        return "it was asked for"


class Start(Kind, name="start"):
    track = Track.ARRIVALS
    fields: ClassVar[Fields] = {}

    def what(self, event: EventLike) -> str:
        return "the run started"


class ItemArrival(Kind, name="arrival"):
    track = Track.ARRIVALS
    fields: ClassVar[Fields] = {"color": TEXT}

    def what(self, event: EventLike) -> str:
        arrived = f"item {event.step} ({event.color}) arrived"
        if "server" in event.details:
            return f"{arrived} and server {event['server']} took it{_describe_job(event)}"
        return f"{arrived} and was buffered"


class ExplicitRequest(Kind, name="explicit_request"):
    track = Track.EXPLICIT_REQUESTS
    fields: ClassVar[Fields] = {"color": TEXT, "items": WHOLE}

    def what(self, event: EventLike) -> str:
        return f"{color_text(event.color)} got an explicit request"

    def why(self, event: EventLike, cause: EventLike) -> str:
        if event.details.get("requests", 1) > 1:
            span = event.details.get("span")
            threshold = f"the threshold for request {event['requests']}"
            return f"its span, a count of its items, reached {span}, {threshold}"
        return f"{count(event['items'], 'item')} of it had come without one"


class Activation(Kind, name="activation"):
    track = Track.EXPLICIT_REQUESTS
    fields: ClassVar[Fields] = {"color": TEXT, "span": WHOLE}

    def what(self, event: EventLike) -> str:
        return f"{color_text(event.color)} became active"

    def why(self, event: EventLike, cause: EventLike) -> str:
        return "it got a request while inactive and unmarked"


class DualTick(Kind, name="dual_tick"):
    track = Track.DUAL_TICKS
    fields: ClassVar[Fields] = {"reason": TEXT, "alpha": NUMBER, "rise": NUMBER, "live": WHOLE}

    def what(self, event: EventLike) -> str:
        text = f"a tick raised α to {_number(event['alpha'])}, where {self._outcome(event)}"
        dropped = event.details.get("dropped")
        if dropped:
            return f"{text}, ending the life of {count(dropped, 'item')}"
        return text

    def _outcome(self, tick: EventLike) -> str:
        color = color_text(tick.color)
        jump = _number(tick.details.get("jump"))
        outcomes = {
            "jump": f"a load of {color} reached 1 and its y jumped by {jump}",
            "tight": f"a load of {color} reached 1",
            "takeover": f"another item of {color} took over the growth of its y",
            "rounding": f"the y of {color} grew to {_number(tick.details.get('y'))}",
            "cut": f"the y of {color} reached 2/β",
            "cap": f"the coefficients of {color} changed with the cap",
            "volume": f"the volume of {color} fell due",
        }
        return outcomes.get(tick["reason"], "the constraint was met")

    def why(self, event: EventLike, cause: EventLike) -> str:
        live = count(event["live"], "item")
        return f"item {event.step} ({cause.color}) left {live} live, more than the buffer holds"


class Deactivation(Kind, name="deactivation"):
    track = Track.MARKINGS
    fields: ClassVar[Fields] = {"color": TEXT, "volume": NUMBER}

    def what(self, event: EventLike) -> str:
        return f"{color_text(event.color)} was deactivated"

    def why(self, event: EventLike, cause: EventLike) -> str:
        volume = _number(event["volume"])
        if cause.event == "dual_tick":
            return f"its volume reached {volume}"
        if cause.event == "phase_end":
            return f"the phase ended while it waited with volume {volume}"
        return f"it got a server while it waited with volume {volume}"


class Mark(Kind, name="mark"):
    track = Track.MARKINGS
    fields: ClassVar[Fields] = {"color": TEXT, "volume": NUMBER, "forced": TRUTH}

    def what(self, event: EventLike) -> str:
        if event["forced"]:
            return f"{color_text(event.color)} was marked by force"
        return f"{color_text(event.color)} was marked"

    def why(self, event: EventLike, cause: EventLike) -> str:
        reached = f"its volume reached {_number(event['volume'])}"
        if event["forced"]:
            return f"{reached}, which is 3V, without a server"
        return f"{reached} within the phase"


class NewRound(Kind, name="round"):
    track = Track.MARKINGS
    fields: ClassVar[Fields] = {"round": WHOLE, "new_colors": WHOLE}

    def what(self, event: EventLike) -> str:
        return f"round {event['round']} began"

    def why(self, event: EventLike, cause: EventLike) -> str:
        new = count(event["new_colors"], "new color")
        return f"with {new}, too few stale colors were left in earlier rounds"


class PhaseEnd(Kind, name="phase_end"):
    track = Track.MARKINGS
    fields: ClassVar[Fields] = {"phase": WHOLE}

    def what(self, event: EventLike) -> str:
        return f"phase {event['phase']} ended"

    def why(self, event: EventLike, cause: EventLike) -> str:
        return f"{color_text(cause.color)} got the last of its marks"


class Move(Kind, name="move"):
    track = Track.OPERATIONS
    fields: ClassVar[Fields] = {
        "color": TEXT,
        "reason": TEXT,
        "served": WHOLE,
        "server": WHOLE,
        "previous": (str, type(None)),
    }

    def what(self, event: EventLike) -> str:
        moved = f"server {event['server']} moved"
        if event["previous"] is not None:
            moved += f" from {color_text(event['previous'])}"
        served = count(event["served"], "item")
        return f"{moved} to {color_text(event.color)} and served {served}{_describe_job(event)}"

    def why(self, event: EventLike, cause: EventLike) -> str:
        return _explain_operation(event, cause)


class Block(Kind, name="block"):
    track = Track.OPERATIONS
    fields: ClassVar[Fields] = {"color": TEXT, "reason": TEXT, "served": WHOLE}

    def what(self, event: EventLike) -> str:
        served = count(event["served"], "item")
        return f"a block operation served {served} of color {event.color}{_describe_job(event)}"

    def why(self, event: EventLike, cause: EventLike) -> str:
        return _explain_operation(event, cause)


class Leader(Kind, name="leader"):
    track = Track.OPERATIONS
    fields: ClassVar[Fields] = {
        "leader": TEXT,
        "reason": TEXT,
        "recent_cost": NUMBER,
        "cost": WHOLE,
        "limit": WHOLE,
    }

    def what(self, event: EventLike) -> str:
        return f"{event['leader']} became the leader"

    def why(self, event: EventLike, cause: EventLike) -> str:
        if event["reason"] == "guard":
            return f"the cost, {event['cost']}, had passed the guard's limit of {event['limit']}"
        return f"its recent cost, {_number(event['recent_cost'])}, was the lowest"


class ForkPoint(Kind, name="fork"):
    track = Track.ARRIVALS
    fields: ClassVar[Fields] = {"policy": TEXT, "seed": WHOLE, "new_policy": TRUTH}

    def what(self, event: EventLike) -> str:
        return f"the run was forked, to go on with {event['policy']} and seed {event['seed']}"


class WaitingLimit(Kind, name="deadline"):
    track = Track.OPERATIONS
    fields: ClassVar[Fields] = {"color": TEXT, "item": WHOLE, "limit": TEXT}

    def what(self, event: EventLike) -> str:
        return f"item {event['item']} ({event.color}) reached its {event['limit']}"

    def why(self, event: EventLike, cause: EventLike) -> str:
        if event.is_timer:
            return f"it was still buffered at time {event.time:.12g}, after item {event.step}"
        return f"it was still buffered when item {event.step} had come"


class Due(Kind, name="due"):
    track = Track.OPERATIONS
    fields: ClassVar[Fields] = {"color": TEXT, "item": WHOLE}

    def what(self, event: EventLike) -> str:
        return f"item {event['item']} ({event.color}) fell due at time {event.time:.12g}"

    def why(self, event: EventLike, cause: EventLike) -> str:
        return "it had been buffered for due_after, and a server had finished its batch"


class Idle(Kind, name="idle"):
    track = Track.OPERATIONS
    fields: ClassVar[Fields] = {"server": WHOLE, "since": NUMBER}

    def what(self, event: EventLike) -> str:
        return f"server {event['server']} asked for work at time {event.time:.12g}"

    def why(self, event: EventLike, cause: EventLike) -> str:
        return f"it had had none since {event['since']:.12g}, and items waited"


class EndOfInput(Kind, name="end_of_input"):
    track = Track.ARRIVALS
    fields: ClassVar[Fields] = {}

    def what(self, event: EventLike) -> str:
        return "the input ended"

    def why(self, event: EventLike, cause: EventLike) -> str:
        return f"item {event.step} was the last"


# The fields of an operation that its sentence has in words. Any other is a figure of the policy's.
_WORDED_FIELDS = {*Move.fields, "starts", "ends", "worker"}


def _explain_operation(event: EventLike, cause: EventLike) -> str:
    color = color_text(event.color)
    overflow = f"item {event.step} overflowed the buffer"
    grounds = {
        "mark": f"{color} was marked",
        "request": f"{color} had no server at its request {cause.details.get('requests')}",
        "rounding": "the rounding of y asked for it",
        "rescue": "the constraint was met with the buffer still over its size",
        "deadline": f"item {cause.details.get('item')} could wait no longer",
        "due": f"item {cause.details.get('item')} was due",
        "start": "the policy ordered it when it started",
        "idle": f"a server was idle and the policy chose {color}",
        "drain": "the input had ended with items of it in the buffer",
        "admission": f"{overflow} and {color} was too rare to be given a server",
        "lazy": f"{overflow}, which held more of {color} than the shadow run that it follows",
        "schedule": f"{overflow} and the offline schedule says so",
    }
    ground = grounds.get(event["reason"], f"{overflow} and the policy chose {color}")
    figures = [
        f"{name.replace('_', ' ')}: {_figure(value)}"
        for name, value in event.details.items()
        if name not in _WORDED_FIELDS
    ]
    if figures:
        return f"{ground} ({', '.join(figures)})"
    return ground


def _describe_job(event: EventLike) -> str:
    """Say when a parallel server does what was decided."""
    if "ends" not in event.details:
        return ""
    times = f"from time {event.details.get('starts', 0):.12g} to {event['ends']:.12g}"
    if "worker" in event.details:
        return f" on server {event['worker']}, {times}"
    return f", {times}"


def _figure(value: object) -> str:
    """Return any value that a policy has logged, on one line and with long parts cut short."""
    if isinstance(value, list):
        return f"[{_list_some([_figure(member) for member in value])}]"
    if isinstance(value, dict):
        return f"{{{_list_some([f'{key}: {_figure(member)}' for key, member in value.items()])}}}"
    text = " ".join(_number(value).split()) or '""'
    if len(text) > _LONGEST_TEXT:
        return f"{text[:_LONGEST_TEXT]}..."
    return text


def _list_some(texts: list[str]) -> str:
    if len(texts) > _MOST_MEMBERS:
        texts = [*texts[:_MOST_MEMBERS], f"and {len(texts) - _MOST_MEMBERS:,} more"]
    return ", ".join(texts)


def _number(value: object) -> str:
    if isinstance(value, float):
        return repr(float(f"{value:.6g}"))
    return str(value)
