"""Early service: when a waiting limit or an idle server calls for an operation."""

import math
from collections.abc import Collection
from typing import Any

import attrs

from grbm_sim.common.errors import IllegalOperationError, quoted
from grbm_sim.model.problem import Item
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
        """Raise `IllegalOperationError` unless this operation is an answer to the call."""
        if color not in self.colors or (server is not None and server not in self.servers):
            what = "a block operation" if server is None else f"server {server}"
            raise IllegalOperationError(
                f"{what} for {quoted(color)} is not among the choices of early service"
            )


def _oldest(state: State) -> Item:
    return next(iter(state.buffer.values()))[0]


def is_overdue(state: State) -> bool:
    """Tell whether the step cannot end, because an item has had its `max_wait_steps`."""
    steps = state.timing.max_wait_steps
    return steps is not None and state.size > 0 and _oldest(state).step + steps <= state.step


def next_timer(state: State) -> float:
    """Return when a limit in time next calls for an operation, which may be in the past."""
    timing = state.timing
    queues = state.queues
    time = math.inf
    if state.size and queues is not None:
        if timing.max_wait is not None:
            time = _oldest(state).time + timing.max_wait
        if timing.due_after is not None:
            time = min(time, max(_oldest(state).time + timing.due_after, queues.batches.earliest()))
        if timing.idle_after is not None:
            time = min(time, queues.work.earliest() + timing.idle_after)
    return time


def demand_at(state: State, now: float) -> Demand | None:
    """Return the first demand that stands: deadlines, then due items, then idle servers."""
    if not state.size:
        return None
    timing = state.timing
    queues = state.queues
    oldest = _oldest(state)

    def has_waited(limit: float | None) -> bool:
        return limit is not None and oldest.time + limit <= state.end_of_instant(now)

    details: dict[str, Any]
    overdue = is_overdue(state)
    if overdue or has_waited(timing.max_wait):
        servers: Collection[int] = range(state.model.servers)
        if queues is not None:
            servers = queues.idle(0, now) or servers  # an idle one, if there is any
        details = {"item": oldest.step, "limit": "max_wait_steps" if overdue else "max_wait"}
        return Demand("deadline", (oldest.color,), servers, oldest.color, details)
    if queues is None:
        return None
    if has_waited(timing.due_after):
        ready = queues.past_batch(now)
        if ready:
            servers = queues.idle(0, now) or ready
            return Demand("due", (oldest.color,), servers, oldest.color, {"item": oldest.step})
    if timing.idle_after is not None:
        idle = queues.idle(timing.idle_after, now)
        if idle:
            server = queues.soonest()
            since = queues.work.of.get(server, queues.work.opened)
            details = {"server": server, "since": since}
            return Demand("idle", state.buffer.keys(), idle, None, details)
    return None
