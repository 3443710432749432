"""The model's own rules, which hold for every policy."""

from grbm_sim.checks.statements import Statement
from grbm_sim.model.events import Event
from grbm_sim.model.problem import Model


class RuleChecks:
    """Keeps a count of its own, so that it would also catch a fault in the engine's."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self.held: dict[str, int] = {}
        self.server_of: dict[str, int] = {}
        self._colors: dict[int, str] = {}
        self._size = 0
        self._bounded = Statement("buffer", "the buffer holds at most b items between steps")
        self._once = Statement("service", "every item is served exactly once")
        self._apart = Statement("servers", "no two servers share a color")
        self.statements = [self._bounded, self._once, self._apart]

    def observe(self, event: Event) -> None:
        kind, step, color = event.event, event.step, event.color or ""
        if kind in ("arrival", "end_of_input"):
            self._bounded.at_most(self._size, self._model.buffer, step - (kind == "arrival"))
        if kind == "arrival":
            server = event.details.get("server")
            self._once.holds(server == self.server_of.get(color), step, "wrongly taken", color)
            if server is None:
                self.held[color] = self.held.get(color, 0) + 1
                self._size += 1
        elif kind in ("move", "block"):
            held = self.held.pop(color, 0)
            self._size -= held
            self._once.holds(held == event["served"], step, "not all of it was served", color)
        if kind == "move":
            self._apart.holds(color not in self.server_of, step, "it has a server", color)
            self.server_of.pop(self._colors.get(event["server"], ""), None)
            self._colors[event["server"]], self.server_of[color] = color, event["server"]

    def finish(self, step: int) -> None:
        """Close a run that has drained its buffer."""
        self._once.holds(not self._size, step, f"{self._size} items were never served")
