"""The beam search's inner loop, which takes its states from one item to the next.

A state is a row of numbers: the fields below, then the colors of its k servers, its buffered
colors, and their counts.

A color's *cost to go* is that of its cheapest path from here to the end, under the prices of the
relaxation. A state's estimate is its cost so far, plus all colors' costs to go, less the price of
the slots and servers in the steps ahead. No schedule through the state costs less than that. `IDLE`
is the sum of the costs to go if no color had items or a server, so that a state has to add only
what its own colors change. The prices are laid out as in `paths`.
"""

import heapq

import numpy as np

from grbm_sim.offline.bracket import BLOCK, UNPLACED, Ints
from grbm_sim.offline.compiled import helper, kernel
from grbm_sim.offline.relaxation.color_paths import ROWS, SERVER, SLOT, SLOT_TWICE, Longs
from grbm_sim.offline.relaxation.table_rows import Rows

COST, SIZE, PLACED, WAITING, TRAIL, FIELDS = range(6)  # of a state
STEP, STATES, SIDE, NODES, IDLE, COMPLETE = range(6)  # of the search's status
LATEST, KEEPING, KEY = range(3)  # of a color: its last arrival, a server's price on it, its hash

Guide = tuple[Rows, Ints, Longs, Ints, Longs]  # layout, each count's state, sums, moves, table
Choice = tuple[int, int, int, int, int]  # -estimate, -parent, color's place, -rank, donor's place

_DONORS, _MOST_DONORS = 3, 16  # the servers that a move tries, and those in a complete search
_LOOKAHEAD = 16
_MEMO = 4096
_KEPT = -1  # in place of a buffered color: the state did not overflow
_NEVER = 2**62


@helper
def _key(sums: Longs, at: int, held: int, way: int) -> int:
    """Return the part of a move's price that depends on its step."""
    key: int = sums[at + held, SLOT_TWICE] - sums[at, SLOT_TWICE] - sums[at, SERVER]
    return key + sums[at + held, SERVER] if way else key


@helper
def _holding(
    guide: Guide, unit: int, servers: int, last: int, cell: int, now: int, reach: int
) -> int:
    """Return what the items of `cell` add to the cost to go of the color that came at `last`.

    If the best step for its move is past, the next steps are searched. With a `reach`, the rest of
    the gap gets a bound, so that the result is never too high.
    """
    (following, rows, carries, counts), _, sums, moves, table = guide
    then, best = following[last], _NEVER
    state, after = cell - rows[last], rows[then]
    held, end = counts[state], then + (then == len(following))
    if then < len(following):
        more = after + state + (state < carries[then])
        best = held * sums[then, SLOT] + table[more] - table[after + 1]
    if now < end and len(moves) == 1:
        best = min(best, unit + sums[now + held, SLOT_TWICE] - sums[now, SLOT_TWICE])
    for way in range(len(moves) if now < end and servers else 0):
        rest = unit if way else unit + sums[then, SERVER] + table[after] - table[after + 1]
        at = moves[way, cell]
        least = _key(sums, at, held, way)
        if at < now and rest + least < best:
            floor, least, stop = least, _NEVER, min(end, now + max(reach, _LOOKAHEAD))
            for at in range(now, stop):
                least = min(least, _key(sums, at, held, way))
            if reach and stop < end:
                rent = sums[stop + held, SLOT_TWICE] - sums[stop, SLOT_TWICE]
                least = min(least, max(floor, rent - (0 if way else sums[then, SERVER])))
        best = min(best, rest + least)
    return int(best - held * sums[now, SLOT])


@helper
def _unfilled(sums: Longs, now: int, slack: int) -> int:
    """Return the price of the slots that stay empty, as the buffer fills by one item a step."""
    twice = sums[now + slack, SLOT_TWICE] - sums[now, SLOT_TWICE]
    return int(twice - slack * sums[now, SLOT])


@helper
def _find(state: Ints, start: int, count: int, color: int) -> int:
    """Return where `color` is among `count` fields of a state from `start` on, or -1."""
    for place in range(start, start + count):
        if state[place] == color:
            return place
    return -1


