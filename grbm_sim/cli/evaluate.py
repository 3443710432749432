"""The commands that say how good policies are: compare and sweep."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

import grbm_sim
from grbm_sim.cli import options as shared
from grbm_sim.cli.app import FAILED, command
from grbm_sim.cli.cost_tables import say_comparison, say_sweep
from grbm_sim.cli.figure import FigureFlags
from grbm_sim.cli.options import (
    MODEL,
    TIMING,
    TRACE,
    Force,
    Json,
    SourceArgument,
)
from grbm_sim.cli.terminal import progress_bar, show, tell
from grbm_sim.common.errors import ExpectationError
from grbm_sim.experiments.grid import by_axis_name, parse_axis

Against = Annotated[
    str | None,
    typer.Option(
        metavar="p99|mean|moving-time",
        help="The chart draws cost against this figure.",
    ),
]


def _files_of(source: SourceArgument) -> Sequence[str | Path]:
    return source if isinstance(source, list) else [source]


@command(MODEL, TRACE, TIMING)
def compare(
    source: SourceArgument,
    policies: shared.Policies = None,
    inputs: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            help="Draw N inputs from a random source, and give each difference an interval.",
        ),
    ] = None,
    each: Annotated[
        bool,
        typer.Option(
            "--each", help="Take each SOURCE as one input, and give each difference an interval."
        ),
    ] = False,
    seeds: Annotated[
        int | None,
        typer.Option(metavar="N", help="How many seeds each random policy runs under. Default: 5."),
    ] = None,
    time_limit: shared.OptimumTime = None,
    workers: shared.Workers = None,
    plot: shared.Plot = None,
    no_band: Annotated[
        bool,
        typer.Option(
            "--no-band", help="Leave out the optimum, whose bounds depend on the time limit."
        ),
    ] = False,
    title: shared.Title = None,
    caption: shared.Caption = None,
    against: Against = None,
    force: Force = False,
    as_json: Json = False,
    **options: Any,
) -> int:
    """Run several policies on the same inputs, and set their costs beside the optimum.

    Example: grbm-sim compare tour --policy ers --policy most-common
    """
    figure = FigureFlags(plot, force, title, caption, against, no_band)
    figure.require_writable(_files_of(source))
    with progress_bar() as progress:
        result = grbm_sim.compare(
            list(map(str, _files_of(source))) if each else source,
            policies or None,
            inputs=inputs,
            each=each,
            workers=workers,
            seeds=seeds,
            time_limit=time_limit,
            progress=progress,
            **options,
        )
    show(result, as_json, [])
    if not as_json:
        say_comparison(result, is_joined=isinstance(source, list) and not each)
    figure.write(result)
    return 0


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
    no_expect: shared.NoExpect = False,
    workers: shared.Workers = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on the Dask cluster at this address.")
    ] = None,
    plot: shared.Plot = None,
    title: shared.Title = None,
    caption: shared.Caption = None,
    against: Against = None,
    force: Force = False,
    as_json: Json = False,
    **options: Any,
) -> int:
    """Run every combination of some values and seeds. Run it again to resume.

    Example: grbm-sim sweep zipf --vary buffer=2,4 -o rows.csv
    """
    figure = FigureFlags(plot, force, title, caption, against)
    figure.require_writable(_files_of(source))
    axes = [parse_axis(text) for text in vary or ()]
    if policies:
        axes.insert(0, ("policy", policies))
    with progress_bar() as progress:
        result = grbm_sim.sweep(
            source,
            by_axis_name(axes),
            seeds=seeds,
            output=output,
            time_limit=time_limit,
            workers=workers,
            scheduler=scheduler,
            force=force,
            expect=() if no_expect else None,
            progress=progress,
            **options,
        )
    show(result, as_json, [])
    if not as_json:
        say_sweep(result)
    figure.write(result)
    try:
        result.require()
    except ExpectationError as error:
        first = next(row for row in result.rows if not row["ok"])
        message = str(error)
        if first["error"] is None and not no_expect:
            message += " --no-expect drops the scenario's expectations."
        tell(message)
        return FAILED
    return 0
