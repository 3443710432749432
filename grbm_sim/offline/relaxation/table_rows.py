"""Where the states of the colors' paths lie in the relaxation's tables: a row for each arrival.

In a row, state 0 means that a server takes the item at once. The others say how many items of its
color are then in the buffer. If b + 1 such counts for each arrival would take too much memory, the
states are *coarse*: each stands for at least so many items, and goes up to the next only at every
second, fourth or eighth arrival of its color. Counting too few items makes no path dearer, so the
bound stays valid.
"""

import attrs
import numpy as np
from numpy.typing import NDArray

from grbm_sim.offline.bracket import Ints

Rows = tuple[Ints, Ints, Ints, Ints]


@attrs.frozen
class Layout:
    """The arrays that say where each state is. Steps count from 0, and the drain comes last."""

    following: Ints  # by step: the color's next arrival, or the drain
    rows: Ints  # by step: where its row begins in a table
    carries: Ints  # by step: the states below this one step up as it arrives
    counts: Ints  # by state: the items held
    firsts: Ints  # by color: its first arrival

    @property
    def arrays(self) -> Rows:
        """The arrays in the form that the compiled functions take."""
        return self.following, self.rows, self.carries, self.counts

    @property
    def is_coarse(self) -> bool:
        """Whether some state stands for several counts of items."""
        return bool(self.counts[-1] >= len(self.counts))


def lay_out(items: Ints, buffer: int, most_counts: int) -> Layout:
    """Return the layout of an input, with at most `most_counts` counts of items in a row."""
    steps = len(items)
    order = np.argsort(items, kind="stable")
    following = np.full(steps, steps)
    ranks = np.empty(steps, np.int64)
    repeats = items[order[1:]] == items[order[:-1]]
    following[order[:-1][repeats]] = order[1:][repeats]
    # An item's rank is the number of items of its color before it.
    ranks[order] = np.arange(steps) - np.searchsorted(items[order], items[order])
    counts, periods = _choose_counts(min(int(ranks.max()), buffer) + 1, most_counts)
    tops = np.searchsorted(counts, ranks + 1, side="right") - 1  # each row's highest state
    powers_of_two = ranks & -ranks  # the highest that divides each rank
    carries = np.minimum(1 + np.searchsorted(periods, powers_of_two, side="right"), tops)
    rows = np.cumsum(np.concatenate([[0], tops + 1, [2]]))
    arrays = following, rows, np.append(carries, 0), counts, np.flatnonzero(ranks == 0)
    return Layout(*(array.astype(np.int32) for array in arrays))


def _choose_counts(most_held: int, states: int) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Return the finest counts that reach `most_held`, and from state 1 on, their periods.

    A state steps up at the arrivals whose rank its period divides. So it lasts for at least the
    period of the state before, and that is what the next count may add.
    """
    states = min(max(4, states), most_held)
    growth = 0.0
    while True:
        periods = 2 ** np.clip(np.arange(states) * growth - 1, 0, 30).astype(np.int64)
        counts = np.cumsum([0, 1, 1, *periods[:-2]])[: states + 1]
        if counts[-1] >= most_held:
            states = min(states, int(np.searchsorted(counts, most_held)))
            return np.minimum(counts[: states + 1], most_held), periods[:states]
        growth = max(1.02 * growth, 1 / states)
