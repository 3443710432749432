"""The points and labels of an experiment's chart. `viewer.drawing` draws them."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

import attrs

from grbm_sim.common.errors import InputError, did_you_mean, quoted
from grbm_sim.workloads.workload import Workload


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
        setting: What all points share, such as "k=1, b=8, block cost 1".
        bars: What the points' intervals are, such as "95% interval of the mean over 5 seeds".
        baseline_at: The y at which a line stands for the baseline, such as 0 for differences.
        below: A second chart to draw under this one, or None.
    """

    title: str
    x_label: str
    y_label: str
    points: list[Point]
    band: tuple[float, float] | None = None
    log_y: bool = False
    setting: str = ""
    bars: str = ""
    baseline_at: float | None = None
    below: "Chart | None" = None

    @property
    def is_numeric(self) -> bool:
        """Whether every x is a number, and none a label."""
        return all(type(point.x) in (int, float) for point in self.points)

    def panels(self) -> list["Chart"]:
        """Return this chart and those below it."""
        if self.below is None:
            return [self]
        return [self, *self.below.panels()]

    def series(self) -> dict[str, list[Point]]:
        """Return the points of each line, by its name."""
        lines: dict[str, list[Point]] = {}
        for point in self.points:
            lines.setdefault(point.series, []).append(point)
        return lines


def title_of(workload: Workload) -> str:
    """Return a source's name for a figure, in which files are named without their folders."""
    title = workload.label
    for file in workload.files:
        title = title.replace(file, os.path.basename(file))
    return title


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
