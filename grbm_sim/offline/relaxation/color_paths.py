"""Each color's cheapest path under given prices: the inner loops of `prices`.

A path needs states only at its color's arrivals, as `table_rows` has them. From one arrival to the
next, a color may do one of three things:

- *hold* its items in the buffer;
- *stay*: hold them until some step, then take a server and keep it, which leads to state 0;
- *leave*: have them served and keep no server, which leads to state 1. That takes a block
  operation or, where those are not used, a server that comes and goes.

An item pays the price of a slot, its *rent*, in each step that it is in the buffer. Some optimal
schedule acts only on overflow. In it, an operation that serves h items is the last for h steps, and
the slots that it frees fill by at most one a step. So the items are charged rent as if they left
one a step, and a server that comes and goes is paid for h steps. Both raise the bound.

The cost between two arrivals is computed from prefix sums. `sums[t]` has three, over the steps
before t: of the slot prices, of the server prices, and of the first of these sums. All are whole
numbers, on a scale where an operation costs `unit`.

The kernels are long, flat loops over plain arrays, since most of the solver's time is spent here.
"""

import math

import numpy as np
from numpy.typing import NDArray

from grbm_sim.offline.bracket import Ints
from grbm_sim.offline.compiled import helper, kernel
from grbm_sim.offline.relaxation.table_rows import Rows

Longs = NDArray[np.int64]
Floats = NDArray[np.float64]
Singles = NDArray[np.float32]

ROWS = "UniTuple(i4[::1], 4)"
SLOT, SERVER, SLOT_TWICE = range(3)
STAY, LEAVE = range(2)
_NEGLIGIBLE = 9.0  # a path that is dearer by this many temperatures gets no weight


