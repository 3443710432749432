"""What the plot of an experiment shows, apart from how it is drawn."""

from collections.abc import Mapping, Sequence
from typing import Any

import attrs

from grbm_sim.model.errors import InputError, did_you_mean, quoted


@attrs.frozen
class Point:
    """A value with its interval, on the line called `series`. A `note` is written beside it."""

    series: str
    x: Any
    y: float
    low: float
    high: float
    note: str = ""


@attrs.frozen
class Chart:
    """What a result's plot shows. `band` is the optimum's bracket, where it has just one."""

    title: str
    x_label: str
    y_label: str
    points: list[Point]
    band: tuple[int, int] | None = None


_WAITS = {"p99": "p99_wait", "mean": "mean_wait"}


def waiting_of(rows: Sequence[Mapping[str, Any]], against: str) -> tuple[str, str]:
    """Return the column and the label of a waiting figure: in time if all rows have any."""
    if against not in _WAITS:
        hint = did_you_mean(against, _WAITS)
        raise InputError(f"cost cannot be drawn against {quoted(against)}. {hint}")
    unit = "steps" if any(row["mean_wait_time"] is None for row in rows) else "time"
    return f"{_WAITS[against]}_{unit}", f"{against} waiting, in {unit}"
