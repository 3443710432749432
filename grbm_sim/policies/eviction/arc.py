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
        once, again, lost_once, lost_again = (
            self._once,
            self._again,
            self._lost_once,
            self._lost_again,
        )
        self._target = self._adapted(new)
        if old is not None:
            kept, lost = (once, lost_once) if old in once else (again, lost_again)
            lost[old] = kept.pop(old)
        if new in lost_once or new in lost_again:
            again[new] = (lost_once if new in lost_once else lost_again).pop(new)
            return
        once[new], size = None, self.size
        if len(once) + len(lost_once) > size:
            lost_once.popitem(last=False)
        elif len(lost_once) + len(lost_again) > size:
            lost_again.popitem(last=False)

    def _once_is_too_long(self, incoming: str | None) -> bool:
        length, target = len(self._once), self._adapted(incoming)
        return length > target or (length == target > 0 and incoming in self._lost_again)

    def outgoing(self, incoming: str | None) -> str:
        from_once = not self._again or self._once_is_too_long(incoming)
        return next(iter(self._once if from_once else self._again))

    def ranked(self) -> Iterator[str]:
        lists = (self._once, self._again)
        return itertools.chain(*(lists if self._once_is_too_long(None) else lists[::-1]))
