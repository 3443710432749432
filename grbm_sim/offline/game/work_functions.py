"""Listing all work functions of a few colors.

A *work function* gives, for each holding, the least cost of serving the input so far and ending in
that holding or a better one. It is all that the optimum needs to know of the past. Subtracting its
minimum and renaming the colors leaves only finitely many.
"""

import itertools
import math
from collections.abc import Callable, Iterator

import attrs
import numpy as np
from numpy.typing import NDArray

from grbm_sim.common.errors import LimitError
from grbm_sim.model.problem import Model
from grbm_sim.offline.game.holdings import SERVER, Holding, Holdings, changed, size_of

MAX_GAME_COLORS = 7
MAX_HOLDINGS = 1000
MAX_POSITIONS = 10_000_000

_BATCH_ENTRIES = 1_000_000
_FAR = 2**13

# Told how many work functions there are so far. It may raise, to stop the work.
Monitor = Callable[[int], object]


@attrs.frozen(eq=False)
class WorkFunctions:
    """All work functions, and how an item leads from one to the next. Number 0 is the start.

    `successor`, `renaming` and `rise` are indexed by work function and color. After an item, color
    i stands for the one that was `orders[renaming][i]` before, and holding h has the number
    `renamed[renaming, h]`. `rise` is what the item adds to the minimum.
    """

    holdings: Holdings
    values: NDArray[np.int8]  # by work function and holding
    orders: list[tuple[int, ...]]
    renamed: NDArray[np.intp]
    successor: NDArray[np.intp]
    renaming: NDArray[np.intp]
    rise: NDArray[np.int32]


def operations(holding: Holding, model: Model) -> Iterator[tuple[int, Holding]]:
    """Yield the cost and the result of each operation that is possible between two items.

    A move counts as two: taking a server off its color is free, and placing it costs 1.
    """
    for color, value in enumerate(holding):
        if value == SERVER:
            yield 0, changed(holding, color, 0)
        elif value:
            yield model.block_cost, changed(holding, color, 0)
        if value != SERVER and holding.count(SERVER) < model.servers:
            yield 1, changed(holding, color, SERVER)


def _compute_distances(holdings: Holdings, model: Model) -> NDArray[np.int16]:
    """Return the least cost of getting from each holding to one as good as each other."""
    count = len(holdings.listed)
    distances = np.full((count, count), _FAR, np.int16)
    for index, holding in enumerate(holdings.listed):
        for cost, after in operations(holding, model):
            distances[index, holdings.number[after]] = cost
        for color, value in enumerate(holding):
            if value != SERVER and size_of(holding) < model.buffer:
                distances[index, holdings.number[changed(holding, color, value + 1)]] = 0
    np.fill_diagonal(distances, 0)
    for via in range(count):
        np.minimum(distances, distances[:, via, None] + distances[via], out=distances)
    return distances


def _renumber_holdings(holdings: Holdings, order: tuple[int, ...]) -> list[int]:
    """Return each holding's number once its colors are put in `order`."""
    return [
        holdings.number[tuple(holding[color] for color in order)] for holding in holdings.listed
    ]


def _apply_items(before: NDArray[np.int8], steps: NDArray[np.int8]) -> NDArray[np.int8]:
    """Return the work function after an item, in a row for each of `before` and each color.

    `steps[h]` has the least cost from holding h, through an item of each color, to each holding.
    """
    after: NDArray[np.int8] = before[:, :1] + steps[0]
    for index in range(1, len(steps)):
        np.minimum(after, before[:, index, None] + steps[index], out=after)
    return after.reshape(-1, len(steps))


def work_functions(model: Model, colors: int, monitor: Monitor) -> WorkFunctions:
    """List them all. Raises `LimitError` if work functions × holdings pass `MAX_POSITIONS`."""
    if colors > MAX_GAME_COLORS:
        raise LimitError(f"the game is limited to {MAX_GAME_COLORS} colors.")
    holdings = Holdings.of(model, colors, 0, MAX_HOLDINGS)
    count = len(holdings.listed)
    distances = _compute_distances(holdings, model).astype(np.int32)
    steps = np.hstack([holdings.cost_to_go(c, distances) for c in range(colors)]).astype(np.int8)
    orders = list(itertools.permutations(range(colors)))
    renamed = np.array([_renumber_holdings(holdings, order) for order in orders])
    # The renaming with the least weighted sum is the canonical one. The sums are whole and below
    # 2**53, so exact. A tie between unequal functions would only list one of them twice.
    weights = np.array([pow(3, 100 + index, 2**31 - 1) for index in range(count)], float)[renamed].T
    sources = np.argsort(renamed)

    functions = [bytes(count)]
    number = {functions[0]: 0}
    successor: list[int] = []
    renamings = []
    rises = []
    batch = math.ceil(_BATCH_ENTRIES / (colors * max(count, len(orders))))
    done = 0  # the successors of so many functions are listed
    while done < len(functions):
        if len(functions) * count > MAX_POSITIONS:
            raise LimitError(
                f"the game of {colors} colors is above the limit of {MAX_POSITIONS:,} positions. "
                "Lower k, b or the colors."
            )
        monitor(len(functions))
        before = np.frombuffer(b"".join(functions[done : done + batch]), np.int8).reshape(-1, count)
        after = _apply_items(before, steps)
        rise = after.min(axis=1)
        after -= rise[:, None]
        renaming = (after @ weights).argmin(axis=1)
        for row in np.take_along_axis(after, sources[renaming], axis=1):
            key = row.tobytes()
            if key not in number:
                number[key] = len(functions)
                functions.append(key)
            successor.append(number[key])
        rises.append(rise)
        renamings.append(renaming)
        done += len(before)
    return WorkFunctions(
        holdings=holdings,
        values=np.frombuffer(b"".join(functions), np.int8).reshape(-1, count),
        orders=orders,
        renamed=renamed,
        successor=np.reshape(successor, (-1, colors)),
        renaming=np.concatenate(renamings).reshape(-1, colors),
        rise=np.concatenate(rises).reshape(-1, colors).astype(np.int32),
    )
