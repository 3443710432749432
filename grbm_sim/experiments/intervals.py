"""The mean of a few runs, with its 95% confidence interval by Student's t."""

import functools
import itertools
import math
import statistics
from collections.abc import Mapping, Sequence
from typing import Any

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


def waits(rows: Sequence[Mapping[str, Any]]) -> dict[str, float | None]:
    """Return the mean over some runs of their mean and p99 waiting, from flat figures."""
    means = {}
    for unit, figure in itertools.product(("steps", "time"), ("mean", "p99")):
        values = [row.get(f"waiting_{unit}_{figure}") for row in rows]
        known = [value for value in values if value is not None]
        means[f"{figure}_wait_{unit}"] = (
            statistics.fmean(known) if len(known) == len(rows) else None
        )
    return means
