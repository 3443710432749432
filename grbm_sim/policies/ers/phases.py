"""Marks, stale colors, rounds and free colors (Sections IV-C and V-B)."""

from collections import defaultdict
from collections.abc import Iterable

import attrs

from grbm_sim.policies.bag import Bag


@attrs.define
class Phase:
    """One phase. Stale means here: marked in the phase before, and not yet in this one.

    The round r* is the smallest r such that at least `new_colors` stale colors have at most r
    requests. It only rises, so `_in_reach` counts those colors and each change is O(1).
    """

    number: int
    requests: dict[str, int]  # of each stale color
    marked: dict[str, None] = attrs.Factory(dict)
    new_colors: int = 0  # n, less those that took an unplaced server
    round: int = 0
    _in_reach: int = 0
    _stale_with: defaultdict[int, int] = attrs.Factory(lambda: defaultdict(int))
    _served_with: defaultdict[int, Bag[str]] = attrs.Factory(lambda: defaultdict(Bag))

    @classmethod
    def after(cls, number: int, stale: Iterable[str]) -> "Phase":
        """Begin a phase in which the servers are on the `stale` colors."""
        phase = cls(number + 1, dict.fromkeys(stale, 0))
        phase._in_reach = phase._stale_with[0] = len(phase.requests)
        for color in phase.requests:
            phase._served_with[0].add(color)
        return phase

    def count_request(self, color: str) -> None:
        """Count a request to a stale color."""
        before = self.requests[color]
        self.requests[color] = before + 1
        self._stale_with[before] -= 1
        self._stale_with[before + 1] += 1
        if before == self.round:
            self._in_reach -= 1
        if self._served_with[before].discard(color):
            self._served_with[before + 1].add(color)

    def mark(self, color: str, takes_stale_server: bool) -> None:
        self.marked[color] = None
        requests = self.requests.pop(color, None)
        if requests is None:
            self.new_colors += takes_stale_server
            return
        self._stale_with[requests] -= 1
        self._served_with[requests].discard(color)
        if requests <= self.round:
            self._in_reach -= 1

    def update_round(self) -> bool:
        """Bring r* up to date, and tell whether it rose."""
        before = self.round
        while self._in_reach < self.new_colors:
            self.round += 1
            self._in_reach += self._stale_with[self.round]
        return self.round > before

    @property
    def free_colors(self) -> Bag[str]:
        return self._served_with[self.round]

    def note_server_on(self, color: str) -> None:
        if color in self.requests:
            self._served_with[self.requests[color]].add(color)
