"""SIEVE, by Zhang, Yang, Yue, Vigfusson and Rashmi (NSDI 2024)."""

import itertools
from collections import OrderedDict
from collections.abc import Iterator

import attrs

from grbm_sim.policies.eviction.order import CacheOrder


@attrs.define(eq=False)
class Sieve(CacheOrder):
    """Moves a pointer from old colors to new, and evicts the first not hit since it last passed.

    The paper calls the pointer the hand. The queue is kept in two parts, split at the pointer. A
    value tells whether its color was hit.
    """

    _passed: OrderedDict[str, bool] = attrs.Factory(OrderedDict)
    _ahead: OrderedDict[str, bool] = attrs.Factory(OrderedDict)

    def hit(self, color: str) -> None:
        if color in self._ahead:
            self._ahead[color] = True
        else:
            self._passed[color] = True

    def replace(self, old: str | None, new: str) -> None:
        if old is not None and old in self._ahead:
            del self._ahead[old]
        elif old is not None:
            del self._passed[old]
        self._wrap()
        self._ahead[new] = False

    def _wrap(self) -> None:
        if not self._ahead:
            self._ahead, self._passed = self._passed, self._ahead

    def outgoing(self, incoming: str | None) -> str:
        while True:  # each round forgets a hit, so it ends
            color = next(iter(self._ahead))
            if not self._ahead[color]:
                return color
            del self._ahead[color]
            self._passed[color] = False
            self._wrap()

    def ranked(self) -> Iterator[str]:
        for was_hit in (False, True):
            queue = itertools.chain(self._ahead.items(), self._passed.items())
            yield from (color for color, flag in queue if flag == was_hit)
