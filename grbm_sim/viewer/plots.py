"""`plot`: a comparison or a sweep as a chart, in one HTML file that works offline."""

import html
import itertools
import math
from typing import Any, Protocol

from grbm_sim.experiments.chart import Chart
from grbm_sim.files.output import write_file
from grbm_sim.files.paths import PathLike
from grbm_sim.viewer.palette import HUES

_SYMBOLS = ("circle", "square", "diamond", "triangle-up", "x", "triangle-down", "star")
_SIDES = ("bottom left", "top right", "top left", "bottom right")  # of the notes


class Charted(Protocol):
    """A result that `plot` can draw."""

    def chart(self, against: str | None = None) -> Chart:
        """Return the points and labels to draw."""


def plot(
    result: Charted, output: PathLike, *, against: str | None = None, force: bool = False
) -> None:
    """Write a chart of a comparison or a sweep, with 95% intervals, as one HTML file.

    Args:
        result: What `compare` or `sweep` returned.
        output: The HTML file to write. It needs no network.
        against: Draw cost against "mean" waiting, its 99th percentile "p99", or "moving-time".
            By default the x axis has a comparison's policies, or a sweep's first numeric axis.
        force: Overwrite `output` if it exists.

    Raises:
        InputError: `against` is unknown, or the runs lack that figure.
        GrbmError: The output exists, or cannot be written.

    Example:
        >>> costs = grbm_sim.sweep("(a b c)*9", {"buffer": [1, 2, 4]}, workers=0)
        >>> grbm_sim.plot(costs, "costs.html")
    """
    import plotly.graph_objects as go

    chart, figure = result.chart(against), go.Figure()
    xs = [point.x for point in chart.points]
    numeric = all(type(x) in (int, float) for x in xs)
    styles = zip(itertools.cycle(HUES.values()), itertools.cycle(_SYMBOLS), itertools.cycle(_SIDES))
    for name in dict.fromkeys(point.series for point in chart.points):
        points = [point for point in chart.points if point.series == name]
        if numeric and against is None:
            points.sort(key=lambda point: point.x)
        hue, symbol, side = next(styles)
        figure.add_scatter(
            name=_text(name),
            showlegend=bool(name),
            x=[point.x if numeric else _text(point.x) for point in points],
            y=[point.y for point in points],
            mode="lines+markers+text" if numeric else "markers",
            hovertext=[_text(point.note) for point in points],
            text=[_text(point.note.partition("=")[2]) for point in points],
            textposition=side,
            cliponaxis=False,
            textfont={"color": hue},
            marker={"color": hue, "symbol": symbol, "size": 9},
            error_y={
                "array": [point.high - point.y for point in points],
                "arrayminus": [point.y - point.low for point in points],
            },
        )
    if chart.band is not None:
        lower, upper = chart.band
        note = f"optimum: {lower}" + ("" if lower == upper else f" to {upper}")
        figure.add_hrect(lower, upper, fillcolor="gray", opacity=0.4, annotation_text=note)
    doubling = numeric and bool(xs) and 0 < 8 * min(xs) <= max(xs)
    x_axis: dict[str, Any] = {"type": "log" if doubling else "linear" if numeric else "category"}
    axis = chart.points[0].note.partition("=")[0] if chart.points else ""
    noted = f", with {axis} beside each point" if axis else ""
    figure.update_layout(
        template="plotly_white",
        title=_text(chart.title + noted),
        xaxis={
            "title": _text(chart.x_label),
            **x_axis,
            "tickvals": (_round_values(xs) if against else sorted(set(xs))) if doubling else None,
        },
        yaxis={
            "title": chart.y_label,
            "rangemode": "tozero",
            "type": "log" if chart.log_y else "linear",
        },
    )
    page = figure.to_html(include_plotlyjs=True, div_id="plot", config={"displaylogo": False})
    write_file(output, [page.encode(errors="replace")], force)


def _round_values(xs: list[float]) -> list[float]:
    powers = range(math.floor(math.log10(min(xs))), math.ceil(math.log10(max(xs))) + 1)
    return [digit * 10.0**power for power in powers for digit in (1, 2, 5)]


def _text(value: object) -> str:
    """Escape a label, since Plotly reads some HTML in it."""
    return html.escape(str(value), quote=False)
