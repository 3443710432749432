"""Arrival times at a fixed or Poisson rate. The first item comes at time 0."""

from collections.abc import Iterable, Iterator
from typing import Any

from grbm_sim.model.problem import Arrival
from grbm_sim.model.randomness import Stream, stream


def paced(items: Iterable[Any], rate: float, poisson: bool, seed: int) -> Iterator[Arrival]:
    """Give the items new times. They draw from a stream of their own, so no color changes."""
    rng, time = stream(seed, Stream.TIMING), 0.0
    for index, item in enumerate(items, 1):
        if isinstance(item, Arrival):
            yield Arrival(item.color, time, item.service_time)
        else:
            yield Arrival(item, time)
        time = time + rng.exponential(1 / rate) if poisson else index / rate
