"""The buffer as b + 1 numbered slots, for the rules that pick a slot."""

from collections import deque
from collections.abc import Sequence

from grbm_sim.policies.rule import Rule


class SlotRule(Rule):
    """A rule that keeps the color of each slot's item in `slots`.

    An item goes into the slot that has been empty longest. On overflow all slots are full.
    """

    def start(self) -> None:
        """Put the items that are buffered already into slots."""
        self.slots: list[str] = []
        self._empty: deque[int] = deque()
        self._slots_of: dict[str, list[int]] = {}
        for item in self._machine.state.buffered_items():
            self.arrive(item.color, None)

    def arrive(self, color: str, server: int | None) -> None:
        """Put a buffered item into a slot."""
        if server is not None:
            return
        if len(self.slots) <= self._machine.state.model.buffer:
            slot = len(self.slots)
            self.slots.append(color)
        else:
            slot = self._empty.popleft()
            self.slots[slot] = color
        self._slots_of.setdefault(color, []).append(slot)

    def full_slots(self) -> Sequence[int]:
        """Return the slots that hold an item, in order. Only early service finds any empty."""
        if not self._empty:
            return range(len(self.slots))
        return sorted(slot for slots in self._slots_of.values() for slot in slots)

    def served(self, color: str, server: int | None) -> None:
        self._empty.extend(self._slots_of.pop(color, ()))
