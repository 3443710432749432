"""The commands that search for bad inputs: hunt and shrink."""

import math
from collections.abc import Iterator
from typing import Annotated, Any

import typer

import grbm_sim
from grbm_sim.adversary.finding import Finding, Outcome
from grbm_sim.adversary.growth.result import Growth
from grbm_sim.adversary.hunt import DEFAULT_COLORS, Hunted, HuntedCycle
from grbm_sim.adversary.shrink import Shrunk
from grbm_sim.cli import options as shared
from grbm_sim.cli.app import INTERRUPTED, command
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
from grbm_sim.cli.reports import labeled, model_text, span_text
from grbm_sim.cli.terminal import progress_bar, show
from grbm_sim.eventlog.narrate import count
from grbm_sim.files.output import refuse_overwrite
from grbm_sim.model.errors import InputError
from grbm_sim.runner.table import cell_text as figure
from grbm_sim.workloads.notation import spell

TimeLimit = Annotated[float | None, typer.Option(metavar="SECONDS", help="Stop after this long.")]


@command(MODEL, POLICY)
def hunt(
    growth: Annotated[
        bool,
        typer.Option("--growth", help="Find a family of inputs whose ratio grows with b."),
    ] = False,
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
    force: Force = False,
    as_json: Json = False,
    **options: Any,
) -> int:
    """Search for the input on which a policy does worst.

    Example: grbm-sim hunt --policy most-common -b 3 -o worst.toml
    """
    if plot is not None:
        if not growth:
            raise InputError("--plot draws the ratio against b, which only --growth measures.")
        if plot == output or str(plot) == "-":
            raise InputError("the chart needs a file of its own. Name one, as in --plot b.html.")
        refuse_overwrite(plot, force)
    with progress_bar() as progress:
        result = grbm_sim.hunt(
            length=length,
            colors=colors,
            periodic=periodic,
            growth=growth,
            start=start,
            against=against,
            time_limit=time_limit,
            evaluations=evaluations,
            workers=workers,
            output=output,
            force=force,
            progress=progress,
            **options,
        )
    if not isinstance(result, Growth):
        show(
            result, as_json, _cycle(result) if isinstance(result, HuntedCycle) else _finding(result)
        )
    else:
        show(result, as_json, [])
        if not as_json:
            say_growth(result)
        if plot is not None:
            grbm_sim.plot(result, plot, force=force)
    return INTERRUPTED if result.interrupted else 0


@command(MODEL, POLICY, TRACE, TIMING)
def shrink(
    source: SourceArgument,
    condition: Annotated[
        str | None,
        typer.Option(
            "--while",
            metavar="CONDITION",
            help="What must stay true, such as 'ratio > 2'. Default: the scenario's expectations.",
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
    show(result, as_json, _finding(result))
    return INTERRUPTED if result.interrupted else 0


def _finding(result: Finding) -> Iterator[str]:
    model = model_text(result.servers, result.buffer, result.block_cost)
    yield f"{result.policy} on {count(len(result.sequence), 'item')} ({model}, seed {result.seed})"
    yield labeled("sequence", spell(result.sequence))
    for label, name in (("times", "times"), ("services", "service_times")):
        if times := getattr(result, name, None):
            yield labeled(label, " ".join(f"{time:.12g}" for time in times))
    if result.error is not None:
        yield labeled("crashed", result.error)
    for name in ("cost", "optimum", "ratio"):
        if getattr(result, name) is not None:
            yield labeled(name, figure(getattr(result, name)))
    for name, ends in result.ranges.items() if isinstance(result, Shrunk) else ():
        yield labeled(name, " to ".join(map(figure, ends)))
    if isinstance(result, Hunted):
        if result.optimum is None and result.against_cost is not None:
            yield labeled("against", f"{result.against}, at cost {figure(result.against_cost)}")
        yield from _confirmation(result)
    yield from _search(result, "sequence")


def _confirmation(result: Hunted) -> Iterator[str]:
    if result.ratio_low and result.ratio_high and result.ratio_high < math.inf and result.seeds > 1:
        interval = span_text(result.ratio_low, result.ratio_high, 3)
        yield labeled("confirmed", f"on {result.seeds} fresh seeds: 95% interval {interval}")


def _cycle(result: HuntedCycle) -> Iterator[str]:
    if result.ratio is None:
        yield from _finding(result)
        return
    model = model_text(result.servers, result.buffer, result.block_cost)
    yield f"{result.policy} on a cycle ({model}, seed {result.seed})"
    yield labeled("prefix", spell(result.prefix) or "none")
    yield labeled("cycle", spell(result.cycle))
    against = f"{result.against} {figure(result.lap_against)}"
    yield labeled("each lap", f"costs {figure(result.lap_cost)}, and {against}")
    value = figure(result.ratio) if result.ratio < math.inf else "unbounded"
    yield labeled("ratio", f"{value}, as measured late in {result.long_run:,} items")
    yield from _confirmation(result)
    yield from _search(result, "cycle")


def _search(result: Outcome, tried: str) -> Iterator[str]:
    """Say how a search went, which has tried things of this name, and where it was saved."""
    status = ", stopped by Ctrl-C" if result.interrupted else ""
    if isinstance(result, Shrunk):
        status += f", from {result.original_length:,} items" + ", 1-minimal" * result.minimal
    yield labeled("search", f"{count(result.evaluations, tried)} tried{status}")
    if result.output is not None:
        yield labeled("scenario", f"{result.output}, which expects {result.expect}")
