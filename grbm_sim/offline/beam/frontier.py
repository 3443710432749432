"""The beam search's inner loop, which takes its states from one item to the next.

A state is a row of numbers: the fields below, then the colors of its k servers, its buffered
colors, and their counts.

A color's *cost to go* is that of its cheapest path from here to the end, under the prices of the
relaxation. A state's estimate is its cost so far, plus all colors' costs to go, less the price of
the slots and servers in the steps ahead. No schedule through the state costs less than that. `IDLE`
is the sum of the costs to go if no color had items or a server, so that a state has to add only
what its own colors change. The prices are laid out as in `color_paths`.

This is the solver's hottest code. It passes plain numbers and arrays, and writes its loops out,
since numba makes the quickest code of those.
"""

import heapq

import numpy as np

from grbm_sim.offline.bracket import BLOCK, UNPLACED, Ints
from grbm_sim.offline.compiled import helper, kernel
from grbm_sim.offline.relaxation.color_paths import LEAVE, ROWS, SERVER, SLOT, SLOT_TWICE, Longs
from grbm_sim.offline.relaxation.table_rows import Rows

COST, SIZE, PLACED, WAITING, TRAIL, FIELDS = range(6)  # of a state
STEP, STATES, SIDE, NODES, IDLE, COMPLETE = range(6)  # of the search's status
LATEST, KEEPING, KEY = range(3)  # of a color: its last arrival, a server's price on it, its hash

Guide = tuple[Rows, Ints, Longs, Ints, Longs]  # layout, each count's state, sums, moves, table
Choice = tuple[int, int, int, int, int]  # -estimate, -parent, color's place, -rank, donor's place

_DONORS = 3  # the servers that a move tries
_MOST_DONORS = 16  # the same, in a search that is still complete
_LOOKAHEAD = 16
_MEMO = 4096
_KEPT = -1  # in place of a buffered color: the state did not overflow
_NEVER = 2**62


@helper
def _price_step(sums: Longs, at: int, held: int, way: int) -> int:
    """Return the part of a move's price that depends on its step."""
    key: int = sums[at + held, SLOT_TWICE] - sums[at, SLOT_TWICE] - sums[at, SERVER]
    if way == LEAVE:
        key += sums[at + held, SERVER]
    return key


@helper
def _price_holding(
    guide: Guide, unit: int, servers: int, last: int, cell: int, now: int, reach: int
) -> int:
    """Return what the items of `cell` add to the cost to go of the color that came at `last`.

    If the best step for its move is past, the next steps are searched. With a `reach`, the rest of
    the gap gets a bound, so that the result is never too high.
    """
    (following, rows, carries, counts), _, sums, moves, table = guide
    then = following[last]
    state = cell - rows[last]
    after = rows[then]
    held = counts[state]
    best = _NEVER
    end = then + 1  # of the steps for an operation; the drain is one of them
    if then < len(following):  # the color comes again, so it may hold its items until then
        end = then
        more = after + state
        if state < carries[then]:
            more += 1
        best = held * sums[then, SLOT] + table[more] - table[after + 1]
    if now < end and len(moves) == 1:  # a block operation, which is best at once
        best = min(best, unit + sums[now + held, SLOT_TWICE] - sums[now, SLOT_TWICE])
    ways = len(moves) if now < end and servers else 0
    for way in range(ways):
        rest = unit
        server_price = 0
        if way != LEAVE:
            server_price = sums[then, SERVER]
            rest += server_price + table[after] - table[after + 1]
        at = moves[way, cell]
        least = _price_step(sums, at, held, way)
        if at < now and rest + least < best:
            floor = least  # no other step is cheaper than the best one
            least = _NEVER
            stop = min(end, now + max(reach, _LOOKAHEAD))
            for at in range(now, stop):
                least = min(least, _price_step(sums, at, held, way))
            if reach and stop < end:
                rent = sums[stop + held, SLOT_TWICE] - sums[stop, SLOT_TWICE]
                least = min(least, max(floor, rent - server_price))
        best = min(best, rest + least)
    return int(best - held * sums[now, SLOT])


@helper
def _price_unfilled(sums: Longs, now: int, slack: int) -> int:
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
        state[place] = color
        state[place + room] = 0
        state[WAITING] += 1
    state[place + room] += 1
    state[SIZE] += 1
    return True


@helper
def _rank_servers(state: Ints, colors: Longs, paid: int, donors: Longs, wanted: int) -> int:
    """Return what the servers add to the costs to go, and list the `wanted` least useful ones."""
    total = 0
    for listed in range(state[PLACED]):
        keeping = colors[state[FIELDS + listed], KEEPING]
        rank = min(listed, wanted)
        total += min(0, keeping - paid)
        while rank and colors[state[donors[rank - 1]], KEEPING] < keeping:
            donors[rank] = donors[rank - 1]
            rank -= 1
        donors[rank] = FIELDS + listed
    return total


