"""The commands for finding out what went wrong: debug, why, diff, fork, hunt and shrink."""

from pathlib import Path
from typing import Annotated, Any

import typer

import grbm_sim
from grbm_sim.adversary.hunt import Lapped
from grbm_sim.cli import options as shared
from grbm_sim.cli import prompt, reports
from grbm_sim.cli.app import FAILED, INTERRUPTED, command
from grbm_sim.cli.options import (
    MODEL,
    POLICY,
    TIMING,
    TRACE,
    Force,
    Json,
    Log,
    MaybeOutput,
    SourceArgument,
)
from grbm_sim.cli.ratio import lapped
from grbm_sim.cli.terminal import progress_bar, show
from grbm_sim.debug.debugger import Debugger

TimeLimit = Annotated[float | None, typer.Option(metavar="SECONDS", help="Stop after this long.")]


@command()
def debug(
    log: Log,
    commands: Annotated[
        list[str] | None,
        typer.Option(
            "-c", "--command", metavar="COMMANDS", help="Do these, split at ;, and leave."
        ),
    ] = None,
    as_json: Json = False,
) -> int:
    """Step through a log in both directions, as in gdb."""
    return prompt.drive(Debugger(log), commands, as_json)


@command()
def why(
    log: Log,
    seq: Annotated[int, typer.Argument(metavar="SEQ", help="The event's number.")],
    as_json: Json = False,
) -> int:
    """Give the chain of causes behind an event."""
    result = grbm_sim.why(log, seq)
    show(result, as_json, result.lines())
    return 0


@command()
def diff(a: Log, b: Log, as_json: Json = False) -> int:
    """Show where two runs part, and where the gap in their cost opened."""
    result = grbm_sim.diff(a, b)
    show(result, as_json, reports.difference(result))
    return 0 if result.identical and not result.warnings else FAILED


@command(TRACE)
def fork(
    log: Log,
    at: Annotated[int, typer.Option(metavar="STEP", help="The last step to keep.")],
    items: Annotated[
        list[str] | None,
        typer.Option(metavar="SOURCE", help="Other items. Repeat it for more files."),
    ] = None,
    seed: Annotated[int | None, typer.Option(metavar="N", help="Another seed.")] = None,
    policy: Annotated[str | None, typer.Option(metavar="SPEC", help="Another policy.")] = None,
    output: Annotated[
        Path | None,
        typer.Option(
            "-o", "--output", "--log", metavar="PATH", help="The new log. Default: logs/."
        ),
    ] = None,
    force: Force = False,
    as_json: Json = False,
    **options: Any,
) -> int:
    """Go on from a step of a log with other items, another seed or another policy."""
    result = grbm_sim.fork(
        log,
        at,
        items=shared.source_of(items) if items else None,
        seed=seed,
        policy=policy,
        output=output or True,
        force=force,
        **options,
    )
    show(result, as_json, reports.summary(result))
    return 0


@command(MODEL, POLICY)
def hunt(
    length: Annotated[
        int | None,
        typer.Option(metavar="N", help="Items in a sequence (40), or the most in a cycle."),
    ] = None,
    colors: Annotated[int, typer.Option(metavar="M", help="Colors to choose from.")] = 5,
    periodic: Annotated[
        bool, typer.Option("--periodic", help="Find a cycle, by the ratio of each further lap.")
    ] = False,
    against: Annotated[
        str | None, typer.Option(metavar="SPEC", help="A policy to beat, not the optimum.")
    ] = None,
    time_limit: TimeLimit = None,
    evaluations: Annotated[
        int | None, typer.Option(metavar="N", help="Stop after this many. Reproducible.")
    ] = None,
    workers: shared.Workers = None,
    output: MaybeOutput = None,
    force: Force = False,
    as_json: Json = False,
    **options: Any,
) -> int:
    """Search for the sequence on which a policy does worst, for 10 seconds by default."""
    with progress_bar() as progress:
        result = grbm_sim.hunt(
            length=length,
            colors=colors,
            periodic=periodic,
            against=against,
            time_limit=time_limit,
            evaluations=evaluations,
            workers=workers,
            output=output,
            force=force,
            progress=progress,
            **options,
        )
    lines = lapped(result) if isinstance(result, Lapped) else reports.finding(result)
    show(result, as_json, lines)
    return INTERRUPTED if result.interrupted else 0


@command(MODEL, POLICY, TRACE, TIMING)
def shrink(
    source: SourceArgument,
    condition: Annotated[
        str | None,
        typer.Option("--while", metavar="CONDITION", help="Default: the scenario's expectations."),
    ] = None,
    lower_model: Annotated[bool, typer.Option("--lower-model", help="Lower b and k too.")] = False,
    time_limit: TimeLimit = None,
    output: MaybeOutput = None,
    force: Force = False,
    as_json: Json = False,
    **options: Any,
) -> int:
    """Cut a sequence down while a condition holds."""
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
    show(result, as_json, reports.finding(result))
    return INTERRUPTED if result.interrupted else 0
