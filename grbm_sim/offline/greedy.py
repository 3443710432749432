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
_WORK = 100_000_000  # colors that a rule may score, at about 3 ns each
_WORK_AN_ITEM = 400  # and so many more for each item
_SERVED = -1


def greedy(
    items: Ints, model: Model, to_beat: int, has_time: Callable[[], bool] = lambda: True
) -> Solution | None:
    """Return the rules' cheapest schedule, or None if none that costs less than `to_beat` is found.

    `has_time` is asked before each rule, and the rest are left out once it says no. Without it, the
    result depends on the input alone, and not on the speed of the machine.
    """
    price = operation_price(model)
    best = None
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
            items=items,
            steps=steps,
            ends=ends,
            servers=model.servers,
            buffer=model.buffer,
            blocks=may_block(model),
            score=score,
            depth=depth,
            decisions=decisions[: max(0, most)],
        )
        if operations <= most:
            best = Solution(price * operations, decisions[:decided].copy())
            most = operations - 1
    return best


@kernel("void(i4[::1], i4[::1], i4[::1])")
def _sort_by_color(items: Ints, ends: Ints, steps: Ints) -> None:
    """Fill `steps` with the steps of color 0, then those of color 1, and so on."""
    for step in range(len(items) - 1, -1, -1):
        ends[items[step]] -= 1
        steps[ends[items[step]]] = step


@helper
def _find_arrival(steps: Ints, next_at: int, end: int, ahead: int) -> int:
    """Return the step of a color's `ahead`-th next item. Each that it lacks adds a whole input."""
    missing = next_at + ahead - end
    if missing > 0:
        return len(steps) * (1 + missing)
    then: int = steps[next_at + ahead - 1]
    return then


@helper
def _choose_pile(
    waiting: Ints, held: Ints, steps: Ints, next_at: Ints, ends: Ints, score: int, step: int
) -> int:
    """Return the place in `waiting` of the color that scores highest."""
    chosen = 0
    highest = -1.0
    for place in range(len(waiting)):
        color = waiting[place]
        value = 1.0 if score == _GAP else float(held[color])
        if score != _PILE:
            ahead = held[color] if score == _PILE_AND_REFILL else 1
            value *= (
                min(_find_arrival(steps, next_at[color], ends[color], ahead), len(steps)) - step
            )
        if value > highest:
            chosen = place
            highest = value
    return chosen


@helper
def _choose_server(
    placed: Ints, steps: Ints, next_at: Ints, ends: Ints, depth: int, latest: int
) -> int:
    """Return the server whose color's `depth`-th next item is last, if that is after `latest`.

    Otherwise return BLOCK.
    """
    chosen = BLOCK
    for server in range(len(placed)):
        color = placed[server]
        then = _find_arrival(steps, next_at[color], ends[color], depth)
        if then > latest:
            chosen = server
            latest = then
    return chosen


@kernel("UniTuple(i8, 2)(i4[::1], i4[::1], i4[::1], i8, i8, b1, i8, i8, i4[:, ::1])")
def _play(
    items: Ints,
    steps: Ints,
    ends: Ints,
    servers: int,
    buffer: int,
    blocks: bool,
    score: int,
    depth: int,
    decisions: Ints,
) -> tuple[int, int]:
    """Play one rule. Return its operations with the drain, and how many `decisions` it wrote.

    It gives up, with more operations than `decisions` has rows, when those or its work run out.
    """
    colors = len(ends)
    held = np.zeros(colors, np.int32)  # by color: its buffered items, or `_SERVED`
    next_at = np.zeros(colors, np.int32)  # by color: where its next item is in `steps`
    for color in range(1, colors):
        next_at[color] = ends[color - 1]
    waiting = np.empty(colors, np.int32)  # the first `piles` are the buffered colors
    placed = np.empty(min(servers, colors), np.int32)  # the first `used` are the servers' colors
    piles = used = size = decided = work = 0
    for step in range(len(items)):
        color = items[step]
        next_at[color] += 1
        if held[color] == _SERVED:
            continue
        if not held[color]:
            waiting[piles] = color
            piles += 1
        held[color] += 1
        size += 1
        if size <= buffer:
            continue
        work += piles + used
        if decided == len(decisions) or work > _WORK + _WORK_AN_ITEM * len(items):
            return len(decisions) + 1, 0

        chosen = _choose_pile(waiting[:piles], held, steps, next_at, ends, score, step)
        color = waiting[chosen]
        piles -= 1
        waiting[chosen] = waiting[piles]
        size -= held[color]
        held[color] = 0

        if used < servers:
            server = used
            donor = UNPLACED
            used += 1
        else:
            own_turn = _find_arrival(steps, next_at[color], ends[color], depth) if blocks else -1
            server = _choose_server(placed[:used], steps, next_at, ends, depth, own_turn)
            donor = BLOCK
            if server != BLOCK:
                donor = placed[server]
                held[donor] = 0
        if donor != BLOCK:
            placed[server] = color
            held[color] = _SERVED
        decisions[decided, 0] = step + 1
        decisions[decided, 1] = color
        decisions[decided, 2] = donor
        decided += 1
    return decided + piles, decided
