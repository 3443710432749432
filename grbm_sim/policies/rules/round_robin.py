"""The rule `round-robin`, which goes through the buffer's slots in turn."""

import bisect
from typing import Any

from grbm_sim.model.view import View
from grbm_sim.policies.rules.slot_rule import SlotRule


class RoundRobin(SlotRule):
    """Go through the buffer's slots in turn, and serve the color in the next full one."""

    name = "round-robin"
    _pointer = -1

    def choose(self, view: View) -> str:
        """Advance to the next full slot, and return its color."""
        full = self.full_slots()
        self._pointer = full[bisect.bisect_right(full, self._pointer) % len(full)]
        return self.slots[self._pointer]

    def logged_figures(self, color: str) -> dict[str, Any]:
        return {"slot": self._pointer}

    def __memory__(self) -> object:
        full = [self._slots_of[color] for color in self._machine.state.buffer]
        return self._pointer, full, self._empty, len(self.slots)
