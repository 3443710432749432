"""The optimum of many short inputs over the same few colors, from one table of all holdings."""

import functools
from collections.abc import Sequence

import attrs
import numpy as np
from numpy.typing import NDArray

from grbm_sim.common.errors import LimitError
from grbm_sim.model.problem import Model
from grbm_sim.offline.bracket import operation_price
from grbm_sim.offline.game.holdings import Holdings

_MOST_ENTRIES = 75_000  # holdings × colors; past this, exact search is the quicker way


@attrs.frozen(eq=False)
class OptimumTable:
    """All holdings of some colors, and in `drains` what it costs to empty each one's buffer."""

    holdings: Holdings
    drains: NDArray[np.int32]

    def cost(self, items: Sequence[int]) -> int:
        """Return the optimum of `items`, by working out every holding's cost from the end back."""
        to_go = self.drains
        for color in reversed(items):
            to_go = self.holdings.cost_to_go(color, to_go)
        return int(to_go[0])  # the first holding is the empty one


@functools.lru_cache(maxsize=1)
def tabulate(colors: int, model: Model) -> OptimumTable | None:
    """Return the table for the colors 0 to `colors` - 1, or None if it would be too large."""
    try:
        holdings = Holdings.of(model, colors, 0, _MOST_ENTRIES // colors)
    except LimitError:
        return None
    buffered_colors = (np.array(holdings.listed) > 0).sum(axis=1).astype(np.int32)
    return OptimumTable(holdings, operation_price(model) * buffered_colors)
