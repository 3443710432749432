"""The rules of time: waiting limits, and what parallel servers can do."""

from grbm_sim.checks.statements import Statement
from grbm_sim.model.events import Event
from grbm_sim.model.problem import Model
from grbm_sim.model.timing import Timing

_TEXTS = {
    "parallel": "no server does two things at once, or any before it is decided",
    "max_wait": "no item stays in the buffer longer",
    "max_wait_steps": "no item stays in the buffer for more arrivals",
    "idle_after": "no server has been without work for longer while items wait",
}


class LimitChecks:
    """Has a statement for each of those options that is set. It reads only the events."""

    def __init__(self, model: Model, timing: Timing) -> None:
        self._servers, self._limits = max(1, model.servers), timing.of_servers()
        self._limits["parallel"] = self._limits["parallel"] or None
        self._stated = {
            name: Statement(name, text)
            for name, text in _TEXTS.items()
            if self._limits[name] is not None
        }
        self.statements = list(self._stated.values())
        self._oldest: dict[str, Event] = {}  # the first arrival of each buffered color
        self._ends: dict[int, float] = {}
        self._opened = self._now = 0.0

    def observe(self, event: Event) -> None:
        if event.seq == 1:
            self._opened = event.time
        if event.time > self._now and self._oldest and "idle_after" in self._stated:
            all_used = len(self._ends) == self._servers
            since = min(self._ends.values()) if all_used else self._opened
            self._within("idle_after", since, event.time, event)
        self._now, color = event.time, event.color or ""
        if event.event == "arrival" and "server" not in event.details:
            self._oldest.setdefault(color, event)
        elif event.event in ("move", "block") and (came := self._oldest.pop(color, None)):
            self._within("max_wait", came.time, event.time, event)
            self._within("max_wait_steps", came.step, event.step, event)
        if "ends" in event.details:
            server = event["worker" if event.event == "block" else "server"]
            free = max(event.time, self._ends.get(server, 0))
            in_order = free <= event["starts"] <= event["ends"]
            self._stated["parallel"].holds(in_order, event.step, f"server {server} is not free")
            self._ends[server] = event["ends"]

    def _within(self, name: str, since: float, until: float, event: Event) -> None:
        if name in self._stated:
            limit = self._limits[name]
            # A limit runs out at a sum, and the difference may pass it by a last digit.
            passed = min(until - since, limit) if until <= since + limit else until - since
            self._stated[name].at_most(passed, limit, event.step, event.color)
