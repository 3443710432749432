"""Exact search with every state's successors in a table, for many sequences of few colors."""

import functools
from collections.abc import Sequence

import attrs
import numpy as np
from numpy.typing import NDArray

from grbm_sim.model.problem import Model
from grbm_sim.offline.exact import StateSpace

_MOST_TRANSITIONS = 200_000


@attrs.frozen
class Transitions:
    """For each color: each state's successors as a column, and what the step costs."""

    successors: list[NDArray[np.intp]]
    prices: list[NDArray[np.int32]]
    drains: NDArray[np.int32]

    def cost(self, items: Sequence[int]) -> int:
        """Return the optimum, by working every state's cost to go back from the end."""
        to_go = self.drains
        for color in reversed(items):
            to_go = np.minimum.reduce(to_go.take(self.successors[color])) + self.prices[color]
        return int(to_go[0])


@functools.lru_cache(maxsize=1)
def tabulate(colors: int, model: Model) -> Transitions | None:
    """Return the table, or None if it would be too large to beat the search with dominance."""
    space = StateSpace(colors, model)
    reached, numbers, transitions = [(space.ones, 0)], {space.ones: 0}, 0
    columns: list[list[list[int]]] = [[] for _ in range(colors)]
    prices: list[list[int]] = [[] for _ in range(colors)]
    for state, size in reached:  # which grows as new states turn up
        for color in range(colors):
            after = space.successors(state, size, color)
            for successor, (_, items, _) in after.items():
                if successor not in numbers:
                    numbers[successor] = len(reached)
                    reached.append((successor, items))
            columns[color].append([numbers[successor] for successor in after])
            prices[color].append(next(iter(after.values()))[0])
            transitions += len(after)
        if transitions > _MOST_TRANSITIONS:
            return None
    height = max(len(column) for table in columns for column in table)
    return Transitions(
        [np.array([(column * height)[:height] for column in table]).T.copy() for table in columns],
        [np.array(row, np.int32) for row in prices],
        np.array([space.drain(state) for state, _ in reached], np.int32),
    )
