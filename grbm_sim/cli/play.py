"""The command `play`."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

import grbm_sim
from grbm_sim.cli import prompt, reports
from grbm_sim.cli.app import FAILED, command
from grbm_sim.cli.options import MODEL, POLICY, TIMING, TRACE, Force, Json, source_of
from grbm_sim.cli.terminal import show
from grbm_sim.common.errors import InputError
from grbm_sim.files.output import refuse_overwrite


@command(MODEL, POLICY, TRACE, TIMING)
def play(
    source: Annotated[
        list[str] | None, typer.Argument(metavar="[SOURCE]", help="Items to start from.")
    ] = None,
    time_limit: Annotated[
        float | None,
        typer.Option(
            metavar="SECONDS",
            help="How long to search for the optimum after each line. Default: 1.",
        ),
    ] = None,
    log: Annotated[
        Path | None, typer.Option(metavar="PATH", help="At the end, write the run as a log.")
    ] = None,
    no_log: Annotated[bool, typer.Option("--no-log", help="Write none: the default.")] = False,
    check: Annotated[
        bool, typer.Option("--check", help="At the end, check the paper's statements.")
    ] = False,
    expect: Annotated[
        list[str] | None,
        typer.Option(metavar="CONDITION", help="A condition that must hold at the end."),
    ] = None,
    force: Force = False,
    as_json: Json = False,
    **options: Any,
) -> int:
    """Be the adversary: type items, and see what the policy does with them.

    Example: grbm-sim play -b 2 --policy oldest-first
    """
    if source == ["-"]:
        raise InputError("play reads its lines from standard input. Leave out the -.")
    if log is not None:
        if no_log:
            raise InputError("--log and --no-log contradict each other. Give one.")
        refuse_overwrite(log, force, source or ())
    start = source_of(source) if source else None
    game = grbm_sim.Play(
        start, time_limit=time_limit, force=force, check=check, expect=expect, **options
    )
    results: list[grbm_sim.Result] = []

    def conclude() -> dict[str, Any]:
        if log is not None or check or expect:
            results.append(game.finish(log))
        return {"result": results[0].as_dict()} if results else {}

    if sys.stdin.isatty() and not as_json:
        prompt.converse(game, enter_repeats=False)
    else:
        prompt.run_script(game, prompt.typed_lines(), as_json, conclude)
    if not as_json and conclude():
        show(results[0], False, reports.summary(results[0]))
    return 0 if all(result.ok for result in results) else FAILED
