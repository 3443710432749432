"""The mean of a few runs, with its 95% confidence interval by Student's t."""

import functools
import itertools
import math
import statistics
from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import numpy as np

# So many equal differences are evidence. If both signs were equally likely, the chance that six
# have the same sign would be 3%, and that five have it, 6%.
FEWEST_EQUAL = 6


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


def paired_figures(
    costs: Sequence[float], baseline: Sequence[float], with_intervals: bool = True
) -> dict[str, float | None]:
    """Return how `costs` differ from those of a `baseline`, on the same input at each place.

    `difference` is the mean of cost less baseline. Taking each difference first cancels how hard an
    input is, so its interval is often far narrower than those of the two costs. `relative` is the
    geometric mean of cost over baseline, in which a large input counts no more than a small one.
    """
    pairs = list(zip(costs, baseline, strict=True))
    differences = [cost - other for cost, other in pairs]
    logarithms = [math.log(cost / other) for cost, other in pairs]

    figures: dict[str, float | None] = {}
    for name, values, undo in (
        ("difference", differences, float),
        ("relative", logarithms, math.exp),
    ):
        found = estimate(values)
        figures |= {name: undo(found.mean), f"{name}_low": None, f"{name}_high": None}
        if with_intervals and _shows_spread(values):
            figures |= {f"{name}_low": undo(found.low), f"{name}_high": undo(found.high)}
    return figures


def paired_with_itself() -> dict[str, float | None]:
    """Return the `paired_figures` of the baseline, which is the same as itself on any input."""
    return paired_figures([1] * FEWEST_EQUAL, [1] * FEWEST_EQUAL)


def _shows_spread(values: Sequence[float]) -> bool:
    """Tell whether these values can stand for how others would vary.

    A few that are equal would give an interval of no width, though they are often equal by chance.
    """
    are_equal = math.isclose(min(values), max(values), abs_tol=1e-12)
    return not are_equal or len(values) >= FEWEST_EQUAL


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
