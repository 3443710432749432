"""Draws a `Chart` as a matplotlib figure, one column wide and legible in gray.

It does not use pyplot, so it needs no display and leaves the user's own figures alone.
"""

import itertools
import textwrap
from collections.abc import Iterator
from typing import Any

from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure

from grbm_sim.common.table import cell_text
from grbm_sim.experiments.chart import Chart, Point
from grbm_sim.files.safe_text import safe
from grbm_sim.viewer.chart_figure import ChartFigure, our_style
from grbm_sim.viewer.palette import HUES

_WIDTH = 3.4  # inches: one column of a paper that has two
_LINE = 0.15  # inches for a line of text
_PLOT_HEIGHT = 1.9  # inches, for a chart with two numeric axes
_TITLE_COLUMNS = 46  # the characters that fit on a line
_CAPTION_COLUMNS = 54
_LABEL_COLUMNS = 22
_MOST_TITLE_LINES = 4
_MOST_TICKS = 8
_LOG_SPAN = 8  # an axis is logarithmic if its largest value is this many times its smallest

# Lines differ in marker and dashes as well as in hue, so that they stay apart in gray.
_COLORS = [HUES[name] for name in ("blue", "red", "green", "purple", "orange", "pink")]
_MARKERS = "os^Dvx*"
_DASHES = ("-", "--", ":", "-.")
_NOTE_SIDES: tuple[dict[str, Any], ...] = (
    {"xytext": (-2, -3), "horizontalalignment": "right", "verticalalignment": "top"},
    {"xytext": (2, 3), "horizontalalignment": "left", "verticalalignment": "bottom"},
)


def draw(chart: Chart, caption: str | None = None) -> Figure:
    """Return the figure of a chart: its title, its panels, and a caption under them.

    The caption is by default that of `caption_of`.
    """
    panels = chart.panels()
    title = _wrap(chart.title, _TITLE_COLUMNS, _MOST_TITLE_LINES)
    caption = _wrap(caption_of(chart) if caption is None else caption, _CAPTION_COLUMNS)
    heights = [_measure_height(panel) for panel in panels]
    text_lines = len(title.splitlines()) + len(caption.splitlines())
    size = (_WIDTH, sum(heights) + _LINE * (text_lines + 1))

    with our_style():
        figure = ChartFigure(figsize=size, layout="constrained")
        if title:
            figure.suptitle(title, fontsize=8.5)
        if caption:
            figure.supxlabel(caption, x=0.02, horizontalalignment="left", fontsize=7)
        grid = figure.add_gridspec(len(panels), 1, height_ratios=heights)
        for row, panel in enumerate(panels):
            axes = figure.add_subplot(grid[row])
            if panel.is_numeric:
                _draw_lines(axes, panel)
            else:
                _draw_rows(axes, panel)
            _add_legend(axes, list(panel.series()))
    return figure


def caption_of(chart: Chart) -> str:
    """Return the sentences that state a chart's setting, and what its marks mean."""
    sentences = [chart.setting]
    points = [point for panel in chart.panels() for point in panel.points]
    if chart.bars and any(map(_has_bar, points)):
        sentences.append(f"Bars: {chart.bars}")
    if chart.band is not None:
        lower, upper = map(cell_text, chart.band)
        if lower == upper:
            sentences.append(f"Gray line: the optimum, {lower}")
        else:
            sentences.append(f"Gray band: bounds on the optimum, {lower} to {upper}")
    if points and points[0].note:
        sentences.append(f"Beside each point: {points[0].note.partition('=')[0]}")
    return " ".join(f"{sentence}." for sentence in sentences if sentence)


def _wrap(text: object, columns: int, most_lines: int | None = None) -> str:
    return textwrap.fill(safe(str(text)), columns, max_lines=most_lines, break_on_hyphens=False)


def _has_bar(point: Point) -> bool:
    return point.low < point.high


def _row_labels(chart: Chart) -> dict[Any, str]:
    return {point.x: _wrap(point.x, _LABEL_COLUMNS) for point in chart.points}


def _measure_height(chart: Chart) -> float:
    """Return the inches that a panel needs, with its axis labels and its legend."""
    names = [_wrap(name, _TITLE_COLUMNS) for name in chart.series()]
    legend = _LINE * sum(len(name.splitlines()) for name in names)
    if chart.is_numeric:
        return _PLOT_HEIGHT + legend
    labels = _row_labels(chart).values()
    lines_a_row = max(len(names), *(len(label.splitlines()) for label in labels))
    return _LINE * (len(labels) * (lines_a_row + 0.3) + 3.5) + legend


def _cycle_styles() -> Iterator[dict[str, Any]]:
    cycles = map(itertools.cycle, (_COLORS, _MARKERS, _DASHES))
    for color, marker, dashes in zip(*cycles, strict=True):
        yield {
            "color": color,
            "marker": marker,
            "linestyle": dashes,
            "markersize": 3.5,
            "linewidth": 1,
            "capsize": 2,
        }


def _bar_lengths(points: list[Point]) -> list[list[float]] | None:
    if not any(map(_has_bar, points)):
        return None
    below = [max(0.0, point.y - point.low) for point in points]
    above = [max(0.0, point.high - point.y) for point in points]
    return [below, above]


