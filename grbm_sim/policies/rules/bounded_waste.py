from typing import Any

from grbm_sim.model.view import View
from grbm_sim.policies.piles import Piles
from grbm_sim.policies.rule import Rule


class BoundedWaste(Rule):
    """Add each color's buffered count to its penalty on overflow, and serve the largest.

    A penalty is the sum, over the color's items, of the overflows that each has sat through: its
    count times all overflows, less a credit for those before each item came. Among equal counts
    the least credit wins, so only one color of each count is looked at.
    """

    name = "bounded-waste"

    def start(self) -> None:
        self._overflows = 0
        self._credit = dict.fromkeys(self._machine.state.buffer, 0)
        self._piles = Piles(self._machine.state, self._credit_of)

    def _credit_of(self, color: str) -> int:
        return self._credit[color]

    def arrive(self, color: str, server: int | None) -> None:
        if server is None:
            self._credit[color] = self._credit.get(color, 0) + self._overflows
            self._piles.touch(color)

    def served(self, color: str, server: int | None) -> None:
        self._credit.pop(color, None)
        self._piles.touch(color)

    def choose(self, view: View) -> str:
        self._overflows += 1
        return min(
            (minus_count * self._overflows + credit, oldest, color)
            for minus_count, credit, oldest, color in self._piles.first_of_each_size()
        )[-1]

    def _grounds(self, color: str) -> dict[str, Any]:
        items = len(self._machine.state.buffer[color])
        return {"largest_penalty": items * self._overflows - self._credit[color]}

    def __memory__(self) -> object:
        piles = self._machine.state.buffer.items()
        return [len(items) * self._overflows - self._credit[color] for color, items in piles]
