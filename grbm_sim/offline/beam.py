"""The upper bound: a beam search, steered by the relaxation's costs to go."""

import time

import attrs
import numpy as np
from numpy.typing import NDArray

from grbm_sim.model.problem import Model
from grbm_sim.offline.bracket import BLOCK, UNPLACED, Decision, Solution
from grbm_sim.offline.relaxation import SERVER, Floats, Relaxation

Ints = NDArray[np.int32]

_DONORS = 3  # how many of a state's servers are tried for a move
_KEPT = -3  # in place of a donor: the state did not overflow


@attrs.define
class Beam:
    """The states that are kept, one row each: a color's items held, or SERVER.

    A state's estimate is its cost plus its colors' costs to go. Less the price of the capacity
    that is still ahead, that bounds every schedule through it from below. States that cannot cost
    less than `to_beat` are dropped, and if no others ever were (`complete`), the search is exact.
    """

    model: Model
    width: int
    to_beat: float
    complete: bool = True
    _colors: list[int] = attrs.Factory(list)
    _states: Ints = attrs.Factory(lambda: np.zeros((1, 0), np.int32))
    _costs: Ints = attrs.Factory(lambda: np.zeros(1, np.int32))
    _sizes: Ints = attrs.Factory(lambda: np.zeros(1, np.int32))
    _history: list[tuple[int, list[int], Ints]] = attrs.Factory(list)

    def run(self, relaxations: list[Relaxation], deadline: float) -> Solution | None:
        """Return the best schedule found, or None if there is none to beat the known one."""
        if len(relaxations) > 1:  # a window's costs to go know nothing of the next
            self.to_beat, self.complete = np.inf, False
        for relaxation in relaxations:
            window = relaxation.window
            self._rearrange(window.colors)
            table = relaxation.costs_to_go(relaxation.prices)
            spent = np.cumsum(relaxation.prices @ relaxation.capacity)
            for index, color in enumerate(window.items):
                missed = self._states[:, color] != SERVER
                self._states[:, color] += missed
                self._sizes += missed
                if self._sizes.max() > self.model.buffer:
                    ceiling = self.to_beat - 1 + spent[-1] - spent[index] + 1e-6
                    self._branch(window.start + index + 1, table[index + 1], ceiling)
                if time.monotonic() > deadline:
                    self.complete = False
                    return None
                if not len(self._costs):
                    return None
        return self._best()

    def _rearrange(self, colors: list[int]) -> None:
        """Make `colors` the first columns, and keep the other colors that some state still has."""
        in_use = np.flatnonzero(self._states.any(axis=0))
        columns = {color: column for column, color in enumerate(colors)}
        targets = [columns.setdefault(self._colors[old], len(columns)) for old in in_use]
        states = np.zeros((len(self._states), len(columns)), np.int32)
        states[:, targets] = self._states[:, in_use]
        self._colors, self._states = list(columns), states

    def _branch(self, step: int, table: Floats, ceiling: float) -> None:
        estimates, choices = self._choices(table)
        order = np.flatnonzero(estimates <= ceiling)
        if len(order) > 2 * self.width:  # twice the width, as duplicates are still to go
            order = order[np.argpartition(estimates[order], 2 * self.width)[: 2 * self.width]]
            self.complete = False
        choices = choices[:, order[np.argsort(estimates[order], kind="stable")]]
        parents, colors, donors = choices
        states, acted = self._states[parents], np.flatnonzero(donors != _KEPT)
        sizes, costs = self._sizes[parents], self._costs[parents] + (donors != _KEPT)
        sizes[acted] -= states[acted, colors[acted]]
        states[acted, colors[acted]] = np.where(donors[acted] == BLOCK, 0, SERVER)
        states[donors >= 0, donors[donors >= 0]] = 0
        # Equal states have equal costs to go, so the first of them is the cheapest.
        rows = states.view(np.dtype((np.void, states.shape[1] * states.itemsize))).ravel()
        kept = np.sort(np.unique(rows, return_index=True)[1])
        self.complete &= len(kept) <= self.width
        kept = kept[: self.width]
        self._states, self._sizes, self._costs = states[kept], sizes[kept], costs[kept]
        self._history.append((step, self._colors, choices[:, kept]))

    def _choices(self, table: Floats) -> tuple[Floats, Ints]:
        """Return every successor's estimate, and its (parent, color, donor) as a column."""
        states, model = self._states, self.model
        if (
            absent := states.shape[1] - table.shape[1]
        ) > 0:  # from earlier windows: serve them soon
            waiting = np.zeros((len(table), absent))
            waiting[1:SERVER] = 1
            table = np.hstack([table, waiting])
        values = table[np.minimum(states, len(table) - 2), np.arange(states.shape[1])]
        estimates = self._costs + values.sum(axis=1)
        over = self._sizes > model.buffer
        kept = np.flatnonzero(~over)
        parents, colors = np.nonzero((states > 0) & over[:, None])
        base = estimates[parents] + 1 - values[parents, colors]

        placed = states == SERVER
        spare = (placed.sum(axis=1) < model.servers)[parents]
        losses = np.where(placed, table[0] - table[SERVER], np.inf)
        tried = min(model.servers, _DONORS)
        self.complete &= tried == model.servers or bool(spare.all())
        moved = base + table[SERVER, colors]
        options = [(moved, spare, np.full(len(parents), UNPLACED))]
        for donors in np.argsort(losses, axis=1)[parents, :tried].T:
            options.append((moved + losses[parents, donors], ~spare, donors))
        if model.block_cost == 1:
            options.append((base + table[0, colors], ~spare, np.full(len(parents), BLOCK)))
        columns = [np.stack([kept, kept * 0, kept * 0 + _KEPT])]
        columns += [np.stack([parents, colors, donors])[:, legal] for _, legal, donors in options]
        scores = [estimates[kept], *(score[legal] for score, legal, _ in options)]
        return np.concatenate(scores), np.hstack(columns).astype(np.int32)

    def _best(self) -> Solution:
        totals = self._costs + (self._states > 0).sum(axis=1)
        row = int(totals.argmin())
        cost = int(totals[row])
        decisions: list[Decision] = []
        for step, names, choices in reversed(self._history):
            row, color, donor = choices[:, row].tolist()
            if donor != _KEPT:
                decisions.append((step, names[color], names[donor] if donor >= 0 else donor))
        return Solution(cost, decisions[::-1])