@kernel(f"void({ROWS}, i8[:, ::1], i8[::1], i4[:, ::1])")
def time_moves(layout: Rows, sums: Longs, states: Longs, moves: Ints) -> None:
    """Put into `moves` the best step for a server to come, for each way to go on from `states`.

    That is a range minimum over the gap. A monotone stack holds the steps that are cheaper than all
    before them, and every other step points to an earlier one that is no dearer.
    """
    following, rows, _, counts = layout
    steps = len(following)
    keys = np.empty(steps + 1, np.int64)
    stack = np.empty(steps + 1, np.int32)
    beaten_by = np.empty(steps + 1, np.int32)
    for turn in range(len(moves) * len(states)):
        way = turn % len(moves)
        state = states[turn // len(moves)]
        top = 0
        for step in range(steps, -1, -1):
            emptied = step + counts[state]
            key = sums[emptied, SLOT_TWICE] - sums[step, SLOT_TWICE] - sums[step, SERVER]
            if way == LEAVE:
                key += sums[emptied, SERVER]
            while top and keys[top - 1] >= key:
                top -= 1
                beaten_by[stack[top]] = step
            keys[top] = key
            stack[top] = step
            beaten_by[step] = step
            top += 1
            if step < steps and rows[step] + state < rows[step + 1]:
                best = following[step]
                if best < steps:  # the server must come before the next arrival
                    best -= 1
                while beaten_by[best] != best:  # follow the pointers, and shorten them
                    beaten_by[best] = beaten_by[beaten_by[best]]
                    best = beaten_by[best]
                moves[way, rows[step] + state] = best


@helper
def _advance_state(state: int, carry: int) -> int:
    """Return the state that follows `state` by holding one more item."""
    return state + 1 if state < carry else state


@helper
def _price_ways(
    sums: Longs, moves: Ints, cell: int, held: int, step: int, then: int, unit: int
) -> tuple[int, int]:
    """Return what it costs to stay and to leave, from the arrival `step` to the arrival `then`."""
    if held == 0:  # a hit causes no overflow, so the server that takes it stays for the step
        paid = sums[step, SERVER]
        return sums[then, SERVER] - paid, sums[step + 1, SERVER] - paid
    base = unit - held * sums[step, SLOT]
    at = moves[STAY, cell]
    stay = base + sums[at + held, SLOT_TWICE] - sums[at, SLOT_TWICE]
    stay += sums[then, SERVER] - sums[at, SERVER]
    if len(moves) == 1:  # a block operation is best at once
        return stay, base + sums[step + held, SLOT_TWICE] - sums[step, SLOT_TWICE]
    at = moves[LEAVE, cell]
    leave = base + sums[at + held, SLOT_TWICE] - sums[at, SLOT_TWICE]
    return stay, leave + sums[at + held, SERVER] - sums[at, SERVER]


@kernel(f"void({ROWS}, i8[:, ::1], i4[:, ::1], i8, i8, i8, i8[::1])")
def fill_costs_to_go(
    layout: Rows, sums: Longs, moves: Ints, unit: int, servers: int, buffer: int, table: Longs
) -> None:
    """Put into `table` the exact cost of the cheapest path from each state to the end."""
    following, rows, carries, counts = layout
    steps = len(following)
    table[rows[steps]] = table[rows[steps] + 1] = 0
    for step in range(steps - 1, -1, -1):
        then = following[step]
        row = rows[step]
        after = rows[then]
        rent = sums[then, SLOT] - sums[step, SLOT]
        for state in range(rows[step + 1] - row):
            held = counts[state]
            stay, leave = _price_ways(sums, moves, row + state, held, step, then, unit)
            best = leave + table[after + 1]
            if servers:
                best = min(best, stay + table[after])
            if 0 < held <= buffer and then < steps:
                best = min(best, held * rent + table[after + _advance_state(state, carries[then])])
            table[row + state] = best


@helper
def _weigh_offers(offers: Floats, states: int, way: int, shares: Singles, row: int) -> float:
    """Give each state its share of one way to go on, and return the smoothed least cost."""
    least = math.inf
    for state in range(states):
        least = min(least, offers[state, way])
    total = 0.0
    for state in range(states):
        excess = offers[state, way] - least
        offers[state, way] = math.exp(-excess) if excess < _NEGLIGIBLE else 0.0
        total += offers[state, way]
    total = max(total, 1.0)
    for state in range(states):
        shares[row + state, way] = offers[state, way] / total
    return least - math.log(total)


@kernel(
    f"void({ROWS}, i8[:, ::1], i4[:, ::1], i8, i8, i8, f8, f8[::1], f4[:, ::1], f4[::1], i4[::1])"
)
def share_out(
    layout: Rows,
    sums: Longs,
    moves: Ints,
    unit: int,
    servers: int,
    buffer: int,
    temperature: float,
    table: Floats,
    shares: Singles,
    merged: Singles,
    live: Ints,
) -> None:
    """Go forward through the input, and work out how likely each way into each state is.

    A path's weight is exp(-cost / temperature). `shares` gets each state's part in the next
    arrival's states 0 and 1. Where two coarse states lead to one, `merged` gets the higher one's
    part. Holding more never helps, so states that cost far more to reach than state 1 are dropped,
    and `live` counts the others. `merged` and `live` must come in as zeros. `table` is working
    space for the costs so far.
    """
    following, rows, carries, counts = layout
    coldness = 1 / (temperature * unit)
    offers = np.empty((len(counts), 2))
    for step in range(len(following)):
        then = following[step]
        row = rows[step]
        after = rows[then]
        if live[step] == 0:  # the color's first arrival, at which it has no server
            table[row] = math.inf
            table[row + 1] = 0
            live[step] = 2
        states = live[step]
        for state in range(states):
            stay, leave = _price_ways(sums, moves, row + state, counts[state], step, then, unit)
            offers[state, STAY] = table[row + state] + stay * coldness if servers else math.inf
            offers[state, LEAVE] = table[row + state] + leave * coldness
        for way in range(2):
            table[after + way] = _weigh_offers(offers, states, way, shares, row)
        live[then] = 2
        if then == len(following):  # nothing is held past the drain
            continue

        # The third way to go on is to hold the items, unless they overflow the buffer.
        rent = (sums[then, SLOT] - sums[step, SLOT]) * coldness
        if counts[states - 1] > buffer:
            states -= 1
        for state in range(1, states):
            cost = table[row + state] + counts[state] * rent
            target = _advance_state(state, carries[then])
            if state == carries[then]:  # the state below has come here too
                other = table[after + state]
                both = min(cost, other) - math.log1p(math.exp(-abs(cost - other)))
                merged[step] = math.exp(both - cost)
                cost = both
            table[after + target] = cost
            if cost < table[after + 1] + _NEGLIGIBLE:
                live[then] = target + 1


@kernel(f"void({ROWS}, i4[:, ::1], i8, f8[::1], f4[:, ::1], f4[::1], i4[::1], f8[:, ::1])")
def gather_demand(
    layout: Rows,
    moves: Ints,
    buffer: int,
    table: Floats,
    shares: Singles,
    merged: Singles,
    live: Ints,
    demand: Floats,
) -> None:
    """Go back through the input, and add to `demand` how often each prefix sum is paid on average.

    It uses what `share_out` has worked out. `table` gets each state's probability.
    """
    following, rows, carries, counts = layout
    steps = len(following)
    table[rows[steps]] = 0
    table[rows[steps] + 1] = 1
    for step in range(steps - 1, -1, -1):
        then = following[step]
        row = rows[step]
        after = rows[then]
        carry = carries[then]
        stay = table[after] * shares[row, STAY]
        leave = table[after + 1] * shares[row, LEAVE]
        table[row] = stay + leave
        demand[step, SERVER] -= stay + leave
        demand[step + 1, SERVER] += leave
        demand[then, SERVER] += table[after]
        for state in range(1, live[step]):
            cell = row + state
            held = counts[state]
            target = _advance_state(state, carry)
            stay = table[after] * shares[cell, STAY]
            leave = table[after + 1] * shares[cell, LEAVE]
            hold = 0.0
            if target < live[then] and held <= buffer and then < steps:
                hold = table[after + target]
                if target == carry:
                    hold *= merged[step] if state == carry else 1 - merged[step]
            table[cell] = stay + leave + hold
            demand[step, SLOT] -= held * table[cell]
            demand[then, SLOT] += held * hold
            at = moves[STAY, cell]
            demand[at + held, SLOT_TWICE] += stay
            demand[at, SLOT_TWICE] -= stay
            demand[at, SERVER] -= stay
            at = step
            if len(moves) > 1:
                at = moves[LEAVE, cell]
                demand[at + held, SERVER] += leave
                demand[at, SERVER] -= leave
            demand[at + held, SLOT_TWICE] += leave
            demand[at, SLOT_TWICE] -= leave
