"""Arrival times at a fixed or Poisson rate. The first item comes at time 0."""

from collections.abc import Iterable, Iterator
from typing import Any

from grbm_sim.model.problem import Arrival
from grbm_sim.model.randomness import Stream, stream


def paced(items: Iterable[Any], rate: float, poisson: bool, seed: int) -> Iterator[Arrival]:
    """Give the items new times. They draw from a stream of their own, so no color changes."""
    rng = stream(seed, Stream.TIMING)
    time = 0.0
    for index, item in enumerate(items, 1):
        if isinstance(item, Arrival):
            yield Arrival(item.color, time, item.service_time)
        else:
            yield Arrival(item, time)
        if poisson:
            time += rng.exponential(1 / rate)
        else:
            time = index / rate  # a sum of gaps would gather rounding errors
