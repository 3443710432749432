"""ARC, by Megiddo and Modha (FAST 2003)."""

import itertools
from collections import OrderedDict
from collections.abc import Iterator

import attrs

from grbm_sim.policies.eviction.order import CacheOrder


@attrs.define(eq=False)
class Arc(CacheOrder):
    """Splits the servers between the colors that were seen once (T1) and those seen again (T2).

    Both are LRU lists, and T1 has a target length p. The lists B1 and B2 remember up to k colors in
    all that each has lost. When such a color comes back, p changes in favor of its list.
    """

    _once: OrderedDict[str, None] = attrs.Factory(OrderedDict)
    _again: OrderedDict[str, None] = attrs.Factory(OrderedDict)
    _lost_once: OrderedDict[str, None] = attrs.Factory(OrderedDict)
    _lost_again: OrderedDict[str, None] = attrs.Factory(OrderedDict)
    _target: float = 0.0

    def hit(self, color: str) -> None:
        self._once.pop(color, None)
        self._again[color] = None
        self._again.move_to_end(color)

    def _adapted(self, color: str | None) -> float:
        """Return what the target for T1 becomes if `color` gets a server."""
        if color in self._lost_once:
            gain = max(1, len(self._lost_again) / len(self._lost_once))
            return min(self.size, self._target + gain)
        if color in self._lost_again:
            return max(0, self._target - max(1, len(self._lost_once) / len(self._lost_again)))
        return self._target

    def replace(self, old: str | None, new: str) -> None:
        self._target = self._adapted(new)
        if old is not None and old in self._once:
            del self._once[old]
            self._lost_once[old] = None
        elif old is not None:
            del self._again[old]
            self._lost_again[old] = None

        if new in self._lost_once:
            del self._lost_once[new]
            self._again[new] = None
        elif new in self._lost_again:
            del self._lost_again[new]
            self._again[new] = None
        else:
            self._once[new] = None
            # T1 and B1 together have at most k colors, and so have B1 and B2.
            size = self.size
            if len(self._once) + len(self._lost_once) > size:
                self._lost_once.popitem(last=False)
            elif len(self._lost_once) + len(self._lost_again) > size:
                self._lost_again.popitem(last=False)

    def _once_is_too_long(self, incoming: str | None) -> bool:
        length = len(self._once)
        target = self._adapted(incoming)
        return length > target or (length == target > 0 and incoming in self._lost_again)

    def outgoing(self, incoming: str | None) -> str:
        if not self._again or self._once_is_too_long(incoming):
            return next(iter(self._once))
        return next(iter(self._again))

    def ranked(self) -> Iterator[str]:
        if self._once_is_too_long(None):
            return itertools.chain(self._once, self._again)
        return itertools.chain(self._again, self._once)
