"""Exact searches from many states of one run, each of which stops where it meets an earlier one.

After each item, a search has a set of undominated states with their costs. Two searches that began
in different states soon have the same set, up to a constant in the costs. From there on the second
would only repeat the first. So at every `_STRIDE`th step, a *checkpoint*, a search looks up its
set. If an earlier search has left the cost to go for it, the search is over. It then leaves the
cost to go for each checkpoint that it passed.
"""

import hashlib
from collections.abc import Callable

import attrs
import numpy as np
from numpy.typing import NDArray

from grbm_sim.model.problem import Model
from grbm_sim.offline.bracket import Ints, SearchStart, operation_price
from grbm_sim.offline.exact.dominance import COST, DONOR, EMPTY, PARENT, SERVED
from grbm_sim.offline.exact.merging import EXACT_WIDTH, MergingSearch

_STRIDE = 16  # steps; sorting and hashing the states takes longer than a step
_NARROW_WIDTH = 64  # states
_MOST_KNOWN = 300_000  # sets of states; each takes a few hundred bytes
_MOST_TRACED = 50_000_000  # states at the checkpoints of one search; each takes 4 bytes


@attrs.frozen
class Continuation:
    """The cheapest way to go on from a start: its `cost`, and how it serves the first overflow.

    `color` and `donor` are as in a `Solution`. They count only if the very first item overflows.
    """

    cost: int
    color: int
    donor: int


@attrs.frozen
class _PassedStates:
    """A set of states that a search has passed. A state's *rank* is its place in the sorted set.

    `least` is the fewest operations of any state. `ancestors` has, by rank, the rank of each
    state's ancestor at the checkpoint before.
    """

    step: int
    digest: bytes
    least: int
    ancestors: NDArray[np.int32]


@attrs.frozen
class _BestEnding:
    """What a set of states leads to.

    A best schedule goes through the state of this `rank`. It ends with `to_go` more operations than
    the cheapest state of the set has done.
    """

    to_go: int
    rank: int


class RememberingSearch:
    """Finds the least cost from any state of a run on `items`, with the help of earlier answers.

    If it `is_narrow`, it gives up as soon as the states are more than a few.
    """

    def __init__(self, items: Ints, model: Model, is_narrow: bool) -> None:
        self.is_narrow = is_narrow
        self._items = items
        self._model = model
        self._endings: dict[int, dict[bytes, _BestEnding]] = {}  # by step and digest
        self._known = 0  # how many those are
        self._forgotten = 0  # no step before this one has any

    @property
    def is_blank(self) -> bool:
        """Whether nothing is remembered, so that a search has to go to the end of the input."""
        return not self._known

    def forget_before(self, step: int) -> None:
        """Free the memory for the steps that no search will come to again."""
        for earlier in range(self._forgotten, step):
            self._known -= len(self._endings.pop(earlier, ()))
        self._forgotten = step

    def continue_from(
        self, start: SearchStart, may_go_on: Callable[[int], bool]
    ) -> Continuation | None:
        """Return the cheapest way to go on, with at least one item to come.

        Return None if the states are too many, or once `may_go_on` refuses a step.
        """
        width = _NARROW_WIDTH if self.is_narrow else EXACT_WIDTH
        search = MergingSearch(self._items, self._model, width, start)
        if not _advance_exactly(search, may_go_on):
            return None
        first_colors = search.colors
        first_origins = search.origins
        best = self._search_until_known(search, may_go_on)
        if best is None:
            return None
        operations, row = best
        served, donor = first_origins[row, [SERVED, DONOR]].tolist()
        return Continuation(
            cost=operation_price(self._model) * operations,
            color=first_colors[served],
            donor=first_colors[donor] if donor >= 0 else donor,
        )

    def _search_until_known(
        self, search: MergingSearch, may_go_on: Callable[[int], bool]
    ) -> tuple[int, int] | None:
        """Return a best schedule's operations in all, and the row of its state in `search` now."""
        passed: list[_PassedStates] = []
        traced = 0
        # For each state, its ancestor's rank at the last checkpoint, or else its row at the outset.
        ancestors = np.arange(len(search.states), dtype=np.int32)
        while not search.finished:
            if search.step % _STRIDE == 0:
                digest, rows = _identify(search)
                least = search.least_operations
                passed.append(_PassedStates(search.step, digest, least, ancestors[rows]))
                ending = self._endings.get(search.step, {}).get(digest)
                if ending is not None:
                    return self._trace_back(passed, least + ending.to_go, ending.rank)
                ancestors[rows] = np.arange(len(rows))
                traced += len(rows)
            if traced > _MOST_TRACED or not _advance_exactly(search, may_go_on):
                return None
            ancestors = ancestors[search.origins[:, PARENT]]
        totals = search.count_totals()
        return self._trace_back(passed, int(totals.min()), int(ancestors[totals.argmin()]))

    def _trace_back(
        self, passed: list[_PassedStates], operations: int, rank: int
    ) -> tuple[int, int]:
        """Follow a best schedule back from its `rank` at the last checkpoint, and note each one."""
        for checkpoint in reversed(passed):
            self._remember(checkpoint, _BestEnding(operations - checkpoint.least, rank))
            rank = int(checkpoint.ancestors[rank])
        return operations, rank

    def _remember(self, checkpoint: _PassedStates, ending: _BestEnding) -> None:
        """Note an ending. If the memory is full, it replaces the oldest one of its step."""
        endings = self._endings.setdefault(checkpoint.step, {})
        if checkpoint.digest in endings:
            return
        if self._known >= _MOST_KNOWN and endings:
            del endings[next(iter(endings))]
            self._known -= 1
        endings[checkpoint.digest] = ending
        self._known += 1


def _advance_exactly(search: MergingSearch, may_go_on: Callable[[int], bool]) -> bool:
    """Take one item, if that is allowed, and tell whether the search is still exact."""
    if not may_go_on(search.step):
        return False
    search.advance()
    return not (search.has_merged or search.is_stuck)


def _identify(search: MergingSearch) -> tuple[bytes, NDArray[np.intp]]:
    """Return a digest of the states with their relative costs, and their rows by rank.

    Neither the order of the rows nor that of the columns plays a part. The digest is SHA-256, so
    two different sets do not share one by accident.
    """
    in_use = np.flatnonzero((search.states != EMPTY).any(axis=0))
    columns = sorted(in_use.tolist(), key=search.colors.__getitem__)
    colors = [search.colors[column] for column in columns]
    relative_costs = search.origins[:, COST] - search.least_operations
    table = np.column_stack([search.states[:, columns], relative_costs])
    rows = np.lexsort(table.T)
    digest = hashlib.sha256(repr(colors).encode() + table[rows].tobytes()).digest()
    return digest, rows
