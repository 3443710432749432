"""The states of the colors' paths: a row for each arrival.

State 0 is a hit, and the others count the items that are held with this one. Where b + 1 counts a
row are too many, they are *coarse*: a state stands for at least so many items, and steps up only at
every second, fourth, eighth... arrival of its color. No path gets dearer by that.
"""

import attrs
import numpy as np
from numpy.typing import NDArray

from grbm_sim.offline.bracket import Ints

Rows = tuple[Ints, Ints, Ints, Ints]


@attrs.frozen
class Layout:
    """Steps count from 0, and the step after the last is the drain."""

    following: Ints  # by step: the color's next arrival, or the drain
    rows: Ints  # by step: where its row begins in a table
    carries: Ints  # by step: the states below this one step up as it arrives
    counts: Ints  # by state: the items held
    firsts: Ints  # by color: its first arrival

    @property
    def arrays(self) -> Rows:
        """What the kernels take."""
        return self.following, self.rows, self.carries, self.counts

    @property
    def is_coarse(self) -> bool:
        return bool(self.counts[-1] >= len(self.counts))


def lay_out(items: Ints, buffer: int, most_counts: int) -> Layout:
    steps = len(items)
    order = np.argsort(items, kind="stable")
    following, ranks = np.full(steps, steps), np.empty(steps, np.int64)
    repeats = items[order[1:]] == items[order[:-1]]
    following[order[:-1][repeats]] = order[1:][repeats]
    ranks[order] = np.arange(steps) - np.searchsorted(items[order], items[order])
    counts, periods = _grid(min(int(ranks.max()), buffer) + 1, most_counts)
    tops = np.searchsorted(counts, ranks + 1, side="right") - 1
    carries = np.minimum(1 + np.searchsorted(periods, ranks & -ranks, side="right"), tops)
    rows = np.cumsum(np.concatenate([[0], tops + 1, [2]]))
    arrays = following, rows, np.append(carries, 0), counts, np.flatnonzero(ranks == 0)
    return Layout(*(array.astype(np.int32) for array in arrays))


def _grid(most_held: int, states: int) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Return the finest counts that reach `most_held`, and from state 1 on, their periods.

    A state steps up at the arrivals whose rank its period divides. So it lasts for at least the
    period of the state before, and that is what the next count may add.
    """
    states, growth = min(max(4, states), most_held), 0.0
    while True:
        periods = 2 ** np.clip(np.arange(states) * growth - 1, 0, 30).astype(np.int64)
        counts = np.cumsum([0, 1, 1, *periods[:-2]])[: states + 1]
        if counts[-1] >= most_held:
            states = min(states, int(np.searchsorted(counts, most_held)))
            return np.minimum(counts[: states + 1], most_held), periods[:states]
        growth = max(1.02 * growth, 1 / states)
