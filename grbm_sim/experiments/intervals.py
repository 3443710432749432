"""The mean of a few runs, with its 95% confidence interval by Student's t."""

import functools
import math
import statistics
from collections.abc import Sequence

import attrs
import numpy as np


@attrs.frozen
class Estimate:
    mean: float
    low: float
    high: float


def estimate(values: Sequence[float]) -> Estimate:
    """A single value gets an interval of no width."""
    mean = statistics.fmean(values)
    if len(values) < 2:
        return Estimate(mean, mean, mean)
    margin = t_quantile(len(values) - 1) * statistics.stdev(values) / math.sqrt(len(values))
    return Estimate(mean, mean - margin, mean + margin)


@functools.cache
def t_quantile(freedom: int) -> float:
    """Return the 97.5% quantile. With t = √freedom tan θ, the density is cos θ^(freedom - 1)."""
    edges = np.linspace(0, math.pi / 2, 100_001)
    mass = np.cumsum(np.cos((edges[:-1] + edges[1:]) / 2) ** (freedom - 1))
    return math.sqrt(freedom) * math.tan(np.interp(0.95 * mass[-1], mass, edges[1:]))
