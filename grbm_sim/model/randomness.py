"""The independent random streams of one seed."""

import enum

import numpy as np


class Stream(enum.IntEnum):
    """The users of random numbers. These values decide all seeded results. Never change them."""

    WORKLOAD = 0
    POLICY = 1
    TIMING = 2
    SEARCH = 3


def stream(seed: int, owner: Stream) -> "np.random.Generator":
    """Return the generator that `owner` draws from under `seed`."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(int(owner),)))
