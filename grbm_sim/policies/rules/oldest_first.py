"""The rule `oldest-first`, which serves the color that has waited longest."""

from typing import Any

from grbm_sim.model.view import View
from grbm_sim.policies.rules.bulk_rule import BulkRule


class OldestFirst(BulkRule):
    """Serve the color of the oldest buffered item. At b = 0 this is paging."""

    name = "oldest-first"

    def choose(self, view: View) -> str:
        """Return the buffer's first color, which has the oldest item."""
        return next(iter(self._machine.state.buffer))

    def logged_figures(self, color: str) -> dict[str, Any]:
        return {"oldest_item": self._machine.state.buffer[color][0].step}

    def __memory__(self) -> object:
        return ()
