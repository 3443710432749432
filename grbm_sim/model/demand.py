"""Early service: when a waiting limit or an idle server calls for an operation."""

import math
from collections.abc import Collection
from typing import Any

import attrs

from grbm_sim.model.errors import IllegalOperationError, quoted
from grbm_sim.model.problem import Item
from grbm_sim.model.queues import Rested
from grbm_sim.model.state import State


@attrs.frozen
class Demand:
    """A call to serve one of `colors`, by a block operation or by a move of one of `servers`.

    `reason` is the kind of its event, and `color` and `details` are that event's fields.
    """

    reason: str
    colors: Collection[str]
    servers: Collection[int]
    color: str | None
    details: dict[str, Any]

    def require_allowed(self, color: str, server: int | None) -> None:
        if color not in self.colors or (server is not None and server not in self.servers):
            what = "a block operation" if server is None else f"server {server}"
            raise IllegalOperationError(
                f"{what} for {quoted(color)} is not among the choices of early service"
            )


def _oldest(state: State) -> Item:
    return next(iter(state.buffer.values()))[0]


def is_overdue(state: State) -> bool:
    """Tell whether the step cannot end, as an item has had its `max_wait_steps`."""
    steps = state.timing.max_wait_steps
    return steps is not None and state.size > 0 and _oldest(state).step + steps <= state.step


def next_timer(state: State) -> float:
    """Return when `max_wait` or `idle_after` next runs out, which may have happened already."""
    timing, queues, due = state.timing, state.queues, math.inf
    if state.size and queues is not None:
        if timing.max_wait is not None:
            due = _oldest(state).time + timing.max_wait
        if timing.idle_after is not None:
            due = min(due, queues.end_of(queues.soonest()) + timing.idle_after)
    return due


def demand_at(state: State, now: float) -> Demand | None:
    """Return the first demand that stands: deadlines come before idle servers."""
    if not state.size:
        return None
    timing, queues, oldest = state.timing, state.queues, _oldest(state)
    overdue = is_overdue(state)
    if overdue or (timing.max_wait is not None and oldest.time + timing.max_wait <= now):
        servers = (queues and Rested(queues, 0, now)) or range(state.model.servers)
        details = {"item": oldest.step, "limit": "max_wait_steps" if overdue else "max_wait"}
        return Demand("deadline", (oldest.color,), servers, oldest.color, details)
    if queues is None or timing.idle_after is None:
        return None
    server, rested = queues.soonest(), Rested(queues, timing.idle_after, now)
    idle = {"server": server, "since": queues.end_of(server)}
    return Demand("idle", state.buffer.keys(), rested, None, idle) if rested else None
