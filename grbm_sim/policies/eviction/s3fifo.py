"""S3-FIFO, by Yang, Zhang, Qiu, Yue and Rashmi (SOSP 2023), in libCacheSim's later variant.

While servers are still unplaced, a new color that finds the small queue full joins the main queue,
as in libCacheSim's `S3FIFO`. In the paper, and in that library's `S3FIFOv0`, it joins the small
one. The ghost queue has k - max(1, ⌊0.1k⌋) places, like the main queue, where libCacheSim's has
⌊0.9k⌋. From k = 10 on, that is one place more unless 10 divides k.
"""

import itertools
from collections import OrderedDict
from collections.abc import Iterator

import attrs

from grbm_sim.policies.eviction.order import CacheOrder

_SMALL_SHARE = 0.1
_HITS_TO_STAY = 2
_MOST_HITS = 3


@attrs.define(eq=False)
class S3Fifo(CacheOrder):
    """Tries new colors in a small queue. Those that are hit twice there join the main queue.

    The others are evicted, and remembered in the ghost queue. A color that comes back from there
    also joins the main queue, which gives a color one more round for each hit, up to three. The
    values of the two queues count their colors' hits.
    """

    _small: OrderedDict[str, int] = attrs.Factory(OrderedDict)
    _main: OrderedDict[str, int] = attrs.Factory(OrderedDict)
    _ghosts: OrderedDict[str, None] = attrs.Factory(OrderedDict)
    _small_size: int = attrs.field(init=False)

    @_small_size.default
    def _a_tenth(self) -> int:
        return max(1, int(_SMALL_SHARE * self.size))

    def hit(self, color: str) -> None:
        queue = self._small if color in self._small else self._main
        if queue[color] < _MOST_HITS:
            queue[color] += 1

    def replace(self, old: str | None, new: str) -> None:
        ghosts = self._ghosts
        is_back = new in ghosts
        ghosts.pop(new, None)
        if old is not None and old in self._small:
            del self._small[old]
            ghosts[old] = None
            if len(ghosts) > self.size - self._small_size:
                ghosts.popitem(last=False)
        elif old is not None:
            del self._main[old]
        is_filling = old is None and len(self._small) >= self._small_size
        if is_back or is_filling:
            self._main[new] = 0
        else:
            self._small[new] = 0

    def outgoing(self, incoming: str | None) -> str:
        small = self._small
        main = self._main
        if len(main) <= self.size - self._small_size:
            while small:
                color = next(iter(small))
                if small[color] < _HITS_TO_STAY:
                    return color
                del small[color]
                main[color] = 0
        while True:  # each round uses up a hit, so it ends
            color = next(iter(main))
            if not main[color]:
                return color
            main[color] -= 1
            main.move_to_end(color)

    def ranked(self) -> Iterator[str]:
        queues = itertools.chain(self._small.items(), self._main.items())
        return (color for color, _ in sorted(queues, key=lambda entry: entry[1]))
