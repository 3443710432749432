"""The lower bound: the flow LP, with its buffer and server rows priced instead of enforced.

Each color is a path through the states "h items held" and "has a server". With a price on each
step's buffer space and servers, the colors are independent shortest paths. Their total, less the
price of b slots and k servers, is a lower bound for any prices, so the search may stop at any time.
"""

import math

import numpy as np
from numpy.typing import NDArray

from grbm_sim.model.problem import Model
from grbm_sim.offline.windows import Window

Floats = NDArray[np.float64]

SERVER = -1  # the last row of a table; row h is "h items held"

_HOTTEST, _COLDEST, _COOLING = 0.04, 0.0035, 0.96  # much colder, and the weights underflow
_RATE, _MOMENTUM = 0.15, 0.93
_ENOUGH_ROUNDS = 600


class Relaxation:
    """One window's prices, and the best bound that they have given.

    The prices climb a smoothed bound, in which a color takes every path with a probability that
    falls with its cost at a temperature. That has a gradient, and climbs far faster than the
    subgradient method does on the true bound.
    """

    def __init__(self, window: Window, model: Model) -> None:
        self.window, self.model = window, model
        steps = len(window.items)
        self.capacity = np.array([model.buffer, model.servers], dtype=float)
        self._log_prices = np.log(np.tile(0.5 / self.capacity / self.capacity.sum(), (steps, 1)))
        self._velocity = np.zeros((steps, 2))
        self._usage = np.zeros((window.most_held + 2, 2))  # what each state takes of each resource
        self._usage[:SERVER, 0], self._usage[SERVER, 1] = range(window.most_held + 1), 1
        self.rounds = 0
        self.bound = 0.0
        self.prices: Floats = np.exp(self._log_prices)

    @property
    def converged(self) -> bool:
        return self.rounds >= _ENOUGH_ROUNDS

    def _ends(self) -> tuple[Floats, Floats]:
        """Return what each color pays to start in each state, and to end in it."""
        shape = (len(self._usage), len(self.window.colors))
        start, end = np.full(shape, np.inf), np.zeros(shape)
        start[0], start[SERVER, self.window.earlier] = 0, 0
        end[1:SERVER] = np.logical_not(self.window.later)
        return start, end

    def costs_to_go(self, prices: Floats) -> Floats:
        """Return, for each step from 0, each state and color, the cheapest path after that step."""
        items, rents = self.window.items, (prices @ self._usage.T)[:, :, None]
        table = np.empty((len(items) + 1, len(self._usage), len(self.window.colors)))
        table[-1] = self._ends()[1]
        for step in range(len(items) - 1, -1, -1):
            color, before, stay = items[step], table[step], table[step + 1] + rents[step]
            serve = stay[SERVER] + 1
            if self.model.block_cost == 1:
                np.minimum(serve, stay[0] + 1, out=serve)
            np.minimum(stay, serve, out=before)
            np.minimum(stay[SERVER], stay[0], out=before[SERVER])
            before[:-2, color] = before[1:-1, color]
            # A hit causes no overflow, so the server that takes it stays for the step.
            before[-2, color], before[SERVER, color] = serve[color], stay[SERVER, color]
        return table

    def certify(self) -> None:
        """Work out the true bound of the present prices, and keep them if it is the best."""
        prices = np.exp(self._log_prices)
        paths = (self.costs_to_go(prices)[0] + self._ends()[0]).min(axis=0).sum()
        bound = float(paths - (prices @ self.capacity).sum())
        if bound > self.bound:
            self.bound, self.prices = bound, prices

    def improve(self) -> None:
        """Raise the prices where the colors want more than there is, and lower the others."""
        temperature = max(_COLDEST, _HOTTEST * _COOLING**self.rounds)
        self.rounds += 1
        ahead = self._log_prices + _MOMENTUM * self._velocity
        with np.errstate(all="ignore"):  # a lost gradient slows the climb, and spoils no bound
            excess = self._demand(np.exp(ahead), temperature) / self.capacity - 1
        push = np.clip(np.nan_to_num(excess), -1, 1) * _RATE * (temperature / _HOTTEST)
        self._velocity = _MOMENTUM * self._velocity + push
        self._log_prices = np.clip(self._log_prices + self._velocity, -16, 0)

    def _demand(self, prices: Floats, temperature: float) -> Floats:
        """Return the expected use of buffer and servers at each step, by forward-backward."""
        items = self.window.items
        weights = np.exp(np.maximum(prices @ self._usage.T / -temperature, -300))[:, :, None]
        start, end = (np.exp(-cost / temperature) for cost in self._ends())
        enter = np.zeros(len(self._usage))  # the weight of an operation, by the state it leads to
        enter[SERVER] = math.exp(-1 / temperature)
        enter[0] = enter[SERVER] * (self.model.block_cost == 1)

        after = np.empty((len(items), *end.shape))
        back = end
        for step in range(len(items) - 1, -1, -1):
            color, stay = items[step], np.multiply(back, weights[step], out=after[step])
            stay /= stay[0] + stay[SERVER]
            serve = enter @ stay
            back = stay + serve
            back[SERVER] = 1.0
            back[:-2, color] = back[1:-1, color]
            back[-2, color], back[SERVER, color] = serve[color], stay[SERVER, color]

        front, held = start, np.ones(len(self._usage))
        held[SERVER], entered = 0, enter[:, None]
        for step, color in enumerate(items):
            served = entered * (held @ front)
            front[1:SERVER, color] = front[:-2, color]
            front[0] += front[SERVER]
            front[0, color] = 0
            front += served
            after[step] *= front
            front *= weights[step]
            front /= front.max(axis=0)
        after /= after.sum(axis=1, keepdims=True)
        demand: Floats = after.sum(axis=2) @ self._usage
        return demand
