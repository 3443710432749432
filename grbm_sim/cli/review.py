"""The command `review`."""

import math
import shutil
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

import typer

import grbm_sim
from grbm_sim.cli.app import FAILED, INTERRUPTED, command
from grbm_sim.cli.options import Json, Log
from grbm_sim.cli.reports import labeled, span_text
from grbm_sim.cli.terminal import progress_bar, show
from grbm_sim.common.plural import count
from grbm_sim.model.problem import model_text
from grbm_sim.offline.regret.mistake import Mistake
from grbm_sim.offline.regret.patterns import Pattern, find_patterns
from grbm_sim.runner.review import DEFAULT_TIME_LIMIT, Review, regret_text, shortfall_text

_SPARE_ROWS = 3  # for the command, the line that counts the rest, and the next prompt
_FEWEST_FOR_MEDIANS = 5  # mistakes


@command()
def review(
    log: Log,
    time_limit: Annotated[
        float, typer.Option(metavar="SECONDS", help="How long to search for mistakes.")
    ] = DEFAULT_TIME_LIMIT,
    as_json: Json = False,
) -> int:
    """List a run's mistakes, each with what it lost and a better choice, and sum them up by kind.

    Example: grbm-sim review tour.jsonl
    """
    with progress_bar() as progress:
        result = grbm_sim.review(log, time_limit=time_limit, progress=progress)
    show(result, as_json, _report_review(result, log))
    if result.interrupted:
        return INTERRUPTED
    return FAILED if result.cut_short else 0


def _report_review(result: Review, log: Path) -> Iterator[str]:
    model = model_text(result.servers, result.buffer, result.block_cost)
    heading = f"review of {result.policy} on {count(result.items, 'item')} ({model})"
    entries = [_describe_mistake(mistake) for mistake in result.mistakes]
    summary = list(_summarize(result, log))
    shown = _count_fitting(entries, beside=[heading, *summary])
    yield heading
    for entry in entries[:shown]:
        yield from entry
    if shown < len(entries):
        yield labeled("...", f"and {len(entries) - shown:,} more: add `| less` or --json for all")
    yield from summary


def _count_fitting(entries: list[list[str]], beside: list[str]) -> int:
    """Return how many entries to show: all, or on a terminal those that fit `beside` the rest."""
    if not sys.stdout.isatty():
        return len(entries)
    columns, rows = shutil.get_terminal_size()

    def height(lines: list[str]) -> int:
        return sum(math.ceil(len(line) / columns) for line in lines)

    room = rows - height(beside) - _SPARE_ROWS
    for fitting, entry in enumerate(entries):
        room -= height(entry)
        if room < 0:
            return max(1, fitting)
    return len(entries)


def _describe_mistake(mistake: Mistake) -> list[str]:
    heading = f"step {mistake.step:,}, regret {mistake.regret}"
    paid = f"{mistake.reason}, cost {mistake.price}"
    return [
        labeled(f"#{mistake.seq}", f"{heading}: {mistake.did} ({paid})"),
        labeled("", f"better: {mistake.better}"),
    ]


def _summarize(result: Review, log: Path) -> Iterator[str]:
    optimum = span_text(result.lower, result.upper, 0)
    if result.ignores_limits:
        optimum += ", without the waiting limits"
    yield labeled("cost", f"{result.cost:,}")
    yield labeled("optimum", optimum)
    yield labeled("regret", regret_text(result))
    patterns = find_patterns(result.mistakes)
    for pattern in patterns:
        yield labeled(f"  {pattern.kind}", f"{pattern.regret:,}: {pattern.cure}")
    if patterns and len(patterns[0].mistakes) >= _FEWEST_FOR_MEDIANS:
        yield from _tabulate_medians(patterns[0])
    if not result.complete:
        yield labeled("review", shortfall_text(result))
    if result.mistakes:
        yield f"For the policy's side of a mistake: grbm-sim why {log} {result.mistakes[0].seq}"


def _tabulate_medians(pattern: Pattern) -> Iterator[str]:
    """Set the color that was served beside those that show why another choice was better."""

    def row(name: str, *cells: str) -> str:
        return labeled("", f"{name:<26}" + "".join(f"{cell:>13}" for cell in cells))

    def median(field: str, of: str) -> str:
        value = pattern.median(field, of)
        if value is None:
            return ""
        return "never" if value == math.inf else f"{value:,.0f}"

    def figures(prefix: str) -> list[str]:
        return [
            median(f"{prefix}waiting", of=f"{prefix}color"),
            median(f"{prefix}age", of=f"{prefix}age"),
            median(f"{prefix}next_in", of=f"{prefix}color"),
        ]

    mistakes = count(len(pattern.mistakes), "mistake")
    yield labeled("medians", f"of the {mistakes} where {pattern.cure}")
    yield row("", "items waiting", "their age", "next item in")
    yield row("the color served", *figures(""))
    if pattern.kind == "color":
        yield row("the better color", *figures("better_"))
    if left := median("left_next_in", of="left_color"):
        yield row("the color its server left", "", "", left)
    if pattern.kind == "way" and (left := median("better_left_next_in", of="better_left_color")):
        yield row("the better one to leave", "", "", left)
