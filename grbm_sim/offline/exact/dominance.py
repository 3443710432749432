"""The inner loops of `merging`, which take its states from one item to the next.

A state is a row with a *value* for each color: `SERVER` if a server is on it, or else `EMPTY` plus
the items held. So lower is better in every column.

Each successor is compared with every state that is kept. To make that quick, the kept states are
entered into an index of bit sets: bit i of `above[word, column, value]` says that the state in
place i of that word has more than `value` in that column. One pass over the columns then compares a
successor with 64 states. All states of one word have the same cost.

The loops are written out, since numba runs them several times faster than expressions on arrays.
"""

import numpy as np
from numpy.typing import NDArray

from grbm_sim.offline.bracket import BLOCK, UNPLACED, Ints
from grbm_sim.offline.compiled import helper, kernel

Words = NDArray[np.uint64]

SERVER, EMPTY = range(2)
PARENT, SERVED, DONOR, COST, SIZE, FIELDS = range(6)  # of a successor; colors are given by column
NOTHING = -1  # in place of the served color: the parent did not overflow

_WORD = 64
_NONE = np.uint64(0)
_ONE = np.uint64(1)
_MOST_COUNTED = 7  # the counters of `_find_within_reach` have three bits


@helper
def _describe(successor: Ints, parent: int, served: int, donor: int, cost: int, size: int) -> None:
    successor[PARENT] = parent
    successor[SERVED] = served
    successor[DONOR] = donor
    successor[COST] = cost
    successor[SIZE] = size


@helper
def _list_donors(state: Ints, servers: int, blocks: bool, donors: Ints) -> int:
    """Put into `donors` the ways in which `state` can serve a color, and return their number."""
    count = 0
    for column in range(len(state)):
        if state[column] == SERVER:
            donors[count] = column
            count += 1
    if count < servers:  # then nothing is better than an unplaced server
        donors[0] = UNPLACED
        return 1
    if blocks:
        donors[count] = BLOCK
        count += 1
    return count


@kernel("i8(i4[:, ::1], i4[:, ::1], i8, i8, i8, b1, i4[:, ::1])")
def list_successors(
    states: Ints,
    origins: Ints,
    column: int,
    servers: int,
    buffer: int,
    blocks: bool,
    successors: Ints,
) -> int:
    """Add an item to `column` of all `states`, list the ways to go on, and return their number.

    `origins` has each state's cost and size.
    """
    count = 0
    donors = np.empty(states.shape[1] + 1, np.int32)
    for parent in range(len(states)):
        state = states[parent]
        cost = origins[parent, COST]
        size = origins[parent, SIZE]
        if state[column] != SERVER:
            state[column] += 1
            size += 1
        if size <= buffer:
            _describe(successors[count], parent, NOTHING, UNPLACED, cost, size)
            count += 1
            continue
        choices = _list_donors(state, servers, blocks, donors)
        for served in range(len(state)):
            held = int(state[served]) - EMPTY
            if held > 0:
                for donor in donors[:choices]:
                    _describe(successors[count], parent, served, donor, cost + 1, size - held)
                    count += 1
    return count


@helper
def _sort_by_cost_and_size(successors: Ints, most_held: int) -> Ints:
    """Return the rows of `successors` in order, by a counting sort."""
    cheapest = dearest = successors[0, COST]
    for row in range(len(successors)):
        cheapest = min(cheapest, successors[row, COST])
        dearest = max(dearest, successors[row, COST])
    keys = np.empty(len(successors), np.int64)
    starts = np.zeros((dearest - cheapest + 1) * (most_held + 1) + 1, np.int32)
    for row in range(len(successors)):
        keys[row] = (successors[row, COST] - cheapest) * (most_held + 1) + successors[row, SIZE]
        starts[keys[row] + 1] += 1
    for key in range(1, len(starts)):
        starts[key] += starts[key - 1]
    order = np.empty(len(successors), np.int32)
    for row in range(len(successors)):
        order[starts[keys[row]]] = row
        starts[keys[row]] += 1
    return order


@helper
def _build(state: Ints, parent: Ints, served: int, donor: int) -> None:
    """Make `state` the state that follows `parent` by one decision."""
    for column in range(len(state)):
        state[column] = parent[column]
    if served == NOTHING:
        return
    state[served] = EMPTY if donor == BLOCK else SERVER
    if donor >= 0:
        state[donor] = EMPTY


@helper
def _match_servers(above: Words, word: int, state: Ints) -> np.uint64:
    """Return the places of a word that have a server wherever `state` has one, or are unused."""
    lacking = _NONE
    for column in range(len(state)):
        if state[column] == SERVER:
            lacking |= above[word, column, SERVER]
    return ~lacking


@helper
def _add_bits(first: np.uint64, second: np.uint64) -> tuple[np.uint64, np.uint64]:
    """Return the sum and the carry in each of the 64 places."""
    return first ^ second, first & second


