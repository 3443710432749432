"""The upper bound: a beam search for a cheap schedule.

It goes through the input once, and after each item keeps only the most promising states of the
buffer and the servers. A state's promise is its cost so far plus an estimate of the rest, which
comes from the relaxation. This file holds the search's memory, and `frontier` its inner loop.
"""

import numpy as np

from grbm_sim.offline.beam import frontier
from grbm_sim.offline.beam.frontier import (
    COMPLETE,
    COST,
    IDLE,
    KEY,
    NODES,
    SIDE,
    STATES,
    STEP,
    TRAIL,
    WAITING,
)
from grbm_sim.offline.bracket import Ints, Solution, operation_price
from grbm_sim.offline.compiled import kernel
from grbm_sim.offline.relaxation.prices import CostsToGo, Relaxation

_MOST_FIELDS = 8_000_000  # width × a state's length
_MOST_NODES = 8_000_000
_SLICE = 4_000_000  # fields that `advance` may touch
_WIDEST = 2**17


def _count_room(relaxation: Relaxation) -> int:
    """Return the most colors that the buffer can hold."""
    return min(relaxation.model.buffer + 1, len(relaxation.layout.firsts))


def _count_fields(relaxation: Relaxation) -> int:
    """Return how many numbers a state takes."""
    return frontier.FIELDS + relaxation.model.servers + 2 * _count_room(relaxation)


def widest(relaxation: Relaxation) -> int:
    """Return the most states that a beam has memory for."""
    return max(1, min(_WIDEST, _MOST_FIELDS // _count_fields(relaxation)))


class Beam:
    """A search that keeps the `width` states with the best estimates. `width` may be lowered later.

    States that cannot cost less than `to_beat` are dropped. If no others ever are, the search is
    `complete`: it finds the optimum, or else `to_beat` is the optimum.
    """

    def __init__(self, relaxation: Relaxation, guide: CostsToGo, width: int, to_beat: int) -> None:
        self.width = width
        self._relaxation = relaxation
        self._guide = guide
        self._price = operation_price(relaxation.model)
        self._to_beat = to_beat // self._price
        layout = relaxation.layout
        rows = layout.rows
        firsts = layout.firsts
        state_of = (
            np.searchsorted(layout.counts, np.arange(layout.counts[-1] + 1), side="right") - 1
        )
        self._arrays = (
            layout.arrays,
            state_of.astype(np.int32),
            guide.sums,
            guide.moves,
            guide.table,
        )
        self._status = np.zeros(6, np.int64)
        self._status[[STATES, NODES]] = 1
        self._status[COMPLETE] = not layout.is_coarse  # or an estimate may be too high
        self._status[IDLE] = guide.table[rows[firsts] + 1].sum()
        self._colors = np.zeros((len(firsts), 3), np.int64)
        self._colors[:, KEY] = np.random.PCG64(0).random_raw(len(firsts)).view(np.int64)
        self._states = np.zeros((2, width, _count_fields(relaxation)), np.int32)
        self._hashes = np.zeros((2, width), np.int64)
        self._trail = np.zeros((16 * width, 4), np.int32)

    @property
    def step(self) -> int:
        """How many items the search has taken."""
        return int(self._status[STEP])

    @property
    def finished(self) -> bool:
        """Whether the input has ended, or no state is left."""
        return self.step == len(self._relaxation.items) or not self._status[STATES]

    @property
    def complete(self) -> bool:
        """Whether the search has finished without dropping any state that could beat `to_beat`."""
        return self.finished and bool(self._status[COMPLETE])

    def advance(self) -> None:
        """Take some more items: at least one, and a few hundredths of a second's worth."""
        relaxation = self._relaxation
        guide = self._guide
        model = self._relaxation.model
        work = self.width * (self._states.shape[2] + 50)
        stop = min(self.step + max(1, _SLICE // work), len(relaxation.items))
        while self.step < stop and not self.finished:
            if self._status[NODES] + self.width > len(self._trail):
                self._make_room()
            frontier.advance(
                items=relaxation.items,
                guide=self._arrays,
                unit=guide.unit,
                servers=model.servers,
                buffer=model.buffer,
                to_beat=self._to_beat,
                width=self.width,
                stop=stop,
                status=self._status,
                colors=self._colors,
                states=self._states,
                hashes=self._hashes,
                trail=self._trail,
            )

    def _make_room(self) -> None:
        """Make room for more decisions, by forgetting those of dropped states.

        If that is not enough, take more memory, and past the limit drop half of the states.
        """
        nodes = _prune(self._trail, self._kept())
        while nodes > _MOST_NODES // 2:
            self.width = max(1, int(self._status[STATES]) // 2)
            self._status[STATES] = self.width
            self._status[COMPLETE] = False
            nodes = _prune(self._trail, self._kept())
        self._status[NODES] = nodes
        wanted = min(4 * nodes + 100_000, _MOST_NODES)
        if wanted > len(self._trail):
            self._trail = np.pad(self._trail[:nodes], ((0, wanted - nodes), (0, 0)))

    def _kept(self) -> Ints:
        return self._states[self._status[SIDE], : self._status[STATES]]

    def best(self) -> Solution | None:
        """Return the finished search's cheapest schedule, or None if no state is left."""
        states = self._kept()
        if not len(states):
            return None
        totals = states[:, COST] + states[:, WAITING]
        row = int(totals.argmin())
        trail = self._trail.copy()
        nodes = _prune(trail, states[row : row + 1].copy())
        return Solution(self._price * int(totals[row]), trail[1:nodes, 1:].copy())


@kernel("i8(i4[:, ::1], i4[:, ::1])")
def _prune(trail: Ints, states: Ints) -> int:
    """Move the nodes that lead to `states` to the front of `trail`, and return their number.

    A node is its parent and a decision. Node 0 is the start.
    """
    # A node's entry is first a mark that it is needed, and then its new place. A parent comes
    # before its children, so it has moved by the time they do.
    places = np.zeros(len(trail), np.int32)
    kept = 1
    for row in range(len(states)):
        node = states[row, TRAIL]
        while node and not places[node]:
            places[node] = 1
            node = trail[node, 0]
    for node in range(1, len(trail)):
        if places[node]:
            trail[kept, 0] = places[trail[node, 0]]
            for field in range(1, 4):
                trail[kept, field] = trail[node, field]
            places[node] = kept
            kept = kept + 1
    for row in range(len(states)):
        states[row, TRAIL] = places[states[row, TRAIL]]
    return kept
