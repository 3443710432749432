"""The commands that write a log in another form: view and export."""

from pathlib import Path
from typing import Annotated

import typer

import grbm_sim
from grbm_sim.cli.app import INTERRUPTED, command
from grbm_sim.cli.options import Force, Json, Log, Output
from grbm_sim.cli.terminal import progress_bar, show
from grbm_sim.common.errors import InputError

Axis = Annotated[
    str | None,
    typer.Option(
        metavar="step|time",
        help="What runs along the page. Default: time for parallel servers, else step.",
    ),
]


@command()
def view(
    logs: Annotated[list[Path], typer.Argument(metavar="LOG [LOG]", help="One log, or two.")],
    output: Output,
    first: Annotated[
        int | None, typer.Option("--from", metavar="STEP", help="The first step to show.")
    ] = None,
    last: Annotated[
        int | None, typer.Option("--to", metavar="STEP", help="The last step to show.")
    ] = None,
    axis: Axis = None,
    review: Annotated[
        bool, typer.Option("--review", help="Mark the mistakes, each with a better choice.")
    ] = False,
    time_limit: Annotated[
        float | None,
        typer.Option(metavar="SECONDS", help="How long --review may search. Default: 60."),
    ] = None,
    force: Force = False,
    as_json: Json = False,
) -> int:
    """Write a replay page: one HTML file that works offline.

    Example: grbm-sim view tour.jsonl -o tour.html
    """
    to_file = _goes_to_file(output, as_json)
    with progress_bar() as progress:
        result = grbm_sim.view(
            *logs,
            output=output,
            first_step=first,
            last_step=last,
            axis=axis,
            review=review,
            time_limit=time_limit,
            force=force,
            progress=progress,
        )
    report = f"wrote {output}: steps {result.first_step:,} to {result.last_step:,}"
    if result.aggregated:
        report += f", aggregated by {result.steps_per_frame:,}"
    show(result, as_json, [report] if to_file else [])
    return INTERRUPTED if any(found.interrupted for found in result.reviews) else 0


@command()
def export(
    log: Log,
    output: Output,
    what: Annotated[
        str | None,
        typer.Option(
            metavar="schedule|events|trace",
            help="What to write. Default: trace for .json, else schedule.",
        ),
    ] = None,
    axis: Axis = None,
    force: Force = False,
    as_json: Json = False,
) -> int:
    """Write the schedule or the events as CSV, or a Chrome trace for Perfetto.

    Example: grbm-sim export tour.jsonl -o schedule.csv
    """
    to_file = _goes_to_file(output, as_json)
    with progress_bar(to_file) as progress:
        result = grbm_sim.export(log, output, what=what, axis=axis, force=force, progress=progress)
    show(result, as_json, [f"wrote the {result.what} to {output}"] if to_file else [])
    return 0


def _goes_to_file(output: Path, as_json: bool) -> bool:
    if as_json and str(output) == "-":
        raise InputError("--json and -o - would both write to standard output. Name a file.")
    return str(output) != "-"
