"""The rule `bounded-waste`, which serves the color whose items have waited most in total."""

from typing import Any

from grbm_sim.model.view import View
from grbm_sim.policies.rules.bulk_rule import BulkRule
from grbm_sim.policies.structures.piles import Piles


class BoundedWaste(BulkRule):
    """Serve the color whose buffered items have together waited through the most overflows.

    That sum is the color's penalty. It equals the color's number of items times all overflows so
    far, less a credit for the overflows before each item came. Among colors with equally many items
    the least credit wins, so only one of them needs to be looked at.
    """

    name = "bounded-waste"

    def start(self) -> None:
        self._overflows = 0
        self._credit = dict.fromkeys(self._machine.state.buffer, 0)
        self._piles = Piles(self._machine.state, self._credit)

    def arrive(self, color: str, server: int | None, count: int = 1) -> None:
        """Credit each of `count` buffered items with the overflows that came before it."""
        if server is None:
            self._credit[color] = self._credit.get(color, 0) + count * self._overflows
            self._piles.touch(color)

    def _arrive_run(self, color: str, server: int | None, count: int) -> int:
        self.arrive(color, server, count)
        return super()._arrive_run(color, server, count)

    def served(self, color: str, server: int | None) -> None:
        self._credit.pop(color, None)
        self._piles.touch(color)

    def choose(self, view: View) -> str:
        """Count this overflow, and return the color with the largest penalty."""
        self._overflows += 1
        overflows = self._overflows
        best, largest, oldest_of_best = "", 0.0, 0
        for credit, oldest, items, color in self._piles.first_of_each_size():
            penalty = items * overflows - credit  # at least 1
            if penalty > largest or (penalty == largest and oldest < oldest_of_best):
                best, largest, oldest_of_best = color, penalty, oldest
        return best

    def logged_figures(self, color: str) -> dict[str, Any]:
        items = len(self._machine.state.buffer[color])
        return {"largest_penalty": items * self._overflows - self._credit[color]}

    def __memory__(self) -> object:
        piles = self._machine.state.buffer.items()
        return [len(items) * self._overflows - self._credit[color] for color, items in piles]
