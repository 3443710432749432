"""A lower bound from consecutive parts of the input, for when coarse states lose too much.

A schedule for the whole input also serves each part on its own, if it places its servers before the
part and drains its buffer after it. So the parts' bounds add up, less the cost of those extra
operations at each cut.
"""

import math

import numpy as np

from grbm_sim.model.problem import Model
from grbm_sim.offline.best_so_far import BestSoFar
from grbm_sim.offline.bracket import Ints, operation_price
from grbm_sim.offline.relaxation.color_paths import Floats
from grbm_sim.offline.relaxation.prices import Ascent, Relaxation

_ROUNDS = 300


def price_of_a_cut(model: Model, colors: int) -> int:
    """Return the most that placing the servers and draining the buffer can cost."""
    return operation_price(model) * (min(model.servers, colors) + min(model.buffer, colors))


def bound_in_parts(
    known: BestSoFar, items: Ints, model: Model, parts: int, prices: Floats, certifying: float
) -> None:
    """Raise the lower bound in `known` to the sum over so many `parts`, which share the time.

    Each part starts from the mean of the prices before it. `certifying` is a guess at the seconds
    that it takes to work out a part's exact bound.
    """
    total = 0
    for done, part in enumerate(np.array_split(items, parts)):
        left = known.time_left()
        if left <= certifying:
            return
        relaxation = Relaxation(part, model, model.buffer + 1)
        prices = np.tile(prices.mean(axis=1, keepdims=True), len(part))
        spare = left / (parts - done) - 2 * certifying  # setting up an ascent takes as long
        if spare > certifying:
            ascent = Ascent(relaxation, prices)
            for _ in ascent.cool(_ROUNDS, spare):
                known.time_left()
            prices = ascent.prices
            del ascent
        left = known.time_left()
        bound = operation_price(model) * math.ceil(relaxation.costs_to_go(prices).bound)
        certifying = left - known.time_left()
        total += max(0, bound - price_of_a_cut(model, len(relaxation.layout.firsts)))
        known.raise_lower(total, "Lagrangian relaxation of the flow LP, in parts")
