"""Keeps a phase's marks, and decides which servers may move (Sections IV-C and V-B).

A phase ends when k colors are marked. A color is stale if it was marked in the phase before and not
yet in this one, and a marked color that was not stale is new. Each new color takes a server from a
stale one. It comes from a free color: a stale color with a server and exactly r* requests, where
the round r* is the n-th smallest request count of the stale colors, for n new colors.
"""

from collections import defaultdict
from collections.abc import Iterable

import attrs

from grbm_sim.policies.structures.bag import Bag


@attrs.define
class Phase:
    """The marked colors of one phase, the stale colors' requests, and the round.

    `_stale_with[r]` counts the stale colors with r requests, and `_served_with[r]` holds those of
    them that have a server. `_in_reach` counts the stale colors with at most r* requests. As r*
    only rises, that count is enough to update it, without sorting.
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
        """Begin the phase that follows phase `number`, with servers on the `stale` colors."""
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
        """Mark a color. If it is new, it counts toward n only if it `takes_stale_server`."""
        self.marked[color] = None
        requests = self.requests.pop(color, None)
        if requests is None:
            if takes_stale_server:
                self.new_colors += 1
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
        """The stale colors that have a server and exactly r* requests."""
        return self._served_with[self.round]

    def note_server_on(self, color: str) -> None:
        """Record that a server has moved to a color. Only stale colors are tracked."""
        if color in self.requests:
            self._served_with[self.requests[color]].add(color)
