"""Random families, random changes to a family, and the changes that make one simpler."""

from collections.abc import Iterator
from typing import TypeVar

import attrs
import numpy as np

from grbm_sim.adversary.growth.family import NEW, SIZES, Family, Loop, Term, items_in, value_of
from grbm_sim.model.problem import Model

T = TypeVar("T")


def sizes_for(servers: int) -> list[str]:
    """Return the sizes that are of use with so many servers, from the smallest."""
    sizes = [size for size in SIZES if "k" not in size or _value(size, servers) > 3]
    return sorted(sizes, key=lambda size: _value(size, servers))


def _value(size: str, servers: int) -> int:
    return value_of(size, Model(servers, 256))


class Changer:
    """Makes and changes families at random."""

    def __init__(self, servers: int, rng: np.random.Generator) -> None:
        self._sizes, self._rng = sizes_for(servers), rng
        self._few = [size for size in self._sizes if "b" not in size]

    def _below(self, end: int) -> int:
        return int(self._rng.integers(end))

    def _size(self, chance_of_1: float) -> str:
        if self._rng.random() < chance_of_1:
            return "1"
        sizes = self._few if self._rng.random() < 0.25 else self._sizes
        return sizes[self._below(len(sizes))]

    def _other(self, size: str) -> str:
        """Return a size next to this one, or else any."""
        if self._rng.random() < 0.5:
            return self._size(0.15)
        place = self._sizes.index(size) + (-2, -1, -1, 1, 1, 2)[self._below(6)]
        return self._sizes[min(max(place, 0), len(self._sizes) - 1)]

    def _term(self) -> Term:
        return Term(self._below(NEW + 1), self._size(0.4), self._size(0.55))

    def _loop(self) -> Loop:
        if self._rng.random() < 0.75:
            return Loop((self._term(),))
        return Loop((self._term(), self._term()), self._size(0))

    def fresh(self) -> Family:
        """Return a random family. Some first fill the buffer with colors that never return."""
        clog = Loop((Term(NEW, ("b", "b - 1", "b - sqrt(b)")[self._below(3)], "1"),))
        prefix = ((), (clog,), (self._loop(),))[self._below(3)]
        cycle = tuple(self._loop() for _ in range(1 + self._below(3)))
        return Family(tuple(self._size(0.25) for _ in range(NEW)), prefix, cycle)

    def changed(self, family: Family) -> Family:
        """Return the family with a pool, a term or a loop changed, added or taken out."""
        kind = self._below(12)
        if kind < 2:
            pool = family.terms()[self._below(len(family.terms()))].pool % NEW
            return attrs.evolve(
                family, pools=_with(family.pools, pool, self._other(family.pools[pool]))
            )
        if self._rng.random() < 0.2:
            return attrs.evolve(family, prefix=self._changed_loops(family.prefix, kind))
        return attrs.evolve(family, cycle=self._changed_loops(family.cycle, kind) or family.cycle)

    def _changed_loops(self, loops: tuple[Loop, ...], kind: int) -> tuple[Loop, ...]:
        if kind == 2 or not loops:
            at = self._below(len(loops) + 1)
            return (*loops[:at], self._loop(), *loops[at:])
        at = self._below(len(loops))
        terms, times = loops[at]
        if kind == 3 and at:  # one loop of two
            return (*loops[: at - 1], Loop(loops[at - 1].terms + terms, times), *loops[at + 1 :])
        place = self._below(len(terms))
        term = terms[place]
        if kind <= 4:
            terms = _with(terms, place, term, self._term())
        elif kind == 5:
            terms = _with(terms, place)
        elif kind == 6:
            times = self._other(times)
        elif kind == 7:
            terms = _with(terms, place, attrs.evolve(term, pool=self._below(NEW + 1)))
        elif kind <= 9:
            terms = _with(terms, place, attrs.evolve(term, colors=self._other(term.colors)))
        else:
            terms = _with(terms, place, attrs.evolve(term, each=self._other(term.each)))
        return _with(loops, at, Loop(terms, times)) if terms else _with(loops, at)


