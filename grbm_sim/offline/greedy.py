"""Quick schedules for long inputs and large buffers, from greedy rules that see the future.

On each overflow a rule serves the buffered color that scores highest. Say that a color has n items
waiting, and that its j-th next item comes in gap(j) steps. The four scores are n, gap(1),
n × gap(1) and n × gap(n): serving frees n places, and they stay free for about the gap.

The server that moves is the one whose color has the longest gap(depth). Where block operations are
of use and the served color's own gap(depth) is longer still, it gets one of those instead. No rule
is good on every input, so all are tried and the cheapest schedule is kept.
"""

import itertools
from collections.abc import Callable

import numpy as np

from grbm_sim.model.problem import Model
from grbm_sim.offline.bracket import BLOCK, UNPLACED, Ints, Solution, may_block, operation_price
from grbm_sim.offline.compiled import helper, kernel

METHOD = "a greedy rule that sees the future"

_SCORES = _PILE_AND_REFILL, _PILE, _PILE_AND_GAP, _GAP = range(4)
_WORK, _WORK_AN_ITEM = 100_000_000, 400  # colors that a rule may score, at about 3 ns each
_SERVED = -1


def greedy(
    items: Ints, model: Model, to_beat: int, has_time: Callable[[], bool] = lambda: True
) -> Solution | None:
    """Return the rules' cheapest schedule, or None if none that costs less than `to_beat` is found.

    `has_time` is asked before each rule, and the rest are left out once it says no. Without it, the
    result depends on the input alone, and not on the speed of the machine.
    """
    price, best = operation_price(model), None
    counts = np.bincount(items)
    ends = np.cumsum(counts).astype(np.int32)
    steps = np.empty_like(items)
    _sort_by_color(items, ends.copy(), steps)
    most = min(len(items) + 1, (to_beat - 1) // price)
    decisions = np.empty((max(0, most), 3), np.int32)
    for score, depth in itertools.product(_SCORES, sorted({1, 2 + model.buffer // 2})):
        if not has_time():
            break
        operations, decided = _play(
            *(items, steps, ends, model.servers, model.buffer, may_block(model)),
            *(score, depth, decisions[: max(0, most)]),
        )
        if operations <= most:
            best, most = Solution(price * operations, decisions[:decided].copy()), operations - 1
    return best


@kernel("void(i4[::1], i4[::1], i4[::1])")
def _sort_by_color(items: Ints, ends: Ints, steps: Ints) -> None:
    """Fill `steps` with the steps of color 0, then those of color 1, and so on."""
    for step in range(len(items) - 1, -1, -1):
        ends[items[step]] -= 1
        steps[ends[items[step]]] = step


@helper
def _coming(steps: Ints, next_at: int, end: int, ahead: int) -> int:
    """Return the step of a color's `ahead`-th next item. Each that it lacks adds a whole input."""
    missing = next_at + ahead - end
    then: int = steps[next_at + ahead - 1] if missing <= 0 else len(steps) * (1 + missing)
    return then


@kernel("UniTuple(i8, 2)(i4[::1], i4[::1], i4[::1], i8, i8, b1, i8, i8, i4[:, ::1])")
def _play(
    items: Ints, steps: Ints, ends: Ints, servers: int, buffer: int, blocks: bool,
    score: int, depth: int, decisions: Ints,
) -> tuple[int, int]:  # fmt: skip
    """Play one rule. Return its operations with the drain, and how many `decisions` it wrote.

    It gives up, with more operations than `decisions` has rows, when those or its work run out.
    """
    colors = len(ends)
    held, next_at = np.zeros(colors, np.int32), np.zeros(colors, np.int32)
    for color in range(1, colors):
        next_at[color] = ends[color - 1]
    waiting, placed = np.empty(colors, np.int32), np.empty(min(servers, colors), np.int32)
    piles = used = size = decided = work = 0
    for step in range(len(items)):
        color = items[step]
        next_at[color] += 1
        if held[color] == _SERVED:
            continue
        if not held[color]:
            waiting[piles], piles = color, piles + 1
        held[color] += 1
        size += 1
        if size <= buffer:
            continue
        work += piles + used
        if decided == len(decisions) or work > _WORK + _WORK_AN_ITEM * len(items):
            return len(decisions) + 1, 0
        chosen, highest = 0, -1.0
        for place in range(piles):
            color = waiting[place]
            value = 1.0 if score == _GAP else float(held[color])
            if score != _PILE:
                ahead = held[color] if score == _PILE_AND_REFILL else 1
                value *= min(_coming(steps, next_at[color], ends[color], ahead), len(items)) - step
            if value > highest:
                chosen, highest = place, value
        color, piles = waiting[chosen], piles - 1
        waiting[chosen], size = waiting[piles], size - held[color]
        server, donor = used, UNPLACED
        if used == servers:
            donor, latest = BLOCK, -1
            if blocks:
                latest = _coming(steps, next_at[color], ends[color], depth)
            for place in range(used):
                other = placed[place]
                then = _coming(steps, next_at[other], ends[other], depth)
                if then > latest:
                    server, donor, latest = place, other, then
        held[color] = 0
        if donor != BLOCK:
            placed[server], held[color], used = color, _SERVED, max(used, server + 1)
        if donor >= 0:
            held[donor] = 0
        decisions[decided, 0], decisions[decided, 1], decisions[decided, 2] = step + 1, color, donor
        decided += 1
    return decided + piles, decided
