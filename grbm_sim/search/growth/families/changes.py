"""Random families, and random changes to a family."""

import bisect
from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

import numpy as np

from grbm_sim.search.growth.axis import Axis
from grbm_sim.search.growth.families.family import (
    MOST_POOLS,
    NEW,
    Family,
    Loop,
    Loops,
    Term,
    make_family,
    value_of,
)

T = TypeVar("T")

# The counts that the search writes, from the simplest. If k grows, the two letters swap.
_COUNTS = (
    *("1", "2", "3", "b", "b + 1", "b - 1", "sqrt(b)", "b/2", "2*b", "b*b", "b/4", "4*b", "b/8"),
    *("8*b", "2*sqrt(b)", "sqrt(b)/2", "2*b*sqrt(b)", "log(b)", "b - sqrt(b)"),
    *("k", "k + 1", "k - 1", "2*k"),
)
_LARGEST_NUMBER = 3  # among those counts. One in the fixed size is of use only above it.
_NEARLY_FULL = ("b", "b - 1", "b - sqrt(b)")
_SOME = ("sqrt(b)/2", "sqrt(b)", "sqrt(b)", "2*sqrt(b)", "b/8", "b/4", "b/2", "b - sqrt(b)", "b")
_FLOODS = ("b/2", "b - sqrt(b)", "b", "b + 1", "b + 1", "2*b", "4*b", "8*b", "2*b*sqrt(b)", "b*b")
_SMALL_PILES = ("1", "1", "1", "1", "2", "2", "3", "sqrt(b)/2", "sqrt(b)")


class CountMenu:
    """The counts that are of use on an axis.

    Attributes:
        by_simplicity: The counts, from the simplest.
        by_value: The same, from the smallest at the usual size.
    """

    def __init__(self, axis: Axis) -> None:
        self._model = axis.usual
        self.by_simplicity = [
            axis.respell(count)
            for count in _COUNTS
            if "k" not in count or self.value(axis.respell(count)) > _LARGEST_NUMBER
        ]
        self.by_value = sorted(self.by_simplicity, key=self.value)
        self._values = [self.value(count) for count in self.by_value]

    def value(self, count: str) -> int:
        """Return what a count stands for at the usual size."""
        return value_of(count, self._model)

    def near(self, value: int) -> list[str]:
        """Return the counts that have this value, with the two below and the two above."""
        first = bisect.bisect_left(self._values, value)
        end = max(first + 1, bisect.bisect_right(self._values, value))
        return self.by_value[max(0, first - 2) : end + 2]


def spell_fixed_size(axis: Axis, plus: int) -> str:
    """Return a count such as k + 1 for the size that does not grow, or a number if it is small."""
    count = axis.respell(f"k + {plus}" if plus > 0 else f"k - {-plus}")
    value = value_of(count, axis.usual)
    return count if value > _LARGEST_NUMBER else str(max(1, value))


