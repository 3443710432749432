"""A log step by step: each step's events, the causes among them, and what was decided."""

from collections.abc import Iterable, Mapping

from grbm_sim.model.events import Event

# An operation without its server's number, which is only a name: (kind, color, color left).
Decision = tuple[str, str | None, str | None]


def causes(event: Event, step_events: Mapping[int, Event]) -> list[Event]:
    """Return `event` and what led to it, back to an arrival. Causes never cross a step."""
    chain = [event]
    while (cause := step_events.get(chain[-1].cause or 0)) is not None:
        chain.append(cause)
    return chain


def decision_of(event: Event) -> Decision | None:
    """Return the part of an arrival or an operation that `diff` compares, or None for others."""
    if event.event not in ("arrival", "move", "block"):
        return None
    return event.event, event.color, event.details.get("previous")


def first_difference(first: Iterable[Event], second: Iterable[Event]) -> int | None:
    """Return the first step in which two runs get other items or decide otherwise."""
    streams = [(e for e in events if decision_of(e)) for events in (first, second)]
    while True:
        a, b = (next(stream, None) for stream in streams)
        if a is None or b is None or decision_of(a) != decision_of(b):
            return min((event.step for event in (a, b) if event is not None), default=None)
