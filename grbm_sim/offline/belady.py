"""Belady's rule: move the server whose color is needed again last.

It is optimal for b = 0, and gives the first two bounds for any b. The pass over the input is one
function of flat arrays, which Python runs on short inputs and numba on long ones.
"""

import functools
import heapq
from collections.abc import Callable
from typing import Any

import numpy as np

from grbm_sim.common.countdown import off_the_clock
from grbm_sim.model.problem import Model
from grbm_sim.offline.bracket import BLOCK, UNPLACED, Ints, Solution, may_block, operation_price

WORTH_COMPILING = 300_000  # items
_SERVED = -1


def belady(items: Ints, model: Model) -> Solution:
    """Return the schedule that serves the oldest color on overflow, with Belady's choice of server.

    At block cost 1, a color that itself comes again last gets a block operation instead.
    """
    operations, decisions = _play(items, model.servers, model.buffer, may_block(model))
    return Solution(operation_price(model) * operations, decisions)


def paging_bound(items: Ints, model: Model) -> int:
    """Return a lower bound: the optimum of paging with k + b places.

    A schedule's buffered and served colors are such a cache, and each miss leads to an operation.
    """
    operations, _ = _play(items, model.servers + model.buffer, 0, may_block(model))
    return operation_price(model) * operations


def _play(items: Ints, servers: int, buffer: int, blocks: bool) -> tuple[int, Ints]:
    """Return the number of operations, with those of the drain, and the decisions."""
    steps, colors = len(items), int(items.max()) + 1
    room = min(buffer + 1, colors)
    places, ring, decisions = (np.empty(size, np.int32) for size in (colors, 3 * room, 3 * steps))
    following = decisions[2 * steps :]  # the decisions overwrite only steps that are over
    views: list[Any] = [items, following, places, ring, decisions]
    play: Callable[..., tuple[int, int]] = _pass
    if steps < WORTH_COMPILING:
        views = [view.data for view in views]  # Python indexes these far faster than arrays
    else:
        play = _compiled_pass()
    decided, left = play(*views, servers, buffer, blocks)
    return decided + left, decisions[: 3 * decided].reshape(-1, 3)


@functools.cache
@off_the_clock()
def _compiled_pass() -> Callable[..., tuple[int, int]]:
    from grbm_sim.offline.compiled import kernel

    return kernel("UniTuple(i8, 2)(i4[::1], i4[::1], i4[::1], i4[::1], i4[::1], i8, i8, b1)")(_pass)


def _pass(
    items: Any, following: Any, places: Any, ring: Any, decisions: Any,
    servers: int, buffer: int, blocks: bool,
) -> tuple[int, int]:  # fmt: skip
    """Write the decisions, and return their number and that of the colors left to drain.

    `ring` has the buffered colors by age, each with its count and its next arrival. A color's entry
    in `places` is 1 + its place there, `_SERVED`, or 0.
    """
    steps, colors = len(items), len(places)
    never = steps + colors
    for color in range(colors):
        places[color] = never - color  # the "next arrival" of a color that comes no more
    for step in range(steps - 1, -1, -1):
        following[step], places[items[step]] = places[items[step]], step
    for color in range(colors):
        places[color] = 0
    latest = [1]  # a heap of minus the served colors' next arrivals, with outdated entries
    oldest = waiting = size = placed = decided = 0
    for step in range(steps):
        color = items[step]
        if places[color] == _SERVED:
            heapq.heappush(latest, -following[step])
            if len(latest) > 2 * placed + 64:
                latest = [entry for entry in latest if -entry > step]
                heapq.heapify(latest)
            continue
        if not places[color]:
            at = (oldest + 3 * waiting) % len(ring)
            ring[at], ring[at + 1], places[color] = color, 0, at + 1
            waiting += 1
        ring[places[color]] += 1
        ring[places[color] + 1] = following[step]
        size += 1
        if size <= buffer:
            continue
        color, size, then = ring[oldest], size - ring[oldest + 1], ring[oldest + 2]
        oldest, waiting = (oldest + 3) % len(ring), waiting - 1
        # Outdated entries lie in the past, so the top of the heap is always a valid one.
        if placed < servers:
            donor, placed = UNPLACED, placed + 1
        elif blocks and then >= min(-latest[0], steps):
            donor = BLOCK
        else:
            due = -heapq.heappop(latest)
            donor = items[due] if due < steps else never - due
            places[donor] = 0
        places[color] = 0 if donor == BLOCK else _SERVED
        if donor != BLOCK:
            heapq.heappush(latest, -then)
        at, decided = 3 * decided, decided + 1
        decisions[at], decisions[at + 1], decisions[at + 2] = step + 1, color, donor
    return decided, waiting
