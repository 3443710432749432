"""What the plot of an experiment shows, apart from how it is drawn."""

from typing import Any

import attrs


@attrs.frozen
class Point:
    """A value with its interval, on the line called `series`."""

    series: str
    x: Any
    y: float
    low: float
    high: float


@attrs.frozen
class Chart:
    """What a result's plot shows. `band` is the optimum's bracket, where it has just one."""

    title: str
    x_label: str
    y_label: str
    points: list[Point]
    band: tuple[int, int] | None = None
