"""Holdings, and how an item may change one.

A *holding* is the state of the buffer and the servers: for each color, how many of its items are
buffered, or that it has a server. With a few colors, all holdings fit into a table.
"""

import functools
import itertools
import math
from collections.abc import Iterator, Sequence
from fractions import Fraction

import attrs
import numpy as np
from numpy.typing import NDArray

from grbm_sim.common.errors import LimitError
from grbm_sim.model.problem import Model
from grbm_sim.model.view import View
from grbm_sim.offline.bracket import may_block, operation_price

# For each color, its buffered items or else SERVER.
Holding = tuple[int, ...]
SERVER = -1

MAX_TABLE_ENTRIES = 20_000_000


def changed(holding: Holding, color: int, value: int) -> Holding:
    """Return `holding` with `value` for `color`."""
    return (*holding[:color], value, *holding[color + 1 :])


def size_of(holding: Holding) -> int:
    """Return the number of buffered items."""
    return sum(holding) + holding.count(SERVER)


def holding_of(view: View, colors: Sequence[str | None]) -> Holding:
    """Return the holding of a run, for `colors` in this order. None is a color yet to come."""
    buffer = view.buffer
    holding = []
    for color in colors:
        if color is None:
            holding.append(0)
        elif view.has_server(color):
            holding.append(SERVER)
        else:
            holding.append(buffer.get(color, 0))
    return tuple(holding)


def answers(holding: Holding, color: int, model: Model) -> tuple[int, list[Holding]]:
    """Return what an item of `color` costs, and each holding that it may lead to.

    It loses nothing to act only on overflow, and then once. An unplaced server is the best to
    move, and a block operation that costs 2 is no better than a move there and back.
    """
    if holding[color] == SERVER:
        return 0, [holding]
    holding = changed(holding, color, holding[color] + 1)
    if size_of(holding) <= model.buffer:
        return 0, [holding]
    piles = [other for other, value in enumerate(holding) if value > 0]
    placed = [other for other, value in enumerate(holding) if value == SERVER]
    blocked = [changed(holding, pile, 0) for pile in piles] if may_block(model) else []
    if not model.servers:
        return operation_price(model), blocked
    moved = [changed(holding, pile, SERVER) for pile in piles]
    if len(placed) < model.servers:
        return 1, moved
    return 1, [changed(after, left, 0) for after in moved for left in placed] + blocked


@attrs.frozen(eq=False)
class Holdings:
    """A table of holdings, which are numbered as in `listed`, and of what each item does to each.

    `successors[color][:, holding]` are the holdings that an item may lead to, repeated to fill the
    column. `prices[color][holding]` is what the item costs.
    """

    listed: list[Holding]
    number: dict[Holding, int]
    successors: NDArray[np.intp]
    prices: NDArray[np.int32]

    @classmethod
    def of(
        cls, model: Model, colors: int, fewest_placed: int, most: float = math.inf
    ) -> "Holdings":
        """List all with at least `fewest_placed` servers. Raises `LimitError` past `most`."""
        placements = range(fewest_placed, min(model.servers, colors) + 1)
        count = sum(
            math.comb(colors, placed) * math.comb(colors - placed + model.buffer, colors - placed)
            for placed in placements
        )
        choices = min(colors, model.buffer + 1) * (model.servers + 1)
        most = min(most, MAX_TABLE_ENTRIES // (colors * choices))
        if count > most:
            raise LimitError(
                f"{colors} colors give more than the limit of {most:,} ways to fill the buffer and "
                "place the servers. Lower k, b or the colors."
            )
        listed = [h for placed in placements for h in _list_holdings(colors, placed, model.buffer)]
        number = {holding: index for index, holding in enumerate(listed)}
        successors = np.empty((colors, choices, count), np.intp)
        prices = np.empty((colors, count), np.int32)
        height = 1
        for color, (index, holding) in itertools.product(range(colors), enumerate(listed)):
            prices[color, index], after = answers(holding, color, model)
            successors[color, :, index] = ([number[h] for h in after] * choices)[:choices]
            height = max(height, len(after))
        return cls(listed, number, successors[:, :height].copy(), prices)

    def cost_to_go(self, color: int, afterwards: NDArray[np.int32]) -> NDArray[np.int32]:
        """Return each holding's least cost from before an item, given that from after it."""
        least: NDArray[np.int32] = np.minimum.reduce(afterwards.take(self.successors[color], 0))
        prices = self.prices[color]
        if least.ndim == 2:  # a column for each of several ends
            prices = prices[:, None]
        least += prices
        return least


def _list_holdings(colors: int, placed: int, room: int) -> Iterator[Holding]:
    """Yield all holdings with `placed` servers and at most `room` buffered items."""
    for servers in itertools.combinations(range(colors), placed):
        for ends in itertools.combinations_with_replacement(range(room + 1), colors - placed):
            piles = (end - start for start, end in itertools.pairwise((0, *ends)))
            yield tuple(SERVER if color in servers else next(piles) for color in range(colors))


@functools.lru_cache(maxsize=16)
def all_placed(model: Model, colors: int) -> Holdings:
    """Return the table of the holdings in which every server has a color. Raises `LimitError`."""
    return Holdings.of(model, colors, min(model.servers, colors))


def lap_optimum(cycle: Sequence[object], model: Model) -> Fraction:
    """Return the optimum's cost for each lap of `cycle`, in the long run.

    Each holding's cost from there to the end is worked out backwards, lap by lap. These costs
    differ by a bounded amount, so their differences must recur. The laps between give the answer.
    """
    numbers = {color: number for number, color in enumerate(dict.fromkeys(cycle))}
    if len(numbers) <= model.servers:
        return Fraction(0)
    holdings = all_placed(model, len(numbers))
    to_go = np.zeros(len(holdings.listed), np.int32)
    seen: dict[bytes, tuple[int, int]] = {}
    cost = 0
    key = to_go.tobytes()
    while key not in seen:
        seen[key] = len(seen), cost
        for color in reversed(cycle):
            to_go = holdings.cost_to_go(numbers[color], to_go)
        cost += int(to_go.min())
        to_go -= to_go.min()
        key = to_go.tobytes()
    laps_before, cost_before = seen[key]
    return Fraction(cost - cost_before, len(seen) - laps_before)
