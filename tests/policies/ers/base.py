"""The base procedure and its rounding on their own, without explicit requests."""

import attrs
import numpy as np

from grbm_sim.model.constants import Constants
from grbm_sim.model.problem import Model
from grbm_sim.policies.ers.base import BaseProcedure
from grbm_sim.policies.ers.rounding import Rounding


def base_procedure(b, *, epsilon=None, beta=40, jump=None, strategies=0, up=False, seed=0):
    given = {"epsilon": epsilon, "beta": beta, "gamma": 1, "volume": 1, "jump": jump}
    constants = Constants.of(Model(1, b), **given, strategies=strategies, round_up=up)
    constants = attrs.evolve(constants, strategies=strategies)
    return BaseProcedure(constants, Rounding(constants, np.random.default_rng(seed).random))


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
