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
    """A mean, and the two ends of its 95% confidence interval."""

    mean: float
    low: float
    high: float


def estimate(values: Sequence[float]) -> Estimate:
    """Return the mean of `values` with its interval, which has no width for a single value."""
    mean = statistics.fmean(values)
    if len(values) < 2:
        return Estimate(mean, mean, mean)
    margin = t_quantile(len(values) - 1) * statistics.stdev(values) / math.sqrt(len(values))
    return Estimate(mean, mean - margin, mean + margin)


def paired_difference(costs: Sequence[float], baseline: Sequence[float]) -> dict[str, float | None]:
    """Return the mean of cost less baseline, where the two at each place are of the same input.

    Taking each difference first cancels how hard an input is. So this interval is often far
    narrower than those of the two costs. One pair has no interval.
    """
    found = estimate([cost - other for cost, other in zip(costs, baseline, strict=True)])
    if len(costs) < 2:
        return {"difference": found.mean, "difference_low": None, "difference_high": None}
    return {"difference": found.mean, "difference_low": found.low, "difference_high": found.high}


@functools.cache
def t_quantile(freedom: int) -> float:
    """Return the 97.5% quantile of Student's t with these degrees of freedom.

    It integrates the density, which with t = √freedom tan θ is proportional to cos θ^(freedom - 1).
    """
    edges = np.linspace(0, math.pi / 2, 100_001)
    mass = np.cumsum(np.cos((edges[:-1] + edges[1:]) / 2) ** (freedom - 1))
    return math.sqrt(freedom) * math.tan(np.interp(0.95 * mass[-1], mass, edges[1:]))


def time_figures(rows: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    """Return the means of some runs' waiting and moving time, and whether any was overloaded."""
    columns = {
        f"{figure}_wait_{unit}": f"waiting_{unit}_{figure}"
        for unit, figure in itertools.product(("steps", "time"), ("mean", "p99"))
    }
    columns["moving_time"] = "moving_time"
    figures: dict[str, Any] = dict.fromkeys([*columns, "overloaded"])
    for name, column in columns.items():
        values: list[Any] = [row.get(column) for row in rows]
        if None not in values:  # a mean over only some of the runs would mislead
            figures[name] = statistics.fmean(values)
    verdicts = [row["overloaded"] for row in rows if row.get("overloaded") is not None]
    if verdicts:
        figures["overloaded"] = any(verdicts)
    return figures
