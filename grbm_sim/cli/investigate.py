"""The commands for finding out what went wrong: debug, why, diff and fork."""

import re
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

import grbm_sim
from grbm_sim.cli import options as shared
from grbm_sim.cli import prompt, reports
from grbm_sim.cli.app import FAILED, command
from grbm_sim.cli.options import (
    TRACE,
    Force,
    Json,
    Log,
)
from grbm_sim.cli.terminal import say_json, show
from grbm_sim.debug.debugger import Debugger

_COMMAND = re.compile(r"""(?:"[^"]*"|'[^']*'|[^;\n])+""")  # up to a ; outside quotes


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
    """Step through a log in both directions, as in gdb.

    Example: grbm-sim debug tour.jsonl -c "break move; continue; why"
    """
    debugger = Debugger(log)
    if commands or as_json or not sys.stdin.isatty():
        texts = commands or prompt.typed_lines()
        script = (part for text in texts for part in _COMMAND.findall(text))
        replies = prompt.run_script(debugger, script, as_json)
        if as_json:
            say_json({"commands": replies})
    else:
        prompt.converse(debugger, enter_repeats=True)  # as in gdb
    return 0


@command()
def why(
    log: Log,
    seq: Annotated[int, typer.Argument(metavar="SEQ", help="The event's number.")],
    as_json: Json = False,
) -> int:
    """Give the chain of causes behind an event.

    Example: grbm-sim why tour.jsonl 14
    """
    result = grbm_sim.why(log, seq)
    show(result, as_json, result.lines())
    return 0


@command()
def diff(a: Log, b: Log, as_json: Json = False) -> int:
    """Show where two runs part, and where the gap in their cost opened.

    Example: grbm-sim diff tour.jsonl other.jsonl
    """
    result = grbm_sim.diff(a, b)
    show(result, as_json, reports.report_difference(result))
    if result.identical and not result.warnings:
        return 0
    return FAILED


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
    """Go on from a step of a log with other items, another seed or another policy.

    Example: grbm-sim fork tour.jsonl --at 20 --policy most-common -o forked.jsonl
    """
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
    show(result, as_json, reports.report_run(result))
    return 0
