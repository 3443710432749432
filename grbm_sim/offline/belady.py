"""Belady's rule: optimal for b = 0, and a first upper bound for any b."""

import heapq
from collections import OrderedDict

from grbm_sim.model.problem import Model
from grbm_sim.offline.bracket import BLOCK, UNPLACED, Decision, Solution, operation_price


def belady(items: list[int], model: Model) -> Solution:
    """On overflow serve the oldest color, with the server whose color comes again last.

    At block cost 1, a color that itself comes again last gets a block operation instead.
    """
    never = len(items)
    comes_next = [never] * (max(items) + 1)
    following = [never] * never
    for index in range(never - 1, -1, -1):
        following[index], comes_next[items[index]] = comes_next[items[index]], index
    buffer: OrderedDict[int, int] = OrderedDict()
    served: set[int] = set()
    latest: list[tuple[int, int]] = []  # a heap of (-next arrival, color), with outdated entries
    decisions: list[Decision] = []
    size = 0
    for index, color in enumerate(items):
        comes_next[color] = following[index]
        if color in served:
            heapq.heappush(latest, (-comes_next[color], color))
            continue
        buffer[color] = buffer.get(color, 0) + 1
        size += 1
        if size <= model.buffer:
            continue
        color, count = buffer.popitem(last=False)
        size -= count
        # Outdated entries lie in the past, so the top of the heap is always a valid one.
        if len(served) < model.servers:
            donor = UNPLACED
        elif not served or (model.block_cost == 1 and comes_next[color] >= -latest[0][0]):
            donor = BLOCK
        else:
            donor = heapq.heappop(latest)[1]
            served.remove(donor)
        if donor != BLOCK:
            served.add(color)
            heapq.heappush(latest, (-comes_next[color], color))
        decisions.append((index + 1, color, donor))
    return Solution(operation_price(model) * (len(decisions) + len(buffer)), decisions)