@helper
def _admit(state: Ints, color: int, held_at: int, room: int) -> bool:
    """Put an item into the buffer, and return True, unless a server takes it."""
    if _find(state, FIELDS, state[PLACED], color) >= 0:
        return False
    place = _find(state, held_at, state[WAITING], color)
    if place < 0:
        place = held_at + state[WAITING]
        state[place], state[place + room] = color, 0
        state[WAITING] += 1
    state[place + room] += 1
    state[SIZE] += 1
    return True


@helper
def _rank_servers(state: Ints, colors: Longs, paid: int, donors: Longs, wanted: int) -> int:
    """Return what the servers add to the costs to go, and list the `wanted` least useful ones."""
    total = 0
    for listed in range(state[PLACED]):
        keeping, rank = colors[state[FIELDS + listed], KEEPING], min(listed, wanted)
        total += min(0, keeping - paid)
        while rank and colors[state[donors[rank - 1]], KEEPING] < keeping:
            donors[rank] = donors[rank - 1]
            rank -= 1
        donors[rank] = FIELDS + listed
    return total


@helper
def _serve(state: Ints, place: int, donor: int, held_at: int, room: int, colors: Longs) -> int:
    """Serve the color at `place`, and return the change of the hash. A server counts as -1 item."""
    color, held, last = state[place], state[place + room], held_at + state[WAITING] - 1
    state[place], state[place + room] = state[last], state[last + room]
    state[COST] += 1
    state[SIZE] -= held
    state[WAITING] -= 1
    change: int = -(held + (donor != BLOCK)) * colors[color, KEY]
    if donor == UNPLACED:
        state[FIELDS + state[PLACED]] = color
        state[PLACED] += 1
    elif donor != BLOCK:
        change += colors[state[donor], KEY]
        state[donor] = color
    return change


@helper
def _same(one: Ints, other: Ints, held_at: int, room: int) -> bool:
    """Tell whether two states have the same servers and buffer, in any order."""
    if one[PLACED] != other[PLACED] or one[WAITING] != other[WAITING]:
        return False
    for place in range(FIELDS, FIELDS + one[PLACED]):
        if _find(other, FIELDS, other[PLACED], one[place]) < 0:
            return False
    for place in range(held_at, held_at + one[WAITING]):
        twin = _find(other, held_at, other[WAITING], one[place])
        if twin < 0 or one[place + room] != other[twin + room]:
            return False
    return True


@helper
def _choose(
    guide: Guide, unit: int, servers: int, buffer: int, width: int, now: int, ceiling: int,
    complete: bool, colors: Longs, states: Ints, memo: Longs, best: list[Choice],
) -> bool:  # fmt: skip
    """Put the best successors of `states` on the heap `best`, if they are not above `ceiling`.

    Return whether the search is still complete: whether every such successor is there.
    """
    (_, rows, _, _), state_of, sums, moves, _ = guide
    held_at, paid = FIELDS + servers, sums[now, SERVER]
    room = (states.shape[1] - held_at) // 2
    values, donors = np.empty(room, np.int64), np.empty(_MOST_DONORS + 1, np.int64)
    for row in range(len(states)):
        state, over = states[row], states[row, SIZE] > buffer
        tried = over * min(servers, _MOST_DONORS if complete else _DONORS)
        estimate = int(state[COST]) * unit + _rank_servers(state, colors, paid, donors, tried)
        for place in range(state[WAITING]):
            last = colors[state[held_at + place], LATEST]
            cell = rows[last] + state_of[state[held_at + room + place]]
            slot = cell % len(memo)
            if memo[slot, 0] != now or memo[slot, 1] != cell:
                value = _holding(guide, unit, servers, last, cell, now, complete * width)
                memo[slot, 0], memo[slot, 1], memo[slot, 2] = now, cell, value
            values[place] = memo[slot, 2]
            estimate += values[place]
        if not over or state[PLACED] < servers:
            donors[0], tried = UNPLACED, 1
        else:
            complete &= tried == servers
            if len(moves) == 1:
                donors[tried], tried = BLOCK, tried + 1
        for place in range(state[WAITING]) if over else range(_KEPT, 0):
            if over:
                slack = state[held_at + room + place] - 1
                base = estimate + unit - values[place] + _unfilled(sums, now, slack)
                gain = min(0, colors[state[held_at + place], KEEPING] - paid) if servers else 0
            else:
                base, gain = estimate + _unfilled(sums, now, buffer - state[SIZE]), 0
            for rank in range(tried if base + gain <= ceiling else 0):
                donor = donors[rank]
                score = base if donor == BLOCK else base + gain
                if donor >= 0:
                    score -= min(0, colors[state[donor], KEEPING] - paid)
                if score <= ceiling:
                    heapq.heappush(best, (-score, -row, place, -rank, donor))
                    if len(best) > 2 * width:  # twice the width, as duplicates are still to go
                        heapq.heappop(best)
                        ceiling, complete = -best[0][0] - 1, False
    return complete


