"""The buffered colors, from the largest pile of items to the smallest."""

import bisect
from collections.abc import Callable, Iterator

import attrs

from grbm_sim.model.state import State

Entry = tuple[int, float, int, str]  # (-items, second key, step of the oldest item, color)


@attrs.define(eq=False)
class Piles:
    """Kept sorted lazily: `touch` a color when its pile changes. Ties go to the oldest item."""

    state: State
    second_key: Callable[[str], float] | None = None
    _entries: list[Entry] = attrs.Factory(list)
    _entry_of: dict[str, Entry] = attrs.Factory(dict)
    _touched: dict[str, None] = attrs.field(init=False)

    def __attrs_post_init__(self) -> None:
        self._touched = dict.fromkeys(self.state.buffer)

    def touch(self, color: str) -> None:
        self._touched[color] = None

    def sorted(self) -> list[Entry]:
        entries = self._entries
        for color in self._touched:
            if (old := self._entry_of.pop(color, None)) is not None:
                del entries[bisect.bisect_left(entries, old)]
            if items := self.state.buffer.get(color):
                second = self.second_key(color) if self.second_key else 0
                entry = self._entry_of[color] = (-len(items), second, items[0].step, color)
                bisect.insort(entries, entry)
        self._touched.clear()
        return entries

    def first_of_each_size(self) -> Iterator[Entry]:
        """Yield the pile with the least second key among those of each size: O(√b) of them."""
        entries, at = self.sorted(), 0
        while at < len(entries):
            yield entries[at]
            at = bisect.bisect_left(entries, (entries[at][0] + 1,), at)