@helper
def _serve(state: Ints, place: int, donor: int, held_at: int, room: int, colors: Longs) -> int:
    """Serve the color at `place`, and return the change of the hash. A server counts as -1 item."""
    color = state[place]
    held = state[place + room]
    last = held_at + state[WAITING] - 1
    state[place] = state[last]  # the last buffered color fills the gap
    state[place + room] = state[last + room]
    state[COST] += 1
    state[SIZE] -= held
    state[WAITING] -= 1
    change: int = -held * colors[color, KEY]
    if donor != BLOCK:
        change -= colors[color, KEY]
    if donor == UNPLACED:
        state[FIELDS + state[PLACED]] = color
        state[PLACED] += 1
    elif donor != BLOCK:
        change += colors[state[donor], KEY]
        state[donor] = color
    return int(change)


@helper
def _is_same_state(one: Ints, other: Ints, held_at: int, room: int) -> bool:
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
def _push_choice(best: list[Choice], choice: Choice, ceiling: int, width: int) -> int:
    """Put `choice` on the heap `best`, and return the highest estimate that may still get in.

    That is below `ceiling` exactly if the worst choice had to make way.
    """
    heapq.heappush(best, choice)
    if len(best) > 2 * width:  # twice the width, as duplicates are still to go
        heapq.heappop(best)
        ceiling = -best[0][0] - 1
    return ceiling


@helper
def _count_donors(overflows: bool, servers: int, complete: bool) -> int:
    """Return how many of a state's servers are tried for a move."""
    if not overflows:
        return 0
    return min(servers, _MOST_DONORS if complete else _DONORS)


@helper
def _complete_donors(donors: Longs, ranked: int, has_unplaced: bool, blocks: bool) -> int:
    """Add the donors that are not among the `ranked` servers, and return how many there are."""
    if has_unplaced:  # nothing is better than an unplaced server
        donors[0] = UNPLACED
        ranked = 1
    elif blocks:
        donors[ranked] = BLOCK
        ranked += 1
    return ranked


@helper
def _choose(
    guide: Guide,
    unit: int,
    servers: int,
    buffer: int,
    width: int,
    now: int,
    ceiling: int,
    complete: bool,
    colors: Longs,
    states: Ints,
    memo: Longs,
    best: list[Choice],
) -> bool:
    """Put the best successors of `states` on the heap `best`, if they are not above `ceiling`.

    Return whether the search is still complete: whether every such successor is there.
    """
    (_, rows, _, _), state_of, sums, moves, _ = guide
    held_at = FIELDS + servers
    paid = sums[now, SERVER]
    room = (states.shape[1] - held_at) // 2
    first_ceiling = ceiling
    values = np.empty(room, np.int64)  # what each buffered color adds to the estimate
    donors = np.empty(_MOST_DONORS + 1, np.int64)
    for row in range(len(states)):
        state = states[row]
        overflows = state[SIZE] > buffer
        tried = _count_donors(overflows, servers, complete)
        estimate = int(state[COST]) * unit + _rank_servers(state, colors, paid, donors, tried)
        reach = width if complete else 0
        for place in range(state[WAITING]):
            last = colors[state[held_at + place], LATEST]
            cell = rows[last] + state_of[state[held_at + room + place]]
            slot = cell % len(memo)  # most states share their cells, so the values are remembered
            if memo[slot, 0] != now or memo[slot, 1] != cell:
                memo[slot, 0] = now
                memo[slot, 1] = cell
                memo[slot, 2] = _price_holding(guide, unit, servers, last, cell, now, reach)
            values[place] = memo[slot, 2]
            estimate += values[place]

        if not overflows:
            score = estimate + _price_unfilled(sums, now, buffer - state[SIZE])
            if score <= ceiling:
                ceiling = _push_choice(best, (-score, -row, _KEPT, 0, UNPLACED), ceiling, width)
                complete &= ceiling == first_ceiling
            continue

        has_unplaced = state[PLACED] < servers
        complete &= has_unplaced | (tried == servers)
        tried = _complete_donors(donors, tried, has_unplaced, len(moves) == 1)
        for place in range(np.int64(state[WAITING])):  # the heap's entries have 64 bits
            slack = state[held_at + room + place] - 1
            base = estimate + unit - values[place] + _price_unfilled(sums, now, slack)
            with_server = base + min(0, colors[state[held_at + place], KEEPING] - paid)
            if with_server > ceiling:  # no donor makes it better than that
                continue
            for rank in range(tried):
                donor = donors[rank]
                score = base if donor == BLOCK else with_server
                if donor >= 0:  # another color loses its server
                    score -= min(0, colors[state[donor], KEEPING] - paid)
                if score <= ceiling:
                    choice = (-score, -row, place, -rank, donor)
                    ceiling = _push_choice(best, choice, ceiling, width)
        complete &= ceiling == first_ceiling
    return complete


