"""LIRS, by Jiang and Zhang (SIGMETRICS 2002)."""

import itertools
from collections import OrderedDict
from collections.abc import Iterator

import attrs

from grbm_sim.policies.eviction.order import CacheOrder

_COLD_SHARE = 0.01


@attrs.define(eq=False)
class Lirs(CacheOrder):
    """Keeps the *hot* colors, whose last two references were closest, and evicts the *cold* ones.

    The paper calls them LIR and HIR. The stack has the colors referenced since the least recent hot
    one. A cold color that comes again while it is in the stack takes that hot one's place. At most
    k colors without a server, the *ghosts*, stay in the stack.
    """

    _stack: OrderedDict[str, None] = attrs.Factory(OrderedDict)
    _hot: set[str] = attrs.Factory(set)
    _cold: OrderedDict[str, None] = attrs.Factory(OrderedDict)
    _ghosts: OrderedDict[str, None] = attrs.Factory(OrderedDict)
    _most_hot: int = attrs.field(init=False)

    @_most_hot.default
    def _all_but_the_cold(self) -> int:
        return self.size - max(1, int(_COLD_SHARE * self.size))

    def hit(self, color: str) -> None:
        stack = self._stack
        hot = self._hot
        if color in stack or len(hot) < self._most_hot:
            self._cold.pop(color, None)
            hot.add(color)
        else:
            self._cold[color] = None
            self._cold.move_to_end(color)
        stack[color] = None
        stack.move_to_end(color)
        self._prune()
        if len(hot) > self._most_hot:
            stalest, _ = stack.popitem(last=False)
            hot.remove(stalest)
            self._cold[stalest] = None
            self._prune()

    def _prune(self) -> None:
        """Drop colors from the bottom of the stack until a hot one is there."""
        stack = self._stack
        while stack:
            bottom = next(iter(stack))
            if bottom in self._hot:
                return
            del stack[bottom]
            self._ghosts.pop(bottom, None)

    def replace(self, old: str | None, new: str) -> None:
        self._ghosts.pop(new, None)
        if old is not None:
            self._cold.pop(old, None)
            self._hot.discard(old)
            if old in self._stack:
                self._ghosts[old] = None
            if len(self._ghosts) > self.size:
                oldest_ghost, _ = self._ghosts.popitem(last=False)
                del self._stack[oldest_ghost]
        self.hit(new)

    def outgoing(self, incoming: str | None) -> str:
        return next(iter(self._cold))

    def ranked(self) -> Iterator[str]:
        return itertools.chain(self._cold, filter(self._hot.__contains__, self._stack))
