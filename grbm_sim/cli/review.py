"""The command `review`."""

import math
import shutil
import statistics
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
from grbm_sim.offline.regret.patterns import find_patterns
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
    for pattern in find_patterns(result.mistakes):
        yield labeled(f"  {pattern.kind}", f"{pattern.regret:,}: {pattern.cure}")
    medians = [row for kind in result.regret_by_kind for row in _tabulate_medians(result, kind)]
    if medians:
        yield _format_row("medians", "", "items waiting", "their age", "next item in")
        yield from medians
    if not result.complete:
        yield labeled("review", shortfall_text(result))
    if result.mistakes:
        yield f"For the policy's side of a mistake: grbm-sim why {log} {result.mistakes[0].seq}"


def _tabulate_medians(result: Review, kind: str) -> Iterator[str]:
    """For one kind of mistake, set the color that was served beside those that it competed with."""
    mistakes = [mistake for mistake in result.mistakes if mistake.kind == kind]
    if len(mistakes) < _FEWEST_FOR_MEDIANS:
        return
    waiting = _median([m.waiting for m in mistakes])
    age = _median([m.age for m in mistakes if m.waiting])
    next_in = _median([m.next_in for m in mistakes])
    yield _format_row(f"  {kind}", "the color served", waiting, age, next_in)
    if kind == "color":
        waiting = _median([m.better_waiting for m in mistakes])
        age = _median([m.better_age for m in mistakes])
        next_in = _median([m.better_next_in for m in mistakes])
        yield _format_row("", "the better color", waiting, age, next_in)
    if kind == "way":
        left = [m.left_next_in for m in mistakes if m.left_color is not None]
        better_left = [m.better_left_next_in for m in mistakes if m.better_left_color is not None]
        for name, steps in (("the color left", left), ("the better one to leave", better_left)):
            if len(steps) >= _FEWEST_FOR_MEDIANS:
                yield _format_row("", name, "", "", _median(steps))


def _median(values: list[int | None]) -> str:
    """Return the lower median as text. None stands for an item that never came."""
    if not values:
        return ""
    median = statistics.median_low(math.inf if value is None else value for value in values)
    return "never" if median == math.inf else f"{median:,}"


def _format_row(label: str, name: str, waiting: str, age: str, next_in: str) -> str:
    return labeled(label, f"{name:<24}{waiting:>13}{age:>11}{next_in:>14}")