def _draw_lines(axes: Axes, chart: Chart) -> None:
    """Draw a chart whose x values are numbers, with a line for each series."""
    note_sides = itertools.cycle(_NOTE_SIDES)
    for (name, points), style in zip(chart.series().items(), _cycle_styles(), strict=False):
        if not points[0].note:  # points with notes stay in the order of what the notes name
            points = sorted(points, key=lambda point: point.x)
        xs = [point.x for point in points]
        ys = [point.y for point in points]
        axes.errorbar(xs, ys, yerr=_bar_lengths(points), label=name, **style)
        _write_notes(axes, points, color=style["color"], **next(note_sides))
    if chart.band is not None:
        axes.axhspan(*chart.band, facecolor="0.85", edgecolor="0.6", zorder=0)
    _set_up_x(axes, chart)
    _set_up_y(axes, chart)
    axes.grid(axis="y")


def _write_notes(axes: Axes, points: list[Point], **style: Any) -> None:
    for point in points:
        if point.note:
            value = safe(point.note.partition("=")[2])
            place = (point.x, point.y)
            axes.annotate(value, place, textcoords="offset points", fontsize=6.5, **style)


def _set_up_x(axes: Axes, chart: Chart) -> None:
    values = sorted({point.x for point in chart.points})
    label = chart.x_label
    if values and 0 < _LOG_SPAN * values[0] <= values[-1]:
        axes.set_xscale("log")
        _tick_logarithmically(axes.xaxis, values[-1] / values[0])
        label += " (log scale)"
    if len(values) <= _MOST_TICKS and all(type(value) is int for value in values):
        axes.xaxis.set_major_locator(ticker.FixedLocator(values))
    axes.xaxis.set_major_formatter(_format_tick)
    axes.set_xlabel(_wrap(label, _TITLE_COLUMNS))


def _set_up_y(axes: Axes, chart: Chart) -> None:
    label = chart.y_label
    if chart.log_y:
        highest = max((point.high for point in chart.points), default=1)
        axes.set_yscale("log")
        axes.set_ylim(min(0.9, axes.get_ylim()[0]), max(2.2, 1.2 * highest))
        _tick_logarithmically(axes.yaxis, highest)
        label += " (log scale)"
    else:
        axes.set_ylim(0, 1.05 * axes.get_ylim()[1])
    axes.yaxis.set_major_formatter(_format_tick)
    axes.set_ylabel(_wrap(label, 30))


def _tick_logarithmically(axis: Axis, span: float) -> None:
    """Put ticks at 1, 2, 5, 10 and so on, or only at powers of ten if the `span` is wide."""
    digits = (1, 2, 5) if span < 200 else (1,)
    axis.set_major_locator(ticker.LogLocator(subs=digits))
    axis.set_minor_locator(ticker.NullLocator())


def _format_tick(value: float, _position: float) -> str:
    return cell_text(float(value)).replace("-", "−")


def _draw_rows(axes: Axes, chart: Chart) -> None:
    """Draw a chart whose x values are labels. It is turned, so that each label has a row."""
    labels = _row_labels(chart)
    row_of = {x: row for row, x in enumerate(labels)}
    series = chart.series()
    for place, (name, style) in enumerate(zip(series, _cycle_styles(), strict=False)):
        points = series[name]
        shift = 0.7 * ((place + 0.5) / len(series) - 0.5)  # the series share a row
        rows = [row_of[point.x] + shift for point in points]
        values = [point.y for point in points]
        style["linestyle"] = "none"
        axes.errorbar(values, rows, xerr=_bar_lengths(points), label=name, **style)
    if chart.band is not None:
        axes.axvspan(*chart.band, facecolor="0.85", edgecolor="0.6", zorder=0)
    axes.set_yticks(range(len(labels)), list(labels.values()), parse_math=False, usetex=False)
    axes.set_ylim(len(labels) - 0.5, -0.5)
    if chart.x_label not in ("policy", "source"):
        axes.set_ylabel(_wrap(chart.x_label, _LABEL_COLUMNS))
    _set_up_values(axes, chart)
    axes.grid(axis="x")


def _set_up_values(axes: Axes, chart: Chart) -> None:
    """Set up the horizontal axis of a turned chart."""
    label = chart.y_label
    lowest = min(point.low for point in chart.points)
    highest = max(point.high for point in chart.points)
    axes.xaxis.set_major_locator(ticker.MaxNLocator(4))
    if chart.baseline_at is not None:
        axes.axvline(chart.baseline_at, color="black", linewidth=0.8)
        axes.spines["left"].set_visible(False)  # it would pass for that line
    elif 0 < _LOG_SPAN * lowest <= highest:  # one dear policy would squeeze the others together
        axes.set_xscale("log")
        _tick_logarithmically(axes.xaxis, highest / lowest)
        label += " (log scale)"
    else:
        axes.set_xlim(0, 1.03 * axes.get_xlim()[1])
    axes.xaxis.set_major_formatter(_format_tick)
    axes.set_xlabel(_wrap(label, 30))


def _add_legend(axes: Axes, names: list[str]) -> None:
    """Name the series above the axes, where the legend hides no point."""
    lines = {name: line for name, line in zip(names, axes.containers, strict=True) if name}
    if not lines:
        return
    placeholders = ["name"] * len(lines)  # matplotlib may leave out a name that starts with _
    legend = axes.legend(
        list(lines.values()),
        placeholders,
        loc="lower left",
        bbox_to_anchor=(0, 1),
        borderpad=0,
        handlelength=3,
    )
    for text, name in zip(legend.get_texts(), lines, strict=True):
        text.set_text(_wrap(name, 34))
