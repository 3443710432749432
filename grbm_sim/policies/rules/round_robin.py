import bisect
from typing import Any

from grbm_sim.model.view import View
from grbm_sim.policies.slots import SlotRule


class RoundRobin(SlotRule):
    """Serve the color under a pointer that goes on to the next full slot each time."""

    name = "round-robin"
    _pointer = -1

    def choose(self, view: View) -> str:
        full = self.full_slots()
        self._pointer = full[bisect.bisect_right(full, self._pointer) % len(full)]
        return self.slots[self._pointer]

    def _grounds(self, color: str) -> dict[str, Any]:
        return {"slot": self._pointer}

    def __memory__(self) -> object:
        full = [self._slots_of[color] for color in self._machine.state.buffer]
        return self._pointer, full, self._empty, len(self.slots)
