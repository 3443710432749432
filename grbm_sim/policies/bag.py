"""The former place of `Bag`, from which `ers.phases` imports it."""

from grbm_sim.policies.structures.bag import Bag

__all__ = ["Bag"]
