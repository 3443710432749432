"""The families that the search tries: a prefix and a cycle, whose counts depend on k and b.

A *term* takes some colors in turn from a pool, and gives a run of each. A *loop* repeats a few
terms. The prefix and the cycle are rows of loops, and one pass through the cycle is a *lap*.
"""

import functools
import math
import re
from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

import attrs
import numpy as np

from grbm_sim.model.problem import Model
from grbm_sim.search.growth.axis import Axis
from grbm_sim.search.growth.families.runs import Longs, Runs
from grbm_sim.workloads.counts import LARGEST, Count, parse_count

NEW = "new"  # in place of the size of a pool whose colors never repeat
MOST_POOLS = 8  # for which there are names
ENOUGH_LAPS = 16  # for a run whose later half shows what each further lap costs

_POOL_NAMES = "pqrstuvw"
_SINGLE_NAMES = "xyzacdef"  # for pools of one color, which need no numbers
_POWERS = ("", "sqrt(b)", "b", "b*sqrt(b)", "b*b")  # by twice the exponent


def value_of(count: str, model: Model) -> int:
    """Return the number that a count stands for at a model's k and b."""
    return _evaluate(count, model.servers, model.buffer)


@functools.lru_cache(maxsize=4096)
def _evaluate(count: str, servers: int, buffer: int) -> int:
    if count == NEW:
        return LARGEST
    parsed = parse_count(f"({count})")
    assert isinstance(parsed, Count)
    return parsed.at(Model(servers, buffer))


class Term(NamedTuple):
    """The next `colors` colors of a pool that has `of`, with `each` items of each.

    `pool` is a number. All terms of a pool have the same `of`.
    """

    pool: int
    of: str
    colors: str = "1"
    each: str = "1"

    def replace(self, **fields: Any) -> "Term":
        return self._replace(**fields)


class Loop(NamedTuple):
    """Some terms, repeated `times`."""

    terms: tuple[Term, ...]
    times: str = "1"

    def replace(self, **fields: Any) -> "Loop":
        return self._replace(**fields)


Loops = tuple[Loop, ...]


class Family(NamedTuple):
    """An input for every size and every number of laps. `make_family` makes one."""

    prefix: Loops
    cycle: Loops

    def terms(self) -> list[Term]:
        """Return all terms, in order."""
        return [term for loop in (*self.prefix, *self.cycle) for term in loop.terms]


def make_family(prefix: Loops, cycle: Loops) -> Family:
    """Return the family of these loops, in the one form that all its spellings share.

    Pools are numbered in the order of their first use, and all new colors come from one pool. A
    loop that is not repeated is split into its terms.
    """
    pools: dict[int | str, int] = {}

    def renumber(term: Term) -> Term:
        key = NEW if term.of == NEW else term.pool
        return term.replace(pool=pools.setdefault(key, len(pools)))

    def tidy(loops: Loops) -> Iterator[Loop]:
        for terms, times in loops:
            if times == "1":
                yield from (Loop((renumber(term),)) for term in terms)
            elif terms:
                yield Loop(tuple(map(renumber, terms)), times)

    cycle = tuple(loop for loop in cycle if loop.terms)
    if len(cycle) == 1:  # the laps repeat it anyway
        cycle = (Loop(cycle[0].terms),)
    return Family(tuple(tidy(prefix)), tuple(tidy(cycle)))


class _Batch(NamedTuple):
    """A term at one size: so many `runs` of `each` items."""

    pool: int
    runs: int
    each: int


class _SizedLoop(NamedTuple):
    batches: list[_Batch]
    times: int


@attrs.frozen
class Part:
    """The prefix or a lap at one size, with its numbers of `runs` and of `items`."""

    loops: list[_SizedLoop]
    runs: int
    items: int

    @classmethod
    def of(cls, loops: Loops, model: Model) -> "Part":
        """Work out the counts of these loops."""
        sized = []
        runs = items = 0
        for loop in loops:
            times = value_of(loop.times, model)
            batches = [_size_term(term, model) for term in loop.terms]
            sized.append(_SizedLoop(batches, times))
            runs += times * sum(batch.runs for batch in batches)
            items += times * sum(batch.runs * batch.each for batch in batches)
        return cls(sized, runs, items)

    def table(self) -> Longs:
        """Return a row for each run, with its pool and its count."""
        batches = [batch for loop in self.loops for batch in loop.batches * loop.times]
        rows = np.array(batches, np.int64).reshape(-1, 3)
        return np.repeat(rows[:, ::2], rows[:, 1], axis=0)


def _size_term(term: Term, model: Model) -> _Batch:
    colors = value_of(term.colors, model)
    each = value_of(term.each, model)
    if not colors * each:
        return _Batch(term.pool, runs=0, each=0)
    if value_of(term.of, model) <= 1:
        return _Batch(term.pool, runs=1, each=colors * each)
    return _Batch(term.pool, runs=colors, each=each)


