"""Events and states in words."""

from grbm_sim.model.event_kinds import KINDS
from grbm_sim.model.events import Event

SHOWN = 40


def what(event: Event) -> str:
    """Say what happened."""
    return KINDS[event.event].what(event)


def sentence(event: Event, cause: Event | None) -> str:
    """Say what happened and why. `cause` is the event that `event.cause` names."""
    if cause is None:
        return what(event)
    return f"{what(event)}, because {KINDS[event.event].why(event, cause)}"


def some(texts: list[str]) -> str:
    """List the first few texts."""
    shown = texts[:SHOWN]
    if len(texts) > SHOWN:
        shown.append(f"and {len(texts) - SHOWN:,} more")
    return ", ".join(shown) or "none"


def servers_text(servers: list[str | None]) -> str:
    """List each server with its color."""
    return some([f"{server}: {color or 'unplaced'}" for server, color in enumerate(servers)])


def busy_text(ends: dict[int, float]) -> str:
    """List each busy server with the time at which its work ends."""
    return some([f"{server}: {end:.12g}" for server, end in ends.items()])
