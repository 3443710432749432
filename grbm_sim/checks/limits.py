"""Checks that a run keeps its waiting limits, and that parallel servers do one thing at a time."""

from grbm_sim.checks.statements import Statement
from grbm_sim.model.events import Event
from grbm_sim.model.problem import Model
from grbm_sim.model.timed.queues import ROUNDING_OF_ELAPSED
from grbm_sim.model.timed.timing import Timing

_ROUNDED = 1 + 2 * ROUNDING_OF_ELAPSED  # a time may pass its limit by this factor
_TEXTS = {
    "parallel": "no server does two things at once, or any before it is decided",
    "due_after": "an item buffered this long goes to the first server that has finished its batch",
    "max_wait": "no item stays in the buffer longer",
    "max_wait_steps": "no item stays in the buffer for more arrivals",
    "idle_after": "no server has been without work for longer while items wait",
}


class LimitChecks:
    """Tests one statement for each timing option that is set. It reads only the run's events."""

    def __init__(self, model: Model, timing: Timing) -> None:
        self._servers = max(1, model.servers)
        self._limits = timing.of_servers()
        if not self._limits["parallel"]:
            self._limits["parallel"] = None  # like every other option that is not set
        self._stated = {
            name: Statement(name, text)
            for name, text in _TEXTS.items()
            if self._limits[name] is not None
        }
        self.statements = list(self._stated.values())
        self._oldest: dict[str, Event] = {}  # the first arrival of each buffered color
        self._ends: dict[int, float] = {}  # of each server's work
        self._batch_ends: dict[int, float] = {}  # of each server's latest operation
        self._opened = 0.0  # the time of the first arrival
        self._now = 0.0

    def observe(self, event: Event) -> None:
        """Test the statements on one more event."""
        if event.event == "arrival" and event.step == 1:
            self._opened = event.time
        if event.time > self._now and self._oldest:
            self._pass_time(event)
        self._now = event.time
        color = event.color or ""
        if event.event == "arrival" and "server" not in event.details:
            self._oldest.setdefault(color, event)
        elif event.event in ("move", "block") and color in self._oldest:
            came = self._oldest.pop(color)
            self._check_limit("max_wait", came.time, event.time, event)
            self._check_limit("max_wait_steps", came.step, event.step, event)
        if "ends" in event.details:
            self._add_job(event)

    def _pass_time(self, event: Event) -> None:
        """Test that nothing was called for while items waited up to the event's time."""
        if "idle_after" in self._stated:
            self._check_limit("idle_after", self._find_earliest(self._ends), event.time, event)
        if "due_after" in self._stated:
            oldest = next(iter(self._oldest.values()))
            # An item that is due may still wait until the first batch ends.
            first_free = self._find_earliest(self._batch_ends)
            since = max(oldest.time, first_free - self._limits["due_after"])
            self._check_limit("due_after", since, event.time, event)

    def _find_earliest(self, ends: dict[int, float]) -> float:
        if len(ends) != self._servers:  # an unused server has been free from the start
            return self._opened
        return max(self._opened, min(ends.values()))

    def _add_job(self, event: Event) -> None:
        server = event["worker" if event.event == "block" else "server"]
        free = max(event.time, self._ends.get(server, 0))
        in_order = free <= event["starts"] <= event["ends"]
        self._stated["parallel"].holds(in_order, event.step, f"server {server} is not free")
        self._ends[server] = event["ends"]
        if event.event != "arrival":
            if event["reason"] == "due":
                is_done = self._batch_ends.get(server, 0) <= event.time * _ROUNDED
                otherwise = f"server {server} had not finished its batch"
                self._stated["due_after"].holds(is_done, event.step, otherwise)
            self._batch_ends[server] = event["ends"]

    def _check_limit(self, name: str, since: float, until: float, event: Event) -> None:
        if name not in self._stated:
            return
        limit = self._limits[name]
        passed = until - since
        if name != "max_wait_steps" and until <= (since + limit) * _ROUNDED:
            passed = min(passed, limit)  # any excess is the clock's rounding
        self._stated[name].at_most(passed, limit, event.step, event.color)
