"""`plot`: a result as a figure, which it can write as PDF, SVG, PNG or HTML."""

import contextlib
import html
import os
import sys
from typing import TYPE_CHECKING, Protocol

import attrs

from grbm_sim.common.errors import InputError
from grbm_sim.common.table import html_table
from grbm_sim.common.threads import SETTINGS_LOCK
from grbm_sim.experiments.chart import Chart
from grbm_sim.files.output import refuse_overwrite, write_file
from grbm_sim.files.paths import PathLike, content_suffix

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_KINDS = {".pdf": "pdf", ".svg": "svg", ".png": "png", ".html": "html", ".htm": "html", "": "html"}
_PAGE = """\
<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{title}</title>
<style>
body {{ font-family: sans-serif; max-width: 40em; margin: 1em auto; padding: 0 1em; }}
svg {{ width: 100%; max-width: 32em; height: auto; }}
table {{ border-collapse: collapse; margin: 1em 0; }}
th, td {{ padding: 0.2em 0.6em; text-align: right; border-bottom: 1px solid #ccc; }}
</style>
{svg}
{tables}
</html>
"""


class Charted(Protocol):
    """A result that `plot` can draw."""

    def chart(self, against: str | None = None) -> Chart: ...


def plot(
    result: Charted,
    output: PathLike | None = None,
    *,
    against: str | None = None,
    title: str | None = None,
    caption: str | None = None,
    band: bool = True,
    force: bool = False,
) -> "Figure":
    """Draw a comparison, a sweep or the growth of a ratio, at the width of a paper's column.

    Args:
        result: What `compare`, `sweep` or `hunt(growth=True)` returned.
        output: A .pdf, .svg, .png or .html file to write. The last has the figure and a table of
            its points, and needs no network. Default: no file.
        against: Draw cost against "mean" waiting, its 99th percentile "p99", or "moving-time".
            By default a comparison has a row for each policy, and a sweep is drawn along its first
            numeric axis.
        title: The title, in place of the input's name. With "" there is none.
        caption: The text under the figure, in place of its setting. With "" there is none.
        band: Whether a comparison shows the bounds on the optimum. They depend on how far the
            search got in its time, so leave them out of a figure that must be reproduced.
        force: Overwrite `output` if it exists.

    Returns:
        A matplotlib `Figure`. A notebook shows it, and you can change it and call its `savefig`.

    Raises:
        InputError: The result has no chart, the file's suffix or `against` is unknown, or the runs
            lack that figure.
        GrbmError: The output exists, or cannot be written.

    Example:
        >>> costs = grbm_sim.sweep("(a b c)*9", {"buffer": [1, 2, 4]}, workers=0)
        >>> figure = grbm_sim.plot(costs, "costs.pdf")
        >>> figure.axes[0].get_xlabel()
        'buffer size, b'
    """
    if not hasattr(result, "chart"):
        raise InputError(
            "plot draws what compare, sweep or hunt(growth=True) returns, and not a "
            f"{type(result).__name__}. To see one run, give its log to view."
        )
    if output is not None:
        refuse_overwrite(output, force)
        kind_of_figure(output)
    _import_matplotlib()
    from grbm_sim.viewer.drawing import draw

    chart = result.chart(against)
    if title is not None:
        chart = attrs.evolve(chart, title=title)
    if not band:
        chart = attrs.evolve(chart, band=None)
    figure = draw(chart, caption)
    if output is not None:
        write_file(output, [_encode_file(figure, chart, kind_of_figure(output))], force)
    return figure


def _import_matplotlib() -> None:
    """Import it, which takes half a second, even if MPLBACKEND names a backend that is missing.

    A notebook sets that variable for the commands that it starts. Our figures need no backend.
    """
    with SETTINGS_LOCK:
        backend = os.environ.get("MPLBACKEND")
        if not backend or "matplotlib" in sys.modules:
            return
        del os.environ["MPLBACKEND"]
        try:
            import matplotlib
        finally:
            os.environ["MPLBACKEND"] = backend
        with contextlib.suppress(ValueError):
            matplotlib.rcParams["backend"] = backend  # as its import does, for the user's pyplot


def kind_of_figure(path: PathLike) -> str:
    """Return the format that a file's name asks for. Raises `InputError` if there is none such."""
    suffix = content_suffix(path)
    if suffix not in _KINDS:
        raise InputError(
            f"{os.fspath(path)}: a figure cannot be written as {suffix}. "
            "Name a .pdf, .svg, .png or .html file."
        )
    return _KINDS[suffix]


def _encode_file(figure: "Figure", chart: Chart, kind: str) -> bytes:
    from grbm_sim.viewer.chart_figure import encode

    if kind != "html":
        return encode(figure, kind)
    svg = encode(figure, "svg").decode()
    page = _PAGE.format(
        title=html.escape(chart.title),
        svg=svg[svg.index("<svg") :],  # without the XML prolog
        tables="\n".join(map(_tabulate_points, chart.panels())),
    )
    return page.encode(errors="replace")


def _tabulate_points(chart: Chart) -> str:
    headings = ["series", "note", chart.x_label, chart.y_label, "low", "high"]
    rows = [[p.series, p.note, p.x, p.y, p.low, p.high] for p in chart.points]
    used = [place for place in range(len(headings)) if any(row[place] != "" for row in rows)]
    cells = [[row[place] for place in used] for row in rows]
    return html_table([headings[place] for place in used], cells)
