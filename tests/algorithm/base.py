"""The base procedure and its rounding on their own, without explicit requests."""

import numpy as np

from grbm_sim.model.constants import Constants
from grbm_sim.model.problem import Model
from grbm_sim.policies.ers.base import BaseProcedure
from grbm_sim.policies.ers.rounding import Rounding


def base_procedure(b, *, epsilon=None, beta=40, jump=None, strategies=0, seed=0):
    constants = Constants.of(Model(1, b), epsilon=epsilon, beta=beta, gamma=1, volume=1, jump=jump)
    return BaseProcedure(constants, Rounding(beta, strategies, np.random.default_rng(seed).random))


def ticks(base):
    """Restore the constraint, and yield each color's window and change on the way."""
    while base.violated():
        base.recap()
        base.advance(None)
        for window in base.due():
            yield window, base.update(window)


def random_colors(seed, items, colors):
    rng = np.random.default_rng(seed)
    return [f"c{int(number)}" for number in colors * rng.random(items) ** 2]
