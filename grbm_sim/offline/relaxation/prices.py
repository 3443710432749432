"""The lower bound: a Lagrangian relaxation, which prices the buffer and the servers.

The colors interact only by sharing b slots and k servers. So drop those two limits, and instead
charge a price for each slot and each server that is in use in each step. Every color can then be
served on its own, as cheaply as possible: a shortest path through the states "h items held" and
"has a server". A real schedule never uses more than b slots and k servers. So for any prices,

    the optimum >= the sum of the cheapest paths - the price of b slots and k servers in all steps.

For example, take `a b a b` with no server and b = 1. Let a slot cost 1 at the end of step 2, and
nothing at other times. Color a can have two block operations, or hold its first item through step 2
and have one. Either way it pays 2, and so does b. The bound is 2 + 2 - 1 = 3, which is the optimum:
only one of the two colors can wait in the slot.

`Ascent` looks for the prices with the highest bound, and may be stopped at any time. It works in
floating point, but only proposes prices: `Relaxation.costs_to_go` computes their bound in integers.
Bounds here count operations. The best bound is that of a linear program in which each color is a
unit of flow, which results call the *flow LP*.
"""

import math
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import attrs
import numpy as np

from grbm_sim.common.countdown import Countdown
from grbm_sim.model.problem import Model
from grbm_sim.offline.bracket import Ints, may_block
from grbm_sim.offline.relaxation import color_paths
from grbm_sim.offline.relaxation.color_paths import SERVER, SLOT, SLOT_TWICE, Floats, Longs
from grbm_sim.offline.relaxation.table_rows import lay_out

_HOTTEST = 0.07
_COLDEST = 0.003
_RATE = 6.0  # for a temperature of 1
_MOMENTUM = 0.94
_SAMPLE = 20  # one item in so many is the sample
_SAMPLE_ROUNDS = 20
_RETIMING = 3  # a round works out the moves for one in so many states


@attrs.frozen
class CostsToGo:
    """The cost of the cheapest path from each state under some prices, and the `bound` they give.

    The arrays are laid out as `color_paths` says, and an operation costs `unit` in them.
    """

    sums: Longs
    moves: Ints
    table: Longs
    unit: int
    bound: Fraction


class Relaxation:
    """An input's paths, with at most `most_counts` states for held items at each arrival."""

    def __init__(self, items: Ints, model: Model, most_counts: int) -> None:
        self.items = items
        self.model = model
        self.layout = lay_out(items, model.buffer, most_counts)

    def sums(self, prices: Floats) -> tuple[Longs, int]:
        """Return the prices' prefix sums as integers, and what an operation costs on their scale.

        The scale is the finest on which nothing can overflow. `prices` has a row for slots and a
        row for servers. Each price is cut to lie between 0 and 1.
        """
        steps = len(self.items)
        model = self.model
        prices = np.fmin(np.fmax(prices, 0), 1)  # these two turn NaN into a number
        length = steps + model.buffer + 2
        largest = (length + model.servers) * (float(prices.sum()) + 1)
        unit = 2 ** int(59 - math.log2(largest))
        sums = np.zeros((length, 3), np.int64)
        sums[1 : steps + 1, :2] = prices.T * unit
        np.cumsum(sums[:, :2], axis=0, out=sums[:, :2])
        np.cumsum(sums[:-1, SLOT], out=sums[1:, SLOT_TWICE])
        return sums, unit

    def moves(self, sums: Longs) -> Ints:
        """Return the best step for a server to come, for each way to go on and each state."""
        steps = np.arange(len(self.items) + 1, dtype=np.int32)
        at_once = np.repeat(steps, np.diff(self.layout.rows))
        moves = np.tile(at_once, (1 if may_block(self.model) else 2, 1))
        self.retime(moves, sums, first=1, stride=1)
        return moves

    def retime(self, moves: Ints, sums: Longs, first: int, stride: int) -> None:
        """Update the moves of every `stride`th state. With b + 1 items a server comes at once."""
        if self.model.servers:
            states = np.arange(first, np.sum(self.layout.counts <= self.model.buffer), stride)
            color_paths.time_moves(self.layout.arrays, sums, states, moves)

    def costs_to_go(self, prices: Floats) -> CostsToGo:
        """Return every color's cheapest path under `prices`, computed exactly."""
        (sums, unit) = self.sums(prices)
        model = self.model
        layout = self.layout
        moves = self.moves(sums)
        table = np.empty(layout.rows[-1], np.int64)
        color_paths.fill_costs_to_go(
            layout.arrays,
            sums,
            moves,
            unit=unit,
            servers=model.servers,
            buffer=model.buffer,
            table=table,
        )
        total = int(table[layout.rows[layout.firsts] + 1].sum())
        capacity = model.buffer * int(sums[-1, SLOT]) + model.servers * int(sums[-1, SERVER])
        return CostsToGo(sums, moves, table, unit, Fraction(total - capacity, unit))


