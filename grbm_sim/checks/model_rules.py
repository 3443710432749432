"""Checks of the model's own rules, which every policy must keep."""

from grbm_sim.checks.statements import Statement
from grbm_sim.model.events import Event, Listener
from grbm_sim.model.problem import Model


class RuleChecks:
    """Tests the buffer's size, that each item is served once, and that no servers share a color.

    It tracks the buffer and the servers by itself, so that it also catches the engine's faults.
    """

    def __init__(self, model: Model) -> None:
        self.model = model
        self.held: dict[str, int] = {}
        self.server_of: dict[str, int] = {}
        self._colors: dict[int, str] = {}
        self._size = 0
        self._bounded = Statement("buffer", "the buffer holds at most b items between steps")
        self._once = Statement("service", "every item is served exactly once")
        self._apart = Statement("servers", "no two servers share a color")
        self.statements = [self._bounded, self._once, self._apart]

    def listeners(self, kind: str) -> list[Listener]:
        """Return the functions to call with each event of this kind."""
        by_kind: dict[str, list[Listener]] = {
            "arrival": [self._arrive],
            "block": [self._serve],
            "move": [self._serve, self._move],
            "end_of_input": [self._end_input],
        }
        return by_kind.get(kind, [])

    def _arrive(self, event: Event) -> None:
        step = event.step
        color = event.color or ""
        server = event.details.get("server")
        self._bounded.at_most(self._size, self.model.buffer, step - 1)
        self._once.holds(server == self.server_of.get(color), step, "wrongly taken", color)
        if server is None:
            self.held[color] = self.held.get(color, 0) + 1
            self._size += 1

    def _serve(self, event: Event) -> None:
        held = self.held.pop(event.color or "", 0)
        self._size -= held
        whole = held == event.details["served"]
        self._once.holds(whole, event.step, "not all of it was served", event.color)

    def _move(self, event: Event) -> None:
        color = event.color or ""
        server = event["server"]
        self._apart.holds(color not in self.server_of, event.step, "it has a server", color)
        self.server_of.pop(self._colors.get(server, ""), None)
        self._colors[server] = color
        self.server_of[color] = server

    def _end_input(self, event: Event) -> None:
        self._bounded.at_most(self._size, self.model.buffer, event.step)

    def finish(self, step: int) -> None:
        """Test that no item is left. Call it after the drain."""
        self._once.holds(not self._size, step, f"{self._size} items were never served")