@helper
def _admit_to_all(
    states: Ints, hashes: Longs, color: int, key: int, held_at: int, room: int
) -> int:
    """Give all states an item, whose hash is `key`. Return the most items that one then holds."""
    fullest = 0
    for row in range(len(states)):
        if _admit(states[row], color, held_at, room):
            hashes[row] += key
        fullest = max(fullest, states[row, SIZE])
    return fullest


@helper
def _find_slot(seen: Longs, hashes: Longs, now: int, code: int) -> int:
    """Return the slot of `seen` that has this step's state with the hash `code`, or a free one.

    `seen` is a hash table of (step, row). Its slots of earlier steps count as free.
    """
    mask = len(seen) - 1
    slot = (code >> 20) & mask
    while seen[slot, 0] == now and hashes[seen[slot, 1]] != code:
        slot = (slot + 1) & mask
    return slot


@kernel(
    f"void(i4[::1], Tuple(({ROWS}, i4[::1], i8[:, ::1], i4[:, ::1], i8[::1])), i8, i8, i8, i8, i8,"
    " i8, i8[::1], i8[:, ::1], i4[:, :, ::1], i8[:, ::1], i4[:, ::1])"
)
def advance(
    items: Ints,
    guide: Guide,
    unit: int,
    servers: int,
    buffer: int,
    to_beat: int,
    width: int,
    stop: int,
    status: Longs,
    colors: Longs,
    states: Ints,
    hashes: Longs,
    trail: Ints,
) -> None:
    """Take the search on to step `stop`, or until no state is left or `trail` may become full.

    `states` and `hashes` have two sides. The current states are the first `count` on `side`, and
    their successors are built on the other one.
    """
    (following, rows, _, _), _, sums, _, table = guide
    held_at = FIELDS + servers
    room = (states.shape[2] - held_at) // 2
    now = status[STEP]
    count = status[STATES]
    side = status[SIDE]
    nodes = status[NODES]
    idle = status[IDLE]
    complete = status[COMPLETE] > 0
    memo = np.zeros((_MEMO, 3), np.int64)
    seen = np.zeros((4 << int(np.log2(width)), 2), np.int64)
    best = [(0, 0, 0, 0, 0)]  # the entry only shows numba the list's type
    best.clear()
    while now < stop and count and nodes + width <= len(trail):
        color = items[now]
        then = following[now]
        idle += table[rows[then] + 1] - table[rows[now] + 1]
        colors[color, LATEST] = now
        colors[color, KEEPING] = table[rows[then]] - table[rows[then] + 1] + sums[then, SERVER]
        now += 1

        old = states[side][:count]
        if _admit_to_all(old, hashes[side], color, colors[color, KEY], held_at, room) <= buffer:
            continue

        # A state whose estimate is above the ceiling cannot cost less than `to_beat`.
        ceiling = (to_beat - 1) * unit - idle + buffer * (sums[-1, SLOT] - sums[now, SLOT])
        ceiling += servers * (sums[-1, SERVER] - sums[now, SERVER])
        complete = _choose(
            guide, unit, servers, buffer, width, now, ceiling, complete, colors, old, memo, best
        )
        ranked = [heapq.heappop(best) for _ in range(len(best))]  # the best comes last

        new = states[1 - side]
        new_hashes = hashes[1 - side]
        count = 0
        while ranked and count < width:
            _, minus_row, place, _, donor = ranked.pop()
            parent = old[-minus_row]
            state = new[count]
            code = hashes[side, -minus_row]
            # Copying and noting stay here, as helpers for them slow the search by about 4%.
            for field in range(held_at + parent[WAITING]):
                state[field] = parent[field]
            for field in range(held_at + room, held_at + room + parent[WAITING]):
                state[field] = parent[field]
            if place != _KEPT:
                trail[nodes, 0] = parent[TRAIL]  # the node before it, and then the decision
                trail[nodes, 1] = now
                trail[nodes, 2] = parent[held_at + place]
                trail[nodes, 3] = parent[donor] if donor >= 0 else donor
                state[TRAIL] = nodes
                code += _serve(state, held_at + place, donor, held_at, room, colors)
            slot = _find_slot(seen, new_hashes, now, code)
            if seen[slot, 0] == now:  # equal states have equal costs to go: the first is cheapest
                complete = complete and _is_same_state(state, new[seen[slot, 1]], held_at, room)
                continue
            seen[slot, 0] = now
            seen[slot, 1] = count
            new_hashes[count] = code
            count += 1
            if place != _KEPT:
                nodes += 1
        side = 1 - side
        complete &= len(ranked) == 0
    status[STEP] = now
    status[STATES] = count
    status[SIDE] = side
    status[NODES] = nodes
    status[IDLE] = idle
    status[COMPLETE] = complete
