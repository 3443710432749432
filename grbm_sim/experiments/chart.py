"""The points and labels of an experiment's chart. `viewer.plots` draws them."""

from collections.abc import Mapping, Sequence
from typing import Any

import attrs

from grbm_sim.model.errors import InputError, did_you_mean, quoted


@attrs.frozen
class Point:
    """One point of a chart.

    Attributes:
        series: The name of the line that it is on.
        x: Its place on the x axis: a number or a label.
        y: Its value.
        low: The lower end of the value's interval.
        high: The upper end.
        note: A text to write beside it.
    """

    series: str
    x: Any
    y: float
    low: float
    high: float
    note: str = ""


@attrs.frozen
class Chart:
    """What `plot` draws for a result.

    Attributes:
        title: The chart's title.
        x_label: The label of the x axis.
        y_label: The label of the y axis.
        points: The points of all lines.
        band: The lower and upper bound on the optimum, if all points share them. Otherwise None.
        log_y: Whether the y axis is logarithmic.
    """

    title: str
    x_label: str
    y_label: str
    points: list[Point]
    band: tuple[int, int] | None = None
    log_y: bool = False


_AGAINST = ("p99", "mean", "moving-time")


def x_axis(rows: Sequence[Mapping[str, Any]], against: str) -> tuple[str, str]:
    """Return the column and the label of the figure that cost is drawn `against`.

    Waiting is in time if all rows have any, and else in steps.
    """
    name = against.replace("_", "-")
    if name not in _AGAINST:
        hint = did_you_mean(against, _AGAINST)
        raise InputError(f"cost cannot be drawn against {quoted(against)}. {hint}")
    if name == "moving-time":
        if any(row["moving_time"] is None for row in rows):
            raise InputError("these runs have no moving time. Give --move-time or --move-times.")
        return "moving_time", "moving time"
    unit = "steps" if any(row["mean_wait_time"] is None for row in rows) else "time"
    return f"{name}_wait_{unit}", f"{name} waiting, in {unit}"
