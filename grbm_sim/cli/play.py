"""The command `play`."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

import grbm_sim
from grbm_sim.cli import prompt, reports
from grbm_sim.cli.app import FAILED, command
from grbm_sim.cli.options import MODEL, POLICY, TIMING, TRACE, Force, Json, refuse_both, source_of
from grbm_sim.cli.terminal import say_json, show
from grbm_sim.common.errors import InputError
from grbm_sim.files.output import refuse_overwrite
from grbm_sim.runner.result import Result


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
    refuse_both("log", given=log is not None, negated=no_log)
    if log is not None:
        refuse_overwrite(log, force, source or ())
    start = source_of(source) if source else None
    game = grbm_sim.Play(
        start, time_limit=time_limit, force=force, check=check, expect=expect, **options
    )
    replies = []
    if sys.stdin.isatty() and not as_json:
        prompt.converse(game, enter_repeats=False)
    else:
        replies = prompt.run_script(game, prompt.typed_lines(), as_json)

    result = None
    if log is not None or check or expect:
        result = game.finish(log)
    _report_game(replies, result, as_json)
    return 0 if result is None or result.ok else FAILED


def _report_game(replies: list[dict[str, Any]], result: Result | None, as_json: bool) -> None:
    if as_json:
        document: dict[str, Any] = {"commands": replies}
        if result is not None:
            document["result"] = result.as_dict()
        say_json(document)
    elif result is not None:
        show(result, as_json, reports.report_run(result))
