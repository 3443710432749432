"""The commands that say how good policies are: compare and sweep."""

from pathlib import Path
from typing import Annotated, Any

import typer

import grbm_sim
from grbm_sim.cli import options as shared
from grbm_sim.cli import reports
from grbm_sim.cli.app import FAILED, command
from grbm_sim.cli.options import (
    MODEL,
    TIMING,
    TRACE,
    Force,
    Json,
    OptimumTime,
    SourceArgument,
)
from grbm_sim.cli.reports import span_text
from grbm_sim.cli.terminal import progress_bar, say, say_table, show, tell
from grbm_sim.eventlog.narrate import count
from grbm_sim.experiments.chart import x_axis
from grbm_sim.experiments.compare import MAIN_POLICIES
from grbm_sim.experiments.grid import parse_axis
from grbm_sim.files.output import refuse_overwrite
from grbm_sim.model.errors import InputError
from grbm_sim.runner.optimum import DEFAULT_TIME_LIMIT
from grbm_sim.runner.table import Table, cell_text

Against = Annotated[
    str | None,
    typer.Option(
        metavar="p99|mean|moving-time",
        help="The chart draws cost against this figure.",
    ),
]
_TIMES = {
    "mean_wait_steps": "wait, steps",
    "p99_wait_steps": "p99, steps",
    "mean_wait_time": "wait, time",
    "p99_wait_time": "p99, time",
    "moving_time": "moving time",
}


def _require_plottable(
    plot: Path | None, against: str | None, force: bool, source: SourceArgument
) -> None:
    if str(plot) == "-":
        raise InputError("the chart goes to a file, since the table takes standard output.")
    if plot is not None:
        refuse_overwrite(plot, force, source if isinstance(source, list) else [source])
    if against is not None:
        x_axis([], against)
        if plot is None:
            raise InputError("--against says what a chart shows. Add --plot FILE.html.")


@command(MODEL, TRACE, TIMING)
def compare(
    source: SourceArgument,
    policies: shared.Policies = None,
    seeds: Annotated[
        int, typer.Option(metavar="N", help="How many seeds each random policy runs under.")
    ] = 5,
    time_limit: OptimumTime = DEFAULT_TIME_LIMIT,
    plot: shared.Plot = None,
    against: Against = None,
    force: Force = False,
    as_json: Json = False,
    **options: Any,
) -> int:
    """Run several policies on one input, and set their costs beside the optimum.

    Example: grbm-sim compare tour --policy ers --policy most-common
    """
    _require_plottable(plot, against, force, source)
    with progress_bar() as progress:
        chosen = policies or MAIN_POLICIES
        result = grbm_sim.compare(
            source, chosen, seeds=seeds, time_limit=time_limit, progress=progress, **options
        )
    model = reports.model_text(result.servers, result.buffer, result.block_cost)
    best = span_text(result.lower, result.upper, 0)
    if result.limits:
        best = f"at least {result.lower:,} (its search ignores waiting limits)"
    show(
        result,
        as_json,
        [f"{result.source}: {count(result.items, 'item')}, {model}, optimum {best}"],
    )
    if not as_json:
        _say_costs(result.rows, ["policy"], [], result.limits)
    if plot is not None:
        grbm_sim.plot(result, plot, against=against, force=force)
    return 0


def _say_costs(rows: Table, keys: list[str], counts: list[str], limits: bool) -> None:
    """Print a table of mean costs. A column that no row has anything for is left out.

    Under waiting `limits` the optimum has only a lower bound, and so a ratio only an upper one.
    """

    def ratio(row: dict[str, Any]) -> str:
        if limits:
            return f"at most {row['ratio_high']:,.2f}"
        return span_text(row["ratio_low"], row["ratio_high"], 2)

    def interval(row: dict[str, Any]) -> str:
        agree = row["cost_low"] == row["cost_high"]
        return "" if agree else f"{row['cost_low']:,.1f} to {row['cost_high']:,.1f}"

    columns = {
        **{key: [str(row[key]) for row in rows] for key in keys + counts},
        "cost": [f"{row['cost']:,.1f}" for row in rows],
        "95% interval": [interval(row) for row in rows],
        "/ optimum": [ratio(row) for row in rows if "ratio_low" in row],
        **{heading: [cell_text(row[key]) for row in rows] for key, heading in _TIMES.items()},
        "servers' load": ["overloaded" if row["overloaded"] else "" for row in rows],
    }
    shown = {heading: cells for heading, cells in columns.items() if any(cells)}
    say_table(list(shown), zip(*shown.values(), strict=True), len(keys))


@command(MODEL, TRACE, TIMING)
def sweep(
    source: SourceArgument,
    vary: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEY=VALUES",
            help="An option and the values to try, as in buffer=4,8 or policy.gamma=1..4.",
        ),
    ] = None,
    policies: shared.Policies = None,
    seeds: Annotated[
        int | None, typer.Option(metavar="N", help="How many seeds each combination runs under.")
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option(
            "-o", "--output", metavar="FILE", help="A .csv or .jsonl file, for a row for each run."
        ),
    ] = None,
    time_limit: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="Also bound each input's optimum.")
    ] = None,
    workers: shared.Workers = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on the Dask cluster at this address.")
    ] = None,
    plot: shared.Plot = None,
    against: Against = None,
    force: Force = False,
    as_json: Json = False,
    **options: Any,
) -> int:
    """Run every combination of some values and seeds. Run it again to resume.

    Example: grbm-sim sweep zipf --vary buffer=2,4 -o rows.csv
    """
    _require_plottable(plot, against, force, source)
    axes: dict[str, Any] = {"policy": policies} if policies else {}
    for key, values in map(parse_axis, vary or ()):
        if axes.setdefault(key, values) is not values:
            raise InputError(f"the sweep is given {key} twice. Put all its values in one --vary.")
    with progress_bar() as progress:
        result = grbm_sim.sweep(
            source,
            axes,
            seeds=seeds,
            output=output,
            time_limit=time_limit,
            workers=workers,
            scheduler=scheduler,
            force=force,
            progress=progress,
            **options,
        )
    resumed = f", {result.resumed:,} of them resumed" if result.resumed else ""
    show(result, as_json, [f"{result.source}: {count(len(result.rows), 'run')}{resumed}"])
    if not as_json:
        _say_costs(
            result.means(),
            [axis for axis in result.axes if axis != "seed"],
            ["runs"],
            result.limits,
        )
        say([] if output is None else [f"rows: {output}"])
    if plot is not None:
        grbm_sim.plot(result, plot, against=against, force=force)
    if failed := [row for row in result.rows if not row["ok"]]:
        first = failed[0]["error"] or "it missed an expectation or a check."
        tell(f"{count(len(failed), 'run')} failed. The first: {first}")
    return 0 if result.ok else FAILED
