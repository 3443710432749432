"""The commands that search for bad inputs: hunt and shrink."""

from typing import Annotated, Any

import typer

import grbm_sim
from grbm_sim.cli import options as shared
from grbm_sim.cli.app import INTERRUPTED, command
from grbm_sim.cli.figure import FigureFlags
from grbm_sim.cli.growth import say_growth
from grbm_sim.cli.options import (
    MODEL,
    POLICY,
    TIMING,
    TRACE,
    Force,
    Json,
    MaybeOutput,
    SourceArgument,
)
from grbm_sim.cli.search_reports import report_hunted, report_shrunk
from grbm_sim.cli.terminal import progress_bar, show
from grbm_sim.common.errors import InputError
from grbm_sim.search.growth.result import Growth
from grbm_sim.search.hunt import DEFAULT_COLORS

TimeLimit = Annotated[float | None, typer.Option(metavar="SECONDS", help="Stop after this long.")]


@command(MODEL, POLICY)
def hunt(
    growth: Annotated[
        bool,
        typer.Option("--growth", help="Find a family of inputs whose ratio grows with b or k."),
    ] = False,
    grow: Annotated[
        str,
        typer.Option(
            metavar="b|k",
            help="With --growth, the size that grows: the buffer b, or the number of servers k."
            " With k, b is 0 unless you give it.",
        ),
    ] = "b",
    start: Annotated[
        str | None,
        typer.Option(
            "--from",
            metavar="SOURCE",
            help="With --growth, start from this family, given as notation or as a scenario."
            " With --evaluations 0 it is only measured.",
        ),
    ] = None,
    periodic: Annotated[
        bool, typer.Option("--periodic", help="Find a cycle, by the ratio of each further pass.")
    ] = False,
    length: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            help="The number of items, 40 by default. With --periodic, the most in a cycle.",
        ),
    ] = None,
    colors: Annotated[
        int, typer.Option(metavar="M", help="How many colors the input may use.")
    ] = DEFAULT_COLORS,
    against: Annotated[
        str | None, typer.Option(metavar="SPEC", help="Compare with this policy, not the optimum.")
    ] = None,
    score: Annotated[
        str | None,
        typer.Option(
            metavar="FILE.py::NAME",
            help="Your own function of the items, to make as large as possible.",
        ),
    ] = None,
    time_limit: Annotated[
        float | None,
        typer.Option(
            metavar="SECONDS", help="How long to search. Default: 10, or with --growth 60."
        ),
    ] = None,
    evaluations: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            help="End the search after this many inputs. With no time limit, the seed then"
            " decides the result.",
        ),
    ] = None,
    workers: shared.Workers = None,
    output: MaybeOutput = None,
    plot: shared.Plot = None,
    title: shared.Title = None,
    caption: shared.Caption = None,
    force: Force = False,
    as_json: Json = False,
    **options: Any,
) -> int:
    """Search for the input on which a policy does worst.

    Example: grbm-sim hunt --policy most-common -b 3 -o worst.toml
    """
    if plot is not None:
        if not growth:
            raise InputError("--plot draws the ratio against b or k, which only --growth measures.")
        if plot == output:
            raise InputError("the figure needs a file of its own. Name one, as in --plot b.pdf.")
    figure = FigureFlags(plot, force, title, caption)
    figure.require_writable()
    with progress_bar() as progress:
        result = grbm_sim.hunt(
            length=length,
            colors=colors,
            periodic=periodic,
            growth=growth,
            grow=grow,
            start=start,
            against=against,
            score=score,
            time_limit=time_limit,
            evaluations=evaluations,
            workers=workers,
            output=output,
            force=force,
            progress=progress,
            **options,
        )
    if isinstance(result, Growth):
        show(result, as_json, [])
        if not as_json:
            say_growth(result)
        figure.write(result)
    else:
        show(result, as_json, report_hunted(result))
    return INTERRUPTED if result.interrupted else 0


@command(MODEL, POLICY, TRACE, TIMING)
def shrink(
    source: SourceArgument,
    condition: Annotated[
        str | None,
        typer.Option(
            "--while",
            metavar="CONDITION",
            help="What must stay true, such as 'ratio > 2', or file.py::name for your own function "
            "of the items. Default: the scenario's expectations.",
        ),
    ] = None,
    lower_model: Annotated[bool, typer.Option("--lower-model", help="Lower b and k too.")] = False,
    time_limit: TimeLimit = None,
    output: MaybeOutput = None,
    force: Force = False,
    as_json: Json = False,
    **options: Any,
) -> int:
    """Cut an input down while a condition holds.

    Example: grbm-sim shrink against-most-common -b 3 --policy most-common --while "ratio > 2"
    """
    with progress_bar() as progress:
        result = grbm_sim.shrink(
            source,
            condition,
            lower_model=lower_model,
            time_limit=time_limit,
            output=output,
            force=force,
            progress=progress,
            **options,
        )
    show(result, as_json, report_shrunk(result))
    return INTERRUPTED if result.interrupted else 0
