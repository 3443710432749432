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
from grbm_sim.experiments.compare import MAIN_POLICIES
from grbm_sim.experiments.grid import parse_axis
from grbm_sim.experiments.sweep import Sweep
from grbm_sim.files.output import refuse_overwrite
from grbm_sim.runner.optimum import DEFAULT_TIME_LIMIT
from grbm_sim.runner.table import cell_text


@command(MODEL, TRACE, TIMING)
def compare(
    source: SourceArgument,
    policies: shared.Policies = None,
    seeds: Annotated[int, typer.Option(metavar="N", help="Runs of each random policy.")] = 5,
    time_limit: OptimumTime = DEFAULT_TIME_LIMIT,
    plot: shared.Plot = None,
    force: Force = False,
    as_json: Json = False,
    **options: Any,
) -> int:
    """Set policies beside each other and the optimum, on one input."""
    if plot is not None:
        refuse_overwrite(plot, force, [source])
    with progress_bar() as progress:
        chosen = policies or MAIN_POLICIES
        result = grbm_sim.compare(
            source, chosen, seeds=seeds, time_limit=time_limit, progress=progress, **options
        )
    model = reports.model_text(result.servers, result.buffer, result.block_cost)
    best = span_text(result.lower, result.upper, 0)
    show(
        result,
        as_json,
        [f"{result.source}: {count(result.items, 'item')}, {model}, optimum {best}"],
    )
    if not as_json:
        timed = any(row["mean_wait_time"] is not None for row in result.rows)
        headings = ["policy", "cost", "95% interval", "/ optimum", "wait, steps", "wait, time"]
        say_table(headings[: 5 + timed], [_compared(row)[: 5 + timed] for row in result.rows])
    if plot is not None:
        grbm_sim.plot(result, plot, force=force)
    return 0


def _cost_cells(row: dict[str, Any]) -> list[str]:
    interval = span_text(row["cost_low"], row["cost_high"], 1) if row["runs"] > 1 else ""
    return [f"{row['cost']:,.1f}", interval]


def _compared(row: dict[str, Any]) -> list[str]:
    ratio = span_text(row["ratio_low"], row["ratio_high"], 2)
    waits = [f"{row['mean_wait_steps']:,.1f}", cell_text(row["mean_wait_time"])]
    return [row["policy"], *_cost_cells(row), ratio, *waits]


@command(MODEL, TRACE, TIMING)
def sweep(
    source: SourceArgument,
    vary: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=VALUES", help="An axis: buffer=4,8 or policy.gamma=1..4."),
    ] = None,
    policies: shared.Policies = None,
    seeds: Annotated[int | None, typer.Option(metavar="N", help="Seeds for each point.")] = None,
    output: Annotated[
        Path | None,
        typer.Option("-o", "--output", metavar="FILE", help="Rows go here: .csv or .jsonl."),
    ] = None,
    time_limit: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="Also bound each input's optimum.")
    ] = None,
    workers: shared.Workers = None,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Use Dask.")] = None,
    plot: shared.Plot = None,
    force: Force = False,
    as_json: Json = False,
    **options: Any,
) -> int:
    """Run a grid of scenario values and seeds. Run it again to resume."""
    if plot is not None:
        refuse_overwrite(plot, force, [source])
    axes = ({"policy": policies} if policies else {}) | dict(map(parse_axis, vary or ()))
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
        _say_means(result)
        say([] if output is None else [f"rows: {output}"])
    if plot is not None:
        grbm_sim.plot(result, plot, force=force)
    if failed := [row for row in result.rows if not row["ok"]]:
        first = failed[0]["error"] or "it missed an expectation or a check."
        tell(f"{count(len(failed), 'run')} failed. The first: {first}")
    return 0 if result.ok else FAILED


def _say_means(result: Sweep) -> None:
    keys, means = [axis for axis in result.axes if axis != "seed"], result.means()
    rated = bool(means) and "ratio" in means[0]
    rows = [
        [*(str(row[key]) for key in keys), str(row["runs"]), *_cost_cells(row)]
        + ([span_text(row["ratio_low"], row["ratio_high"], 2)] if rated else [])
        for row in means
    ]
    say_table([*keys, "runs", "cost", "95% interval", *["/ optimum"] * rated], rows, len(keys))