class Changer:
    """Makes and changes families at random."""

    def __init__(self, axis: Axis, rng: np.random.Generator) -> None:
        self._rng = rng
        self._axis = axis
        self._menu = CountMenu(axis)
        self._hot = spell_fixed_size(axis, plus=1)
        self._few = [count for count in self._menu.by_value if axis.letter not in count]
        self._changes: list[Callable[[Family, Loops], Loops]] = [
            *[self._change_colors, self._change_each] * 3,
            *[self._add_loop, self._drop_term] * 2,
            self._add_term,
            self._replace_term,
            self._change_times,
            self._join_loops,
            self._move_loop,
            self._change_pool,
        ]

    def make(self) -> Family:
        """Return a random family. Some first fill the buffer with colors that never return."""
        family = Family((), ())
        kind = self._rng.random()
        if kind < 0.25:
            family = Family((Loop((Term(0, NEW, self._pick_count(_NEARLY_FULL)),)),), ())
        elif kind < 0.35:
            family = Family((self._make_loop(family),), ())
        for _ in range(self._pick((1, 2, 2, 2, 3, 3, 4))):
            family = make_family(family.prefix, (*family.cycle, self._make_loop(family)))
        return family

    def change(self, family: Family) -> Family:
        """Return the family with one random change or a few. It may come out the same."""
        for _ in range(self._pick((1, 1, 1, 2, 2, 3))):
            changed = self._change_once(family)
            if changed.cycle:
                family = changed
        return family

    def _change_once(self, family: Family) -> Family:
        kind = self._rng.random()
        if kind < 0.2:
            return self._resize_pool(family)
        if kind < 0.32 and family.prefix:
            return make_family(self._pick(self._changes)(family, family.prefix), family.cycle)
        if kind < 0.24:
            clog = Loop((Term(0, NEW, self._pick_count(_NEARLY_FULL)),))
            return make_family((self._pick((clog, self._make_loop(family))),), family.cycle)
        return make_family(family.prefix, self._pick(self._changes)(family, family.cycle))

    # Random parts

    def _below(self, end: int) -> int:
        return int(self._rng.random() * end)

    def _pick(self, choices: Sequence[T]) -> T:
        return choices[self._below(len(choices))]

    def _pick_count(self, counts: Sequence[str]) -> str:
        return self._axis.respell(self._pick(counts))

    def _vary(self, count: str) -> str:
        """Return a count that is near this one, or else any."""
        if count != NEW and self._rng.random() < 0.6:
            return self._pick(self._menu.near(self._menu.value(count)))
        return self._pick(self._pick((self._few, self._menu.by_value, self._menu.by_value)))

    def _make_term(self, family: Family) -> Term:
        """Return a term for `family`, mostly with a pool of its own."""
        pool = MOST_POOLS + self._below(2**30)
        kind = self._rng.random()
        if kind < 0.35:  # many small piles
            colors = self._pick_count(_SOME)
            size = self._pick((colors, colors, colors, NEW, self._vary(colors)))
            term = Term(pool, size, colors, self._pick_count(_SMALL_PILES))
        elif kind < 0.72:  # floods
            colors = self._pick(("1", self._pick(self._few)))
            size = self._pick((colors, colors, self._hot, self._pick(self._few), NEW))
            term = Term(pool, size, colors, self._pick_count(_FLOODS))
        elif kind < 0.86:  # a few colors take turns
            size = self._pick((self._hot, self._pick(self._few)))
            term = Term(pool, size, self._vary(size), self._vary("1"))
        else:
            term = Term(pool, self._vary(NEW), self._vary("1"), self._vary("1"))
        if family.cycle and self._rng.random() < 0.15:
            return _share_pool(term, self._pick(family.terms()))
        return term

    def _make_loop(self, family: Family) -> Loop:
        if self._rng.random() < 0.9:
            return Loop((self._make_term(family),))
        return Loop((self._make_term(family), self._make_term(family)), self._vary("3"))

    # Changes. Most take the family and its prefix or cycle, and return that part changed.

    def _resize_pool(self, family: Family) -> Family:
        term = self._pick(family.terms())
        size = NEW if self._rng.random() < 0.1 else self._vary(term.of)
        return resize_pool(family, term.pool, size, with_terms=self._rng.random() < 0.7)

    def _edit_term(self, loops: Loops, edit: Callable[[Term], tuple[Term, ...]]) -> Loops:
        """Put what `edit` makes of a random term in its place."""
        at, place = self._pick(list(list_places(loops)))
        return put_terms(loops, at, place, edit(loops[at].terms[place]))

    def _change_colors(self, _: Family, loops: Loops) -> Loops:
        return self._edit_term(loops, lambda term: (term.replace(colors=self._vary(term.colors)),))

    def _change_each(self, _: Family, loops: Loops) -> Loops:
        return self._edit_term(loops, lambda term: (term.replace(each=self._vary(term.each)),))

    def _change_pool(self, family: Family, loops: Loops) -> Loops:
        other = self._pick((self._make_term(family), *family.terms()))
        return self._edit_term(loops, lambda term: (_share_pool(term, other),))

    def _add_term(self, family: Family, loops: Loops) -> Loops:
        return self._edit_term(loops, lambda term: (term, self._make_term(family)))

    def _replace_term(self, family: Family, loops: Loops) -> Loops:
        return self._edit_term(loops, lambda _: (self._make_term(family),))

    def _drop_term(self, _: Family, loops: Loops) -> Loops:
        return self._edit_term(loops, lambda _: ())

    def _add_loop(self, family: Family, loops: Loops) -> Loops:
        return self._insert(loops, self._make_loop(family))

    def _move_loop(self, _: Family, loops: Loops) -> Loops:
        at = self._below(len(loops))
        return self._insert(put(loops, at), loops[at])

    def _insert(self, loops: Loops, loop: Loop) -> Loops:
        at = self._below(len(loops) + 1)
        return (*loops[:at], loop, *loops[at:])

    def _change_times(self, _: Family, loops: Loops) -> Loops:
        at = self._below(len(loops))
        return put(loops, at, loops[at].replace(times=self._vary(loops[at].times)))

    def _join_loops(self, _: Family, loops: Loops) -> Loops:
        """Make one loop of two that follow each other."""
        at = self._below(max(1, len(loops) - 1))
        terms = tuple(term for loop in loops[at : at + 2] for term in loop.terms)
        return (*loops[:at], Loop(terms, self._vary(loops[at].times)), *loops[at + 2 :])


def _share_pool(term: Term, other: Term) -> Term:
    return term.replace(pool=other.pool, of=other.of)


def resize_pool(family: Family, pool: int, size: str, *, with_terms: bool) -> Family:
    """Give a pool another size. `with_terms`, a term that took all its colors still does."""

    def resize(term: Term) -> Term:
        if term.pool != pool:
            return term
        if with_terms and term.colors == term.of and size != NEW:
            return term.replace(of=size, colors=size)
        return term.replace(of=size)

    def resize_all(loops: Loops) -> Loops:
        return tuple(Loop(tuple(map(resize, terms)), times) for terms, times in loops)

    return make_family(resize_all(family.prefix), resize_all(family.cycle))


def list_places(loops: Loops) -> Iterator[tuple[int, int]]:
    """Yield for each term the place of its loop, and its place in that."""
    for at, loop in enumerate(loops):
        for place in range(len(loop.terms)):
            yield at, place


def put_terms(loops: Loops, at: int, place: int, terms: tuple[Term, ...]) -> Loops:
    """Return the loops with these terms in a place that `list_places` gave."""
    return put(loops, at, loops[at].replace(terms=put(loops[at].terms, place, *terms)))


def put(row: tuple[T, ...], at: int, *new: T) -> tuple[T, ...]:
    """Return `row` with `new` in the place of its member `at`."""
    return (*row[:at], *new, *row[at + 1 :])
