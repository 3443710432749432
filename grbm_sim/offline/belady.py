"""Belady's rule: move the server whose color is needed again last.

It is optimal for b = 0, and gives the first two bounds for any b. Each of the two passes over the
input is one function of flat arrays, which Python runs on short inputs and numba on long ones. So
that both can, a pass calls no function of ours.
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
    steps = len(items)
    colors = int(items.max()) + 1
    places = np.empty(colors, np.int32)
    ring = np.empty(3 * min(buffer + 1, colors), np.int32)
    decisions = np.empty(3 * steps, np.int32)
    following = decisions[2 * steps :]  # the decisions overwrite only steps that are over
    arrays: list[Any] = [items, following, places, ring, decisions]
    link_arrivals: Callable[..., None] = _link_arrivals
    decide: Callable[..., tuple[int, int]] = _decide
    if steps < WORTH_COMPILING:
        arrays = [array.data for array in arrays]  # Python indexes these far faster than arrays
    else:
        link_arrivals, decide = _compile_passes()
    link_arrivals(*arrays[:3])
    places.fill(0)
    decided, left = decide(*arrays, servers=servers, buffer=buffer, blocks=blocks)
    return decided + left, decisions[: 3 * decided].reshape(-1, 3)


@functools.cache
@off_the_clock()
def _compile_passes() -> tuple[Any, Any]:
    from grbm_sim.offline.compiled import kernel

    linking = kernel("void(i4[::1], i4[::1], i4[::1])")
    deciding = kernel("UniTuple(i8, 2)(i4[::1], i4[::1], i4[::1], i4[::1], i4[::1], i8, i8, b1)")
    return linking(_link_arrivals), deciding(_decide)


def _link_arrivals(items: Any, following: Any, upcoming: Any) -> None:
    """Put into `following` each item's next arrival. `upcoming` is working space for each color.

    A color that comes no more gets a step past the end, from which the color can be told.
    """
    never = len(items) + len(upcoming)
    for color in range(len(upcoming)):
        upcoming[color] = never - color
    for step in range(len(items) - 1, -1, -1):
        color = items[step]
        following[step] = upcoming[color]
        upcoming[color] = step


def _decide(
    items: Any,
    following: Any,
    places: Any,
    ring: Any,
    decisions: Any,
    servers: int,
    buffer: int,
    blocks: bool,
) -> tuple[int, int]:
    """Write the decisions, and return their number and that of the colors left to drain.

    `ring` has the buffered colors by age, each with its count and its next arrival. A color's entry
    in `places` is 1 + its place there, `_SERVED`, or 0, which it must be at the start.
    """
    steps = len(items)
    never = steps + len(places)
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

        # Put the item into the buffer.
        if not places[color]:
            at = (oldest + 3 * waiting) % len(ring)
            ring[at] = color
            ring[at + 1] = 0
            places[color] = at + 1
            waiting += 1
        ring[places[color]] += 1
        ring[places[color] + 1] = following[step]
        size += 1
        if size <= buffer:
            continue

        # Take out the oldest color.
        color = ring[oldest]
        size -= ring[oldest + 1]
        then = ring[oldest + 2]
        oldest = (oldest + 3) % len(ring)
        waiting -= 1

        # Choose the donor. Outdated entries lie in the past, so the top of the heap is a valid one.
        if placed < servers:
            donor = UNPLACED
            placed += 1
        elif blocks and then >= min(-latest[0], steps):
            donor = BLOCK
        else:
            due = -heapq.heappop(latest)
            donor = items[due] if due < steps else never - due
            places[donor] = 0
        if donor == BLOCK:
            places[color] = 0
        else:
            places[color] = _SERVED
            heapq.heappush(latest, -then)
        at = 3 * decided
        decisions[at] = step + 1
        decisions[at + 1] = color
        decisions[at + 2] = donor
        decided += 1
    return decided, waiting