@helper
def _find_within_reach(above: Words, word: int, state: Ints, spare: int, blocks: bool) -> np.uint64:
    """Return the places of a word whose states can catch up with `state` in `spare` operations.

    That takes one operation for each column in which the state is higher. Without block operations
    it takes one more if no server has to move anyway, as the one that does the work must come back.
    """
    too_far = _NONE
    if spare == 0:
        for column in range(len(state)):
            too_far |= above[word, column, state[column]]
        return ~too_far
    # Each place has a binary counter, which starts so that it overflows past `spare`.
    start = _MOST_COUNTED - min(spare, _MOST_COUNTED)
    ones = _NONE - np.uint64(start & 1)
    twos = _NONE - np.uint64(start >> 1 & 1)
    fours = _NONE - np.uint64(start >> 2)
    carry = _NONE if blocks else _match_servers(above, word, state)
    for column in range(-1, len(state)):  # the first round counts the way back
        if column >= 0:
            carry = above[word, column, state[column]]
        ones, carry = _add_bits(ones, carry)
        twos, carry = _add_bits(twos, carry)
        fours, carry = _add_bits(fours, carry)
        too_far |= carry
    return ~too_far


@helper
def _is_dominated(
    above: Words, used: Words, word_costs: Ints, state: Ints, cost: int, blocks: bool
) -> bool:
    for word in range(len(word_costs)):
        if _find_within_reach(above, word, state, cost - word_costs[word], blocks) & used[word]:
            return True
    return False


@helper
def _find_nearest(
    above: Words, used: Words, firsts: Ints, begin: int, end: int, kept: Ints, state: Ints
) -> tuple[int, int]:
    """Return the word and the place of the nearest state with the same servers as `state`.

    Only the words from `begin` to `end` are searched. The word is -1 if they have no such state.
    """
    nearest = (-1, 0)
    least = 2**62
    for word in range(begin, end):
        fitting = _match_servers(above, word, state) & used[word]
        place = 0
        while fitting:
            if fitting & _ONE:
                other = kept[firsts[word] + place]
                distance = 0
                for column in range(len(state)):
                    distance += abs(other[column] - state[column])
                if distance < least:
                    nearest = (word, place)
                    least = distance
            fitting >>= _ONE
            place += 1
    return nearest


@helper
def _merge_into(above: Words, word: int, place: int, other: Ints, state: Ints) -> int:
    """Give `other` the lesser value of each column. Return how many items it loses."""
    lost = 0
    for column in range(len(state)):
        while other[column] > state[column]:
            other[column] -= 1
            above[word, column, other[column]] &= ~(_ONE << np.uint64(place))
            lost += 1
    return lost


@helper
def _enter(above: Words, word: int, place: int, state: Ints) -> None:
    for column in range(len(state)):
        for value in range(state[column]):
            above[word, column, value] |= _ONE << np.uint64(place)


@kernel("UniTuple(i8, 2)(i4[:, ::1], i4[:, ::1], i8, b1, i8, i4[:, ::1], i4[:, ::1])")
def keep_undominated(
    states: Ints,
    successors: Ints,
    most_held: int,
    blocks: bool,
    width: int,
    kept: Ints,
    origins: Ints,
) -> tuple[int, int]:
    """Put the undominated successors into `kept`, and their rows of `successors` into `origins`.

    Past `width` states, each further one is merged if it can be. Returns how many were kept and how
    many merged. It stops early if `kept` is full. No successor holds more than `most_held` items.
    """
    order = _sort_by_cost_and_size(successors, most_held)  # so a state's dominators come before it
    levels = successors[order[-1], COST] - successors[order[0], COST] + 1
    most_words = len(kept) // _WORD + levels + 1
    above = np.zeros((most_words, states.shape[1], most_held + EMPTY + 1), np.uint64)
    used = np.zeros(most_words, np.uint64)
    firsts = np.zeros(most_words, np.int32)  # each word's first row in `kept`
    word_costs = np.zeros(most_words, np.int32)
    count = merged = words = level_begins = 0
    for row in order:
        if count == len(kept):
            break
        successor = successors[row]
        state = kept[count]
        cost = successor[COST]
        _build(state, states[successor[PARENT]], successor[SERVED], successor[DONOR])
        # A state that did not overflow was undominated before the item, and so it still is.
        is_new = successor[SERVED] != NOTHING
        if is_new and _is_dominated(above, used, word_costs[:words], state, cost, blocks):
            continue
        is_new_level = count == 0 or cost > origins[count - 1, COST]
        if is_new_level:
            level_begins = words
        if count >= width:
            word, place = _find_nearest(above, used, firsts, level_begins, words, kept, state)
            if word >= 0:
                other = firsts[word] + place
                origins[other, SIZE] -= _merge_into(above, word, place, kept[other], state)
                merged += 1
                continue
        if is_new_level or count - firsts[words - 1] == _WORD:
            firsts[words] = count
            word_costs[words] = cost
            words += 1
        place = count - firsts[words - 1]
        _enter(above, words - 1, place, state)
        used[words - 1] |= _ONE << np.uint64(place)
        for field in range(FIELDS):
            origins[count, field] = successor[field]
        count += 1
    return count, merged
