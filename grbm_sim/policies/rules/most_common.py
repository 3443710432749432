"""The rule `most-common`, which serves the color with the most waiting items."""

from typing import Any

from grbm_sim.model.view import View
from grbm_sim.policies.rule import Rule
from grbm_sim.policies.structures.piles import Piles


class MostCommon(Rule):
    """Serve the color with the most buffered items."""

    name = "most-common"

    def start(self) -> None:
        self._piles = Piles(self._machine.state)

    def arrive(self, color: str, server: int | None) -> None:
        if server is None:
            self._piles.touch(color)

    def served(self, color: str, server: int | None) -> None:
        self._piles.touch(color)

    def choose(self, view: View) -> str:
        """Return the color of the largest pile. Ties go to the oldest item."""
        color = self._piles.largest()
        assert color is not None
        return color

    def logged_figures(self, color: str) -> dict[str, Any]:
        return {"largest_pile": len(self._machine.state.buffer[color])}

    def __memory__(self) -> object:
        return ()
