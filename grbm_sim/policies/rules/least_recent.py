"""The rule `least-recent`, which serves the color that has not arrived for the longest."""

from collections import OrderedDict
from typing import Any

from grbm_sim.model.view import View
from grbm_sim.policies.rule import Rule


class LeastRecent(Rule):
    """Serve the buffered color whose last arrival is oldest."""

    name = "least-recent"

    def start(self) -> None:
        self._by_last_arrival: OrderedDict[str, None] = OrderedDict()
        for item in self._machine.state.buffered_items():
            self.arrive(item.color, None)

    def arrive(self, color: str, server: int | None) -> None:
        """Put a buffered item's color last in the order."""
        if server is None:
            self._by_last_arrival[color] = None
            self._by_last_arrival.move_to_end(color)

    def served(self, color: str, server: int | None) -> None:
        self._by_last_arrival.pop(color, None)

    def choose(self, view: View) -> str:
        return next(iter(self._by_last_arrival))

    def logged_figures(self, color: str) -> dict[str, Any]:
        return {"last_arrival": self._machine.state.buffer[color][-1].step}

    def __memory__(self) -> object:
        return list(self._by_last_arrival)