@kernel(
    f"void(i4[::1], Tuple(({ROWS}, i4[::1], i8[:, ::1], i4[:, ::1], i8[::1])), i8, i8, i8, i8, i8,"
    " i8, i8[::1], i8[:, ::1], i4[:, :, ::1], i8[:, ::1], i4[:, ::1])"
)
def advance(
    items: Ints, guide: Guide, unit: int, servers: int, buffer: int, to_beat: int, width: int,
    stop: int, status: Longs, colors: Longs, states: Ints, hashes: Longs, trail: Ints,
) -> None:  # fmt: skip
    """Take the search on to step `stop`, or until no state is left or `trail` may become full."""
    (following, rows, _, _), _, sums, _, table = guide
    held_at, mask = FIELDS + servers, (4 << int(np.log2(width))) - 1
    room = (states.shape[2] - held_at) // 2
    now, count, side, nodes = status[STEP], status[STATES], status[SIDE], status[NODES]
    idle, complete = status[IDLE], status[COMPLETE] > 0
    memo, seen = np.zeros((_MEMO, 3), np.int64), np.zeros((mask + 1, 2), np.int64)
    best = [(0, 0, 0, 0, 0) for _ in range(0)]
    while now < stop and count and nodes + width <= len(trail):
        color, then = items[now], following[now]
        idle += table[rows[then] + 1] - table[rows[now] + 1]
        colors[color, LATEST] = now
        colors[color, KEEPING] = table[rows[then]] - table[rows[then] + 1] + sums[then, SERVER]
        now, old, new, overflow = now + 1, states[side][:count], states[1 - side], False
        for row in range(count):
            hashes[side, row] += _admit(old[row], color, held_at, room) * colors[color, KEY]
            overflow |= old[row, SIZE] > buffer
        if not overflow:
            continue
        ceiling = (to_beat - 1) * unit - idle + buffer * (sums[-1, SLOT] - sums[now, SLOT])
        ceiling += servers * (sums[-1, SERVER] - sums[now, SERVER])
        complete = _choose(
            guide, unit, servers, buffer, width, now, ceiling, complete, colors, old, memo, best
        )
        ranked, count = [heapq.heappop(best) for _ in range(len(best))], 0
        while ranked and count < width:
            _, row, place, _, donor = ranked.pop()
            parent, state, code = old[-row], new[count], hashes[side, -row]
            for field in range(held_at + parent[WAITING]):
                state[field] = parent[field]
            for field in range(held_at + room, held_at + room + parent[WAITING]):
                state[field] = parent[field]
            if place != _KEPT:
                node, state[TRAIL] = trail[nodes], nodes
                node[0], node[1], node[2] = parent[TRAIL], now, parent[held_at + place]
                node[3] = parent[donor] if donor >= 0 else donor
                code += _serve(state, held_at + place, donor, held_at, room, colors)
            slot = code >> 20 & mask  # `seen` is a hash table of (step, row)
            while seen[slot, 0] == now and hashes[1 - side, seen[slot, 1]] != code:
                slot = slot + 1 & mask
            if seen[slot, 0] == now:  # equal states have equal costs to go: the first is cheapest
                complete = complete and _same(state, new[seen[slot, 1]], held_at, room)
                continue
            seen[slot, 0], seen[slot, 1], hashes[1 - side, count] = now, count, code
            count, nodes = count + 1, nodes + (place != _KEPT)
        side, complete = 1 - side, complete and len(ranked) == 0
    status[STEP], status[STATES], status[SIDE], status[NODES] = now, count, side, nodes
    status[IDLE], status[COMPLETE] = idle, complete
