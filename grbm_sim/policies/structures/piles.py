"""The buffered colors, sorted by their number of items. A color's buffered items are its pile."""

import bisect
from collections.abc import Callable, Iterator

import attrs

from grbm_sim.model.problem import Item
from grbm_sim.model.state import State

Entry = tuple[int, float, int, str]  # (-items, second key, step of the oldest item, color)


@attrs.define(eq=False)
class Piles:
    """The piles of a state's buffer, the largest first. Call `touch` whenever one changes.

    Equal piles are ordered by `second_key`, and then by their oldest item. With `beyond`, only
    piles that are larger than the same color's pile in that other state are listed.
    """

    state: State
    second_key: Callable[[str], float] | None = None
    beyond: State | None = None
    _entries: list[Entry] = attrs.Factory(list)
    _entry_of: dict[str, Entry] = attrs.Factory(dict)
    _touched: dict[str, None] = attrs.field(init=False)

    def __attrs_post_init__(self) -> None:
        self._touched = dict.fromkeys(self.state.buffer)

    def touch(self, color: str) -> None:
        """Note that a color's pile has changed. It is put in its place at the next `sorted`."""
        self._touched[color] = None

    def sorted(self) -> list[Entry]:
        """Return an entry for each pile, in order. The caller must not change the list."""
        entries = self._entries
        buffer = self.state.buffer
        others: dict[str, list[Item]] = {} if self.beyond is None else self.beyond.buffer
        for color in self._touched:
            old = self._entry_of.pop(color, None)
            if old is not None:
                del entries[bisect.bisect_left(entries, old)]
            items = buffer.get(color)
            if items and (color not in others or len(items) > len(others[color])):
                second = self.second_key(color) if self.second_key else 0
                entry = self._entry_of[color] = (-len(items), second, items[0].step, color)
                bisect.insort(entries, entry)
        self._touched.clear()
        return entries

    def first_of_each_size(self) -> Iterator[Entry]:
        """Yield the pile with the least second key among those of each size: O(√b) of them."""
        entries = self.sorted()
        at = 0
        while at < len(entries):
            yield entries[at]
            # Sizes are negated, so this finds the first pile that is smaller.
            at = bisect.bisect_left(entries, (entries[at][0] + 1,), at)

    def ends_of_each_size(self) -> list[Entry]:
        """Return the piles with the least and the greatest second key among those of each size."""
        entries = self.sorted()
        at = 0
        ends: list[Entry] = []
        while at < len(entries):
            smaller = bisect.bisect_left(entries, (entries[at][0] + 1,), at)
            ends.append(entries[at])
            if smaller - at > 1:
                ends.append(entries[smaller - 1])
            at = smaller
        return ends