class Member:
    """A family at one k and b: its `prefix` and its `lap`, from which it makes runs."""

    def __init__(self, family: Family, model: Model) -> None:
        self.family = family
        self.model = model
        self.prefix = Part.of(family.prefix, model)
        self.lap = Part.of(family.cycle, model)
        self._sizes = {term.pool: max(1, value_of(term.of, model)) for term in family.terms()}

    def count_items(self, laps: int) -> int:
        """Return the number of items in the prefix and so many laps."""
        return self.prefix.items + laps * self.lap.items

    def count_runs(self, laps: int) -> int:
        """Return the number of runs in the prefix and so many laps."""
        return self.prefix.runs + laps * self.lap.runs

    def laps_per_turn(self) -> int:
        """Return the laps of a *turn*, after which the cycle has shown all that it does.

        In a turn it takes each color of its pools, and enough new ones to fill the buffer and to
        occupy the servers.
        """
        colors = Counter[int]()
        items = Counter[int]()
        for batches, times in self.lap.loops:
            for pool, runs, each in batches:
                colors[pool] += times * runs
                items[pool] += times * runs * each
        laps = [1.0]
        for pool in +colors:
            if self._sizes[pool] == LARGEST:
                laps += [self.model.buffer / items[pool], self.model.servers / colors[pool]]
            else:
                laps.append(self._sizes[pool] / colors[pool])
        return math.ceil(max(laps))

    def runs(self, laps: int) -> Runs:
        """Return the runs of the prefix and so many laps.

        This is many times faster than reading the family's text, and a test keeps the two alike.
        """
        table = np.concatenate([self.prefix.table(), np.tile(self.lap.table(), (laps, 1))])
        pools = table[:, 0]
        counts = table[:, 1].copy()
        # A color's number is its place in its pool, times the number of pools, plus its pool.
        stride = len(self._sizes)
        colors = pools.copy()
        for pool, size in self._sizes.items():
            if size > 1:
                (places,) = np.nonzero(pools == pool)
                colors[places] += np.arange(len(places)) % size * stride

        @functools.cache
        def name_of(color: int) -> str:
            place, pool = divmod(color, stride)
            name = _name_pools(self.family)[pool]
            return name if name in _SINGLE_NAMES else f"{name}{place}"

        return Runs(colors, counts, name_of)


@functools.lru_cache(maxsize=16)
def _name_pools(family: Family) -> dict[int, str]:
    pools = iter(_POOL_NAMES)
    singles = iter(_SINGLE_NAMES)
    names = {}
    for pool, size in {term.pool: term.of for term in family.terms()}.items():
        if size == NEW:
            names[pool] = "n"
        else:
            names[pool] = next(singles if size == "1" else pools)
    return names


def spell_laps(family: Family, axis: Axis, laps: int) -> str:
    """Return a count of laps that is about `laps`, a power of two, at the usual size.

    It grows with the size, so that the family's items go with about the square of the size.
    """
    usual = Part.of(family.cycle, axis.usual).items
    larger = Part.of(family.cycle, axis.at(16 * axis.usual_size)).items
    exponent = math.log(max(1, larger) / max(1, usual), 16)  # of the size, in a lap's items
    halves = min(4, max(0, 4 - round(2 * exponent)))  # twice the exponent that the laps need
    # The smallest size is a 16th of the usual one, so each half divides its laps by 4.
    while halves and laps / 4**halves < ENOUGH_LAPS:
        halves -= 1
    if not halves:
        return str(laps)
    power = axis.respell(_POWERS[halves])
    at_usual = value_of(power, axis.usual)
    if laps < at_usual:
        return f"{power}/{at_usual // laps} + 1"
    return f"{laps // at_usual}*{power} + 1".removeprefix("1*")


def spell_family(family: Family, axis: Axis, laps: int) -> str:
    """Return a family in the sequence notation, with the count of laps that `spell_laps` gives."""
    names = _name_pools(family)

    def spell_term(term: Term) -> str:
        name = names[term.pool]
        each = "" if term.each == "1" else f", each={term.each}"
        if term.of == NEW:
            return f"{name}*new({term.colors}{each})"
        if term.of == "1":
            return name + _spell_times(term.colors) + _spell_times(term.each)
        return f"{name}*next({term.colors}, of={term.of}{each})"

    def spell_loop(loop: Loop) -> str:
        inner = " ".join(map(spell_term, loop.terms))
        return inner if loop.times == "1" else f"({inner}){_spell_times(loop.times)}"

    cycle = family.cycle
    if is_empty_at_0(family, axis):  # the family must run at every size
        cycle = (_keep_above_0(cycle[0], axis), *cycle[1:])
    lap = " ".join(map(spell_loop, cycle))
    count = _spell_times(spell_laps(family, axis, laps)) or "*1"
    return " ".join([*map(spell_loop, family.prefix), f"({lap}){count}"])


def is_empty_at_0(family: Family, axis: Axis) -> bool:
    """Tell whether a family has no items at the size 0, so that its text needs a max(..., 1)."""
    return not Part.of((*family.prefix, *family.cycle), axis.at(0)).items


def _spell_times(count: str) -> str:
    if count == "1":
        return ""
    needs_no_brackets = re.fullmatch(r"[0-9]+|b|k|[a-z]+\(([^()]|\([^()]*\))*\)", count)
    return f"*{count}" if needs_no_brackets else f"*({count})"


def _keep_above_0(loop: Loop, axis: Axis) -> Loop:
    """Return a loop whose first term has items at every size."""

    def keep(count: str) -> str:
        return count if value_of(count, axis.at(0)) else f"max({count}, 1)"

    first, *others = loop.terms
    first = first.replace(colors=keep(first.colors), each=keep(first.each))
    return Loop((first, *others), keep(loop.times))