class Ascent:
    """A search for the prices with the highest bound, by gradient ascent on a smoothed bound.

    In the smoothed bound, a color takes every path, with a probability in proportion to exp(-cost /
    temperature). Its gradient is the expected use of slots and servers, less their number.
    Following that is far faster than the subgradient method is on the true bound.
    """

    def __init__(self, relaxation: Relaxation, prices: Floats) -> None:
        self._relaxation = relaxation
        model = relaxation.model
        steps = len(relaxation.items)
        cells = relaxation.layout.rows[-1]
        self._capacity = _capacity(model)
        self._log_prices = np.log(prices)
        self._velocity = np.zeros((2, steps))
        self._moves = relaxation.moves(relaxation.sums(self.prices)[0])
        self._table = np.empty(cells)
        self._shares = np.empty((cells, 2), np.float32)
        self._rounds = 0

    @property
    def prices(self) -> Floats:
        """The current prices: a row for slots, a row for servers, and a column for each step."""
        prices: Floats = np.exp(self._log_prices)
        return prices

    def cool(self, rounds: int, seconds: float) -> Iterator[int]:
        """Improve the prices while the temperature falls, and yield the rounds done after each.

        It takes `rounds` rounds, or fewer and larger drops in temperature if `seconds` are too few.
        """
        countdown = Countdown(seconds)
        done = 0
        cooled = 0.0
        while cooled < 1 and seconds > 0:
            self._climb(_HOTTEST * (_COLDEST / _HOTTEST) ** cooled)
            done += 1
            yield done
            cooled = max(done / rounds, countdown.elapsed * (done + 1) / done / seconds)

    def _climb(self, temperature: float) -> None:
        """Raise the prices where demand is too high, and lower the rest."""
        self._velocity *= min(_MOMENTUM, self._rounds / (self._rounds + 3))  # Nesterov's
        demand = self.demand(np.exp(self._log_prices + self._velocity), temperature)
        self._velocity += np.clip(demand / self._capacity - 1, -1, 1) * (_RATE * temperature)
        self._log_prices = np.clip(self._log_prices + self._velocity, -24, 0)
        self._rounds += 1

    def demand(self, prices: Floats, temperature: float) -> Floats:
        """Return the expected use of slots and of servers in each step."""
        relaxation = self._relaxation
        moves = self._moves
        steps = len(relaxation.items)
        layout = relaxation.layout.arrays
        model = relaxation.model
        sums, unit = relaxation.sums(prices)
        relaxation.retime(moves, sums, 1 + self._rounds % _RETIMING, _RETIMING)
        flows: dict[str, Any] = {
            "table": self._table,
            "shares": self._shares,
            "merged": np.zeros(steps, np.float32),
            "live": np.zeros(steps + 1, np.int32),
        }
        paid = np.zeros(sums.shape)
        color_paths.share_out(
            layout,
            sums,
            moves,
            unit=unit,
            servers=model.servers,
            buffer=model.buffer,
            temperature=temperature,
            **flows,
        )
        color_paths.gather_demand(layout, moves, buffer=model.buffer, demand=paid, **flows)
        # A price is in all later sums, and what is paid of them all adds up to nothing.
        paid[:, SLOT] -= np.cumsum(paid[:, SLOT_TWICE])
        return -np.cumsum(paid[:steps, :2].T, axis=1)


def _capacity(model: Model) -> Floats:
    return np.array([[model.buffer], [max(1, model.servers)]], float)


def first_prices(relaxation: Relaxation, seconds: float) -> Floats:
    """Return prices to start from, which are the same in every step.

    For a long input they are learned from a stretch in its middle, in at most `seconds`.
    """
    items = relaxation.items
    model = relaxation.model
    level = 0.5 / _capacity(model) / _capacity(model).sum()
    length = len(items) // _SAMPLE
    if length >= max(1000, 5 * model.places):
        sample = items[len(items) // 2 :][:length]
        small = Relaxation(sample, model, len(relaxation.layout.counts) - 1)
        ascent = Ascent(small, np.tile(level, length))
        for _ in ascent.cool(_SAMPLE_ROUNDS, seconds):
            level = ascent.prices.mean(axis=1, keepdims=True)
    return np.tile(level, len(items))
