"""The commands that make and read runs: run, replay, list and generate."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

import grbm_sim
from grbm_sim.cli import reports
from grbm_sim.cli.app import BAD_INPUT, FAILED, command
from grbm_sim.cli.follow import follower
from grbm_sim.cli.options import (
    MODEL,
    POLICY,
    TIMING,
    TRACE,
    Force,
    Json,
    Log,
    NoExpect,
    SourceArgument,
    refuse_both,
)
from grbm_sim.cli.terminal import progress_bar, say, say_json, show, tell
from grbm_sim.common.errors import InputError, LogError
from grbm_sim.common.plural import count
from grbm_sim.policies.description import spelled
from grbm_sim.runner.result import Result


@command(MODEL, POLICY, TRACE, TIMING)
def run(
    source: SourceArgument,
    log: Annotated[
        Path | None, typer.Option(metavar="PATH", help="Where the log goes. Default: logs/.")
    ] = None,
    no_log: Annotated[bool, typer.Option("--no-log", help="Write no log.")] = False,
    check: Annotated[
        bool,
        typer.Option(
            "--check", help="Test the model's rules, and for ers the paper's claims, on this run."
        ),
    ] = False,
    expect: Annotated[
        list[str] | None,
        typer.Option(
            metavar="CONDITION",
            help="A condition that must hold, such as 'ratio < 2', in place of the "
            "scenario's. Repeat it for more.",
        ),
    ] = None,
    no_expect: NoExpect = False,
    time_limit: Annotated[
        float | None,
        typer.Option(
            metavar="SECONDS", help="How long a condition may search for the optimum. Default: 30."
        ),
    ] = None,
    follow: Annotated[bool, typer.Option("--follow", help="Print events as they happen.")] = False,
    force: Force = False,
    as_json: Json = False,
    **options: Any,
) -> int:
    """Run a policy on a source, print its figures, and write its log.

    Example: grbm-sim run "(a b c)*100" -k 2 -b 4 --policy guarded
    """
    refuse_both("log", given=log is not None, negated=no_log)
    refuse_both("expect", given=bool(expect), negated=no_expect)
    logger = None
    if follow:
        logger = follower(sys.stderr if as_json else sys.stdout)
    conditions = expect or None  # None keeps the scenario's own
    if no_expect:
        conditions = []
    with progress_bar(not follow) as progress:
        result = grbm_sim.run(
            source,
            log=log or not no_log,
            force=force,
            check=check or None,
            expect=conditions,
            logger=logger,
            time_limit=time_limit,
            progress=progress,
            **options,
        )
    show(result, as_json, reports.report_run(result))
    if result.ok:
        return 0
    _tell_failures(result, expects_as_scenario=not expect)
    return FAILED


def _tell_failures(result: Result, expects_as_scenario: bool) -> None:
    """Say which checks and expectations failed, and what may be done about it."""
    for report in result.checks:
        for statement in report.failed:
            tell(statement.failure_text())
            if statement.known_gap:
                tell(statement.known_gap)
    for expectation in result.expectations:
        if expectation.holds:
            continue
        message = expectation.failure_text()
        if not expectation.decided:
            message += " Raise --time-limit, or ask for less."
        elif expects_as_scenario:
            message += " It is the scenario's own: --no-expect runs without it."
        tell(message)


@command()
def replay(
    log: Log,
    at: Annotated[
        int | None, typer.Option(metavar="STEP", help="Show the state after this step.")
    ] = None,
    rerun: Annotated[
        bool, typer.Option("--rerun", help="Run the policy again, and compare.")
    ] = False,
    policy: Annotated[
        str | None,
        typer.Option(
            metavar="SPEC", help="The log's policy, which --rerun needs if it is your own."
        ),
    ] = None,
    as_json: Json = False,
) -> int:
    """Rebuild a run from its log alone, checking each event.

    Example: grbm-sim replay tour.jsonl --at 20
    """
    was_edited = False
    try:
        with progress_bar() as progress:
            result = grbm_sim.replay(log, at=at, rerun=rerun, policy=policy, progress=progress)
    except LogError as error:
        if error.usable is None:
            raise
        result = error.usable
        was_edited = True
    show(result, as_json, reports.report_replay(result, at))
    if result.problem is not None:
        tell(f"{result.problem.rstrip('.')}. The first {count(result.items, 'step')} can be used.")
    if result.ok:
        return 0
    if was_edited and not result.difference:
        return BAD_INPUT
    return FAILED


@command(name="list")
def list_(as_json: Json = False) -> int:
    """Show the scenarios, policies and generators, with their parameters.

    Example: grbm-sim list
    """
    catalog = grbm_sim.catalog()
    if as_json:
        say_json(catalog)
        return 0
    for section, entries in catalog.items():
        say([f"{section.capitalize()}:"])
        for entry in entries:
            values = ", ".join(f"{key}={spelled(v)}" for key, v in entry["parameters"].items())
            say([f"  {entry['name']:<22}{entry['description']}"])
            if values:
                say([f"  {'':<22}{values}"])
        say([""])
    return 0


@command(MODEL, POLICY, TRACE)
def generate(
    source: SourceArgument,
    output: Annotated[
        str,
        typer.Option(
            "-o", "--output", metavar="FILE", help="The file to write. Default: standard output."
        ),
    ] = "-",
    force: Force = False,
    as_json: Json = False,
    **options: Any,
) -> int:
    """Write a source's colors as a trace: one a line, or as .csv, .jsonl or .json.

    Example: grbm-sim generate zipf:items=500,colors=20 -o items.txt
    """
    if as_json and output == "-":
        raise InputError("--json needs the items to go to a file. Name one with -o.")
    result = grbm_sim.generate(source, output, force=force, **options)
    report = f"wrote {count(result.items, 'item')} to {output}"
    show(result, as_json, [] if output == "-" else [report])
    return 0
