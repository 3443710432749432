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


def list_usual_prefixes(axis: Axis) -> list[Loops]:
    """Return no prefix, and one that fills all places but one with colors that never return."""
    if axis.grows_servers:  # each color gets a server, and then a hit
        stale = Term(0, of=NEW, colors="k - 1", each=spell_fixed_size(axis, plus=2))
    else:
        stale = Term(0, of=NEW, colors="b - 1")
    return [(), (Loop((stale,)),)]


class Changer:
    """Makes and changes families at random. Each choice is uniform among those listed for it."""

    def __init__(self, axis: Axis, rng: np.random.Generator) -> None:
        self._rng = rng
        self._prefixes = list_usual_prefixes(axis)
        self._menu = CountMenu(axis)
        self._counts = self._menu.by_value
        self._small_counts = [count for count in self._counts if axis.letter not in count]
        growing = [count for count in self._counts if axis.letter in count]
        size = axis.usual_size
        self._some_counts = [count for count in growing if self._menu.value(count) <= size]
        self._flood_counts = [count for count in growing if self._menu.value(count) >= size / 2]
        self._changes: list[Callable[[Family, Loops], Loops]] = [
            self._change_colors,
            self._change_each,
            self._change_pool,
            self._add_term,
            self._replace_term,
            self._drop_term,
            self._add_loop,
            self._move_loop,
            self._change_times,
            self._join_loops,
        ]

    def make(self) -> Family:
        """Return a random family, whose cycle has many short runs and a few long ones."""
        terms = [self._make_short_runs(), self._make_long_runs()]
        terms += self._pick(([], [self._make_term()]))
        return make_family(self._pick(self._prefixes), (Loop(tuple(terms)),))

    def change(self, family: Family) -> Family:
        """Return the family with one random change. It may come out the same."""
        change_part = self._pick(
            (self._resize_pool, self._change_prefix, *[self._change_cycle] * 3)
        )
        changed = change_part(family)
        return changed if changed.cycle else family

    def _resize_pool(self, family: Family) -> Family:
        term = self._pick(family.terms())
        size = self._pick((NEW, self._vary(term.of), self._vary(term.of)))
        return resize_pool(family, term.pool, size, with_terms=self._pick((True, False)))

    def _change_prefix(self, family: Family) -> Family:
        change = self._pick(self._changes) if family.prefix else self._add_loop
        return make_family(change(family, family.prefix), family.cycle)

    def _change_cycle(self, family: Family) -> Family:
        return make_family(family.prefix, self._pick(self._changes)(family, family.cycle))

    # Random parts

    def _below(self, end: int) -> int:
        return int(self._rng.random() * end)

    def _pick(self, choices: Sequence[T]) -> T:
        return choices[self._below(len(choices))]

    def _pick_count(self) -> str:
        """Return any count. One that does not grow is more likely."""
        return self._pick(self._pick((self._small_counts, self._counts, self._counts)))

    def _vary(self, count: str) -> str:
        """Return a count that is near this one, or else any."""
        near = self._pick(self._menu.near(self._menu.value(count)))
        return self._pick((near, self._pick_count()))

    def _pick_few(self) -> str:
        return self._pick(("1", self._pick(self._small_counts)))

    def _make_term(self) -> Term:
        return self._pick((self._make_short_runs, self._make_long_runs))()

    def _make_short_runs(self) -> Term:
        return self._with_own_pool(colors=self._pick(self._some_counts), each=self._pick_few())

    def _make_long_runs(self) -> Term:
        return self._with_own_pool(colors=self._pick_few(), each=self._pick(self._flood_counts))

    def _with_own_pool(self, colors: str, each: str) -> Term:
        unused_pool = MOST_POOLS + self._below(2**30)
        size = self._pick((colors, colors, NEW, self._vary(colors)))
        return Term(unused_pool, size, colors, each)

    # The changes. Each takes the family and its prefix or cycle, and returns that part changed.

    def _edit_term(self, loops: Loops, edit: Callable[[Term], tuple[Term, ...]]) -> Loops:
        """Put what `edit` makes of a random term in its place."""
        at, place = self._pick(list(list_places(loops)))
        return put_terms(loops, at, place, edit(loops[at].terms[place]))

    def _change_colors(self, _: Family, loops: Loops) -> Loops:
        return self._edit_term(loops, lambda term: (term.replace(colors=self._vary(term.colors)),))

    def _change_each(self, _: Family, loops: Loops) -> Loops:
        return self._edit_term(loops, lambda term: (term.replace(each=self._vary(term.each)),))

    def _change_pool(self, family: Family, loops: Loops) -> Loops:
        other = self._pick((self._make_term(), *family.terms()))
        return self._edit_term(loops, lambda term: (term.replace(pool=other.pool, of=other.of),))

    def _add_term(self, _: Family, loops: Loops) -> Loops:
        return self._edit_term(loops, lambda term: (term, self._make_term()))

    def _replace_term(self, _: Family, loops: Loops) -> Loops:
        return self._edit_term(loops, lambda _: (self._make_term(),))

    def _drop_term(self, _: Family, loops: Loops) -> Loops:
        return self._edit_term(loops, lambda _: ())

    def _add_loop(self, _: Family, loops: Loops) -> Loops:
        return self._insert(loops, Loop((self._make_term(),)))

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
        return (*loops[:at], Loop(terms, self._pick_count()), *loops[at + 2 :])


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
