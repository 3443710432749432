"""The buffered colors, grouped by their number of items. A color's buffered items are its pile."""

from bisect import bisect_left, insort
from collections.abc import Iterable, Mapping

import attrs

from grbm_sim.model.problem import Item
from grbm_sim.model.state import State

Entry = tuple[float, int, int, str]  # (key, step of the oldest item, items, color)


@attrs.define(eq=False)
class Piles:
    """The piles of a state's buffer, by size. Call `touch` whenever one changes.

    Piles of one size are ordered by their color's value in `keys`, and then by their oldest item.
    With `beyond`, only piles that are larger than the same color's pile in that other state are
    listed. There are O(√b) sizes.
    """

    state: State
    keys: Mapping[str, float] | None = None
    beyond: State | None = None
    _of_size: dict[int, list[Entry]] = attrs.Factory(dict)  # no list is empty
    _entry_of: dict[str, Entry] = attrs.Factory(dict)
    _touched: dict[str, None] = attrs.field(init=False)

    def __attrs_post_init__(self) -> None:
        self._touched = dict.fromkeys(self.state.buffer)

    def touch(self, color: str) -> None:
        """Note that a color's pile has changed. It is put in its place when piles are next read."""
        self._touched[color] = None

    def largest(self) -> str | None:
        """Return the color of the first among the largest piles, or None if there is no pile."""
        of_size = self._refile()
        if not of_size:
            return None
        _, _, _, color = of_size[max(of_size)][0]
        return color

    def first_of_each_size(self) -> list[Entry]:
        """Return the pile with the least key among those of each size, the largest first."""
        of_size = self._refile()
        return [of_size[size][0] for size in sorted(of_size, reverse=True)]

    def ends_of_each_size(self, also: Iterable[str]) -> list[Entry]:
        """Return each size's piles with the least and the greatest key, and those of `also`."""
        of_size = self._refile()
        found = []
        for size in sorted(of_size, reverse=True):
            entries = of_size[size]
            found.append(entries[0])
            if len(entries) > 1:
                found.append(entries[-1])
        entry_of = self._entry_of
        for color in also:
            if color in entry_of:
                found.append(entry_of[color])
        return found

    def _refile(self) -> dict[int, list[Entry]]:
        """Put each touched pile in its place, and return the piles by size."""
        of_size = self._of_size
        entry_of = self._entry_of
        buffer = self.state.buffer
        others: Mapping[str, list[Item]] = {} if self.beyond is None else self.beyond.buffer
        for color in self._touched:
            if color in entry_of:
                old = entry_of.pop(color)
                _, _, size, _ = old
                entries = of_size[size]
                if len(entries) == 1:
                    del of_size[size]
                else:
                    del entries[bisect_left(entries, old)]
            if color in buffer:
                items = buffer[color]
                size = len(items)
                if color in others and size <= len(others[color]):
                    continue
                key = 0 if self.keys is None else self.keys[color]
                new = entry_of[color] = (key, items[0].step, size, color)
                if size in of_size:
                    insort(of_size[size], new)
                else:
                    of_size[size] = [new]
        self._touched = {}
        return of_size