def classic_starts(servers: int) -> list[Family]:
    """Return the known kinds of trap for k servers, each with and without a clogged buffer."""
    hot = str(servers + 1) if servers < 3 else "k + 1"
    clog, rare = Loop((Term(NEW, "b - 1", "1"),)), Term(1, "sqrt(b)", "1")
    kinds = [  # the sizes of the pools, and the cycle
        ((hot, "1", "1"), [Term(0, "1", "2")]),  # k + 1 colors take turns
        ((hot, "1", "1"), [Term(0, "1", "b + 1")]),  # they do so in floods, which each overflow
        (("b + 1", "1", "1"), [Term(0, "2", "1"), Term(1, "1", "1")]),  # as paging's, for b places
        ((hot, "sqrt(b)", "1"), [rare, Term(0, "1", "b + 1")]),  # rare colors between floods
        # Rare colors come when one pile has just filled the buffer.
        ((hot, "sqrt(b)", "1"), [Term(0, hot, "b"), rare, Term(2, "1", "b + 1")]),
    ]
    return [
        Family(pools, prefix, tuple(Loop((term,)) for term in terms))
        for pools, terms in kinds
        for prefix in ((), (clog,))
    ]


def complexity(family: Family) -> tuple[int, ...]:
    """Return the key that says which of two families is simpler."""
    loops, terms = (*family.prefix, *family.cycle), family.terms()
    pools = {term.pool for term in terms} - {NEW}
    sizes = [family.pools[pool] for pool in pools] + [loop.times for loop in loops]
    sizes += [size for term in terms for size in (term.colors, term.each)]
    nested = sum(loop.times != "1" for loop in loops)
    is_padded = not items_in(family.cycle, Model(1, 0))  # its text then has a max(..., 1)
    return len(terms), nested, is_padded, sum(map(SIZES.index, sizes)), len(pools), family.length


def simpler(family: Family, servers: int) -> list[Family]:
    """Return the simpler families that are one change away, the simplest first."""
    found = {other for other in _neighbors(family, servers) if other.cycle}
    ranked = sorted((complexity(other), other) for other in found)
    return [other for key, other in ranked if key < complexity(family)]


def _neighbors(family: Family, servers: int) -> Iterator[Family]:
    sizes = sizes_for(servers)

    def near(size: str) -> list[str]:
        at = sizes.index(size)
        return ["1", "2", *sizes[max(0, at - 2) : at + 3]]

    def product(term: Term) -> str:
        """Return the size that is nearest to a term's number of items."""
        items = _value(term.colors, servers) * _value(term.each, servers)
        return min(sizes, key=lambda size: abs(_value(size, servers) - items))

    def variants(loops: tuple[Loop, ...]) -> Iterator[tuple[Loop, ...]]:
        for at, (terms, times) in enumerate(loops):
            yield _with(loops, at)
            yield from (_with(loops, at, Loop(terms, size)) for size in near(times))
            for place, term in enumerate(terms):
                others = [attrs.evolve(term, colors=size) for size in near(term.colors)]
                others += [attrs.evolve(term, each=size) for size in near(term.each)]
                others += [Term(term.pool, size, "1") for size in near(product(term))]
                others += [attrs.evolve(term, pool=pool) for pool in range(NEW + 1)]
                for new in (_with(terms, place), *(_with(terms, place, t) for t in others)):
                    yield _with(loops, at, Loop(new, times)) if new else _with(loops, at)

    yield from (attrs.evolve(family, prefix=loops) for loops in variants(family.prefix))
    yield from (attrs.evolve(family, cycle=loops) for loops in variants(family.cycle))
    for pool, size in enumerate(family.pools):
        yield from (attrs.evolve(family, pools=_with(family.pools, pool, s)) for s in near(size))
    yield attrs.evolve(family, length=max(1, family.length // 2))


def _with(row: tuple[T, ...], at: int, *new: T) -> tuple[T, ...]:
    """Return `row` with `new` in the place of its member `at`."""
    return (*row[:at], *new, *row[at + 1 :])
