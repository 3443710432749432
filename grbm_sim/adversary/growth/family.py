"""The families that the search tries: a prefix and a cycle, whose counts are expressions in b.

A family has a few pools of colors. A term takes some colors in turn from a pool, and gives some
items of each. The cycle is a row of loops, each of which repeats a few terms. One pass through the
cycle is a *lap*, and the whole family has about `length` × b² items.
"""

import bisect
import functools
import math
from collections import Counter
from collections.abc import Callable, Iterator
from typing import NamedTuple

import attrs
import numpy as np

from grbm_sim.model.problem import Model
from grbm_sim.offline.bracket import Ints
from grbm_sim.workloads.counts import Count, parse_count

# Every count is one of these. They are listed from the simplest, and those with k come last.
SIZES = (
    *("1", "2", "3", "b", "b + 1", "b - 1", "sqrt(b)", "b/2", "2*b", "b/4", "4*b", "b/8"),
    *("2*sqrt(b)", "sqrt(b)/2", "log(b)", "b - sqrt(b)", "k", "k + 1", "k - 1"),
)
NEW = 3  # the number of the pool whose colors never repeat, which follows the other three
LONGEST = 8  # a family's `length` in the search. With less, a prefix of b operations hides a lot.


@functools.lru_cache(maxsize=1024)
def value_of(size: str, model: Model) -> int:
    """Return the number that a size stands for at a model's k and b."""
    count = parse_count(f"({size})")
    assert isinstance(count, Count)
    return count.at(model)


@attrs.frozen(order=True)
class Term:
    """The next `colors` colors of a pool, with `each` items of each."""

    pool: int
    colors: str
    each: str


class Loop(NamedTuple):
    """Some terms, repeated `times`."""

    terms: tuple[Term, ...]
    times: str = "1"


@attrs.frozen(order=True)
class Family:
    """An input for every b. `pools` has the number of colors in each pool."""

    pools: tuple[str, ...]
    prefix: tuple[Loop, ...]
    cycle: tuple[Loop, ...]
    length: int = LONGEST

    def terms(self) -> list[Term]:
        """Return all terms, in order."""
        return [term for loop in (*self.prefix, *self.cycle) for term in loop.terms]

    def laps_per_turn(self, model: Model) -> int:
        """Return the laps in which the cycle takes each color of its pools, and b new items."""
        taken = Counter[int]()
        for pool, each in _draws(self.cycle, model):
            taken[pool] += each if pool == NEW else 1
        sizes = [*(value_of(size, model) for size in self.pools), model.buffer]
        return max(math.ceil(sizes[pool] / count) for pool, count in taken.items())

    def laps(self, servers: int) -> str:
        """Return the number of laps, as a simple expression in b."""
        small, large = (max(1, items_in(self.cycle, Model(servers, b))) for b in (256, 4096))
        halves = max(0, 4 - round(2 * math.log(large / small, 16)))  # the laps go as b^(halves/2)
        factor = 2.0 ** round(math.log2(self.length * 256**2 / small / 16**halves))
        power = ("", "sqrt(b)", "b", "b*sqrt(b)", "b*b")[halves]
        if not power:
            return f"{max(factor, 2):.0f}"
        if factor < 1:
            return f"{power}/{1 / factor:.0f} + 1"
        return f"{factor:.0f}*{power} + 1".removeprefix("1*")

    def _names(self) -> dict[int, str]:
        """Return the name of each pool that is used. A pool of one color has no numbers."""
        pools, singles, names = iter("pqr"), iter("xyz"), {NEW: "n"}
        for pool in dict.fromkeys(term.pool for term in self.terms() if term.pool != NEW):
            names[pool] = next(singles if self.pools[pool] == "1" else pools)
        return names

    def text(self, servers: int) -> str:
        """Return the family in the sequence notation."""
        names = self._names()

        def of_term(term: Term) -> str:
            each = "" if term.each == "1" else f", each={term.each}"
            if term.pool == NEW:
                return f"n*new({term.colors}{each})"
            if self.pools[term.pool] == "1":
                return names[term.pool] + _times(term.colors) + _times(term.each)
            return f"{names[term.pool]}*next({term.colors}, of={self.pools[term.pool]}{each})"

        def of_loop(loop: Loop) -> str:
            inner = " ".join(map(of_term, loop.terms))
            return inner if loop.times == "1" else f"({inner}){_times(loop.times)}"

        loops = self.cycle
        if not items_in(loops, Model(servers, 0)):  # so that it runs at every b
            (term, *others), times = loops[0]
            term = Term(term.pool, _positive(term.colors), _positive(term.each))
            loops = (Loop((term, *others), _positive(times)), *loops[1:])
        cycle = f"({' '.join(map(of_loop, loops))}){_times(self.laps(servers))}"
        return " ".join([*map(of_loop, self.prefix), cycle])

    def items(self, model: Model) -> tuple[Ints, Callable[[int], str]]:
        """Return the items of `text` with numbers for colors, and the name of each number.

        This is many times faster than expanding the text, and a test keeps the two alike.
        """
        prefix, lap = (
            np.array(list(_draws(loops, model)), np.int64).reshape(-1, 2)
            for loops in (self.prefix, self.cycle)
        )
        laps, names = value_of(self.laps(model.servers), model), self._names()
        pools, each = np.concatenate([prefix, np.tile(lap, (laps, 1))]).T
        colors, firsts = np.empty(len(pools), np.int32), [0]
        for pool in range(NEW + 1):
            places = np.flatnonzero(pools == pool)
            size = len(places) if pool == NEW else max(1, value_of(self.pools[pool], model))
            colors[places] = firsts[-1] + np.arange(len(places)) % max(1, size)
            firsts.append(firsts[-1] + min(size, len(places)))

        @functools.cache
        def name_of(number: int) -> str:
            pool = bisect.bisect_right(firsts, number) - 1
            is_single = pool != NEW and self.pools[pool] == "1"
            return names[pool] + ("" if is_single else str(number - firsts[pool]))

        return np.repeat(colors, each), name_of


def items_in(loops: tuple[Loop, ...], model: Model) -> int:
    """Return the number of items in a prefix or a lap."""
    return sum(
        value_of(loop.times, model) * value_of(term.colors, model) * value_of(term.each, model)
        for loop in loops
        for term in loop.terms
    )


def _draws(loops: tuple[Loop, ...], model: Model) -> Iterator[tuple[int, int]]:
    """Yield the pool of each color that is taken, and its number of items."""
    for loop in loops:
        once = []
        for term in loop.terms:
            if each := value_of(term.each, model):
                once += [(term.pool, each)] * value_of(term.colors, model)
        yield from once * value_of(loop.times, model)


def _times(size: str) -> str:
    if size == "1":
        return ""
    is_whole = size.isalnum() or size in ("sqrt(b)", "log(b)") or size.startswith("max(")
    return f"*{size}" if is_whole else f"*({size})"


def _positive(size: str) -> str:
    return f"max({size}, 1)" if "b" in size and size != "b + 1" else size
