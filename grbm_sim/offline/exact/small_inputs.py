"""Exact search for small inputs, by dynamic programming over the buffer and the servers.

Two facts keep the states few. Acting only on overflow, and then once, loses nothing. And at block
cost 2 no block operation is needed, since two moves do the same. So all decisions cost the same. A
state is also dropped if it is *dominated*: if a cheaper one could turn into it for no more than the
difference in cost.

This search is plain Python, so it starts at once. `merging` has a compiled one that goes further.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from grbm_sim.common.errors import InputError
from grbm_sim.common.limits import MAX_EXACT_COLORS, MAX_EXACT_ITEMS, MAX_EXACT_STATES
from grbm_sim.model.problem import Model
from grbm_sim.offline.bracket import BLOCK, UNPLACED, Solution, may_block, operation_price

_DOMINATORS = 8

# A state's cost, its number of buffered items, and its decisions as a linked list.
_Entry = tuple[int, int, Any]


class TooHardError(InputError):
    """The input is past a limit of the exact search."""


def require_searchable(items: int, colors: int) -> None:
    """Raise `TooHardError` if an input has too many items or colors for exact search."""
    for noun, number, limit in (
        ("items", items, MAX_EXACT_ITEMS),
        ("colors", colors, MAX_EXACT_COLORS),
    ):
        if number > limit:
            raise TooHardError(f"{number:,} {noun} are above exact search's limit of {limit:,}.")


class StateSpace:
    """The states of the buffer and the servers, each packed into one integer.

    It has a field of bits for each color: 0 for a server, or else 1 + the items held. So lower is
    better in every field. Each field has a spare top bit, which lets one subtraction compare all.
    """

    def __init__(self, colors: int, model: Model) -> None:
        self.model = model
        self.price = operation_price(model)
        self.may_block = may_block(model)
        self.width = (model.buffer + 2).bit_length() + 1
        self.ones = sum(1 << (self.width * color) for color in range(colors))
        self.tops = self.ones << (self.width - 1)
        self.field = (1 << self.width) - 1

    def at_least(self, state: int, value: int) -> int:
        """Return the top bits of the fields that are at least `value`."""
        return ((state | self.tops) - value * self.ones) & self.tops

    def drain(self, state: int) -> int:
        """Return what it costs to empty the buffer."""
        return self.price * self.at_least(state, 2).bit_count()

    def shifts(self, tops: int) -> Iterator[int]:
        """Yield the position of each field whose top bit is set in `tops`."""
        while tops:
            shift = tops.bit_length() - self.width
            tops &= (1 << shift) - 1
            yield shift

    def step(self, states: dict[int, _Entry], step: int, color: int) -> dict[int, _Entry]:
        """Return the states after an item of `color`, each with its cheapest way there."""
        after = self._expand(states, step, color)
        if len(after) == len(states):
            return after
        return self.undominated(after)

    def _expand(self, states: dict[int, _Entry], step: int, color: int) -> dict[int, _Entry]:
        """Return all successors. It is one function, as `hunt` spends much of its time here."""
        model = self.model
        field = self.field
        width = self.width
        unit = 1 << (width * color)
        mask = field << (width * color)
        after: dict[int, _Entry] = {}
        overflowed = []
        for state, entry in states.items():
            if not state & mask:  # a server takes the item
                after[state] = entry
            elif entry[1] < model.buffer:
                after[state + unit] = (entry[0], entry[1] + 1, entry[2])
            else:
                overflowed.append((state + unit, entry))
        for state, (before, _, trail) in overflowed:
            cost = before + self.price
            placed = self.tops ^ self.at_least(state, 1)
            donors = [(UNPLACED, 0)]  # each with what the loss of its server adds to the state
            if placed.bit_count() == model.servers:
                donors = [(shift // width, 1 << shift) for shift in self.shifts(placed)]
                if self.may_block:
                    donors.append((BLOCK, 0))
            for shift in self.shifts(self.at_least(state, 2)):
                value = (state >> shift) & field
                served = state - (value << shift)  # the color has a server
                for donor, change in donors:
                    successor = served + change
                    if donor == BLOCK:  # it is only emptied
                        successor += 1 << shift
                    known = after.get(successor)
                    if known is None or known[0] > cost:
                        decided = ((step, shift // width, donor), trail)
                        after[successor] = (cost, model.buffer + 2 - value, decided)
            if len(after) > MAX_EXACT_STATES:
                raise _too_many_states(MAX_EXACT_STATES)
        return after

    def undominated(self, states: dict[int, _Entry]) -> dict[int, _Entry]:
        """Drop each state that one of the best could turn into for the difference in cost.

        Catching up takes one operation for each color in whose field the better state is higher.
        """
        tops = self.tops
        price = self.model.block_cost
        ranked = sorted(states.items(), key=lambda pair: pair[1][:2])
        best: list[tuple[int, int]] = []
        kept = {}
        for state, entry in ranked:
            raised = state | tops
            for rival, cost in best:
                if cost + price * (tops & ~(raised - rival)).bit_count() <= entry[0]:
                    break
            else:
                kept[state] = entry
                if len(best) < _DOMINATORS:
                    best.append((state, entry[0]))
        return kept


def _too_many_states(limit: int) -> TooHardError:
    return TooHardError(
        f"exact search needs more than its limit of {limit:,} states. Lower k, b or the colors."
    )


def search(
    items: Sequence[int],
    model: Model,
    states_limit: int = MAX_EXACT_STATES,
    watch: Callable[[int], None] | None = None,
) -> Solution:
    """Return an optimal schedule. Raises `TooHardError` past a limit. `watch` gets each step."""
    colors = max(items) + 1
    require_searchable(len(items), colors)
    space = StateSpace(colors, model)
    states: dict[int, _Entry] = {space.ones: (0, 0, None)}
    for step, color in enumerate(items, 1):
        states = space.step(states, step, color)
        if len(states) > states_limit:
            raise _too_many_states(states_limit)
        if watch is not None:
            watch(step)
    cost, trail = min(
        ((cost + space.drain(state), trail) for state, (cost, _, trail) in states.items()),
        key=lambda pair: pair[0],
    )
    decisions = []
    while trail is not None:
        decision, trail = trail
        decisions.append(decision)
    return Solution(cost, np.array(decisions[::-1], np.int32).reshape(-1, 3))
