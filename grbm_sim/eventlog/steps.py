"""A log step by step: each step's events, the causes among them, and what was decided."""

import itertools
from collections.abc import Iterable, Mapping

from grbm_sim.model.events import Event

# An operation without its server's number, which is only a name: (kind, color, color left).
Decision = tuple[str, str | None, str | None]


def causes(event: Event, step_events: Mapping[int, Event]) -> list[Event]:
    """Return `event` and what led to it, back to an arrival. Causes never cross a step."""
    chain = [event]
    while True:
        cause = step_events.get(chain[-1].cause or 0)
        if cause is None:
            return chain
        chain.append(cause)


def decision_of(event: Event) -> Decision | None:
    """Return the part of an arrival or an operation that `diff` compares, or None for others."""
    if event.event not in ("arrival", "move", "block"):
        return None
    return event.event, event.color, event.details.get("previous")


def first_difference(first: Iterable[Event], second: Iterable[Event]) -> int | None:
    """Return the first step in which two runs get other items or decide otherwise."""
    pairs = itertools.zip_longest(filter(decision_of, first), filter(decision_of, second))
    for one, other in pairs:
        if one is None or other is None or decision_of(one) != decision_of(other):
            return min(event.step for event in (one, other) if event is not None)
    return None
