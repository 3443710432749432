"""The command `review`."""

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
from grbm_sim.runner.review import DEFAULT_TIME_LIMIT, Review, regret_text, shortfall_text


@command()
def review(
    log: Log,
    time_limit: Annotated[
        float, typer.Option(metavar="SECONDS", help="How long to search for mistakes.")
    ] = DEFAULT_TIME_LIMIT,
    as_json: Json = False,
) -> int:
    """List a run's mistakes, each with what it lost and a better choice.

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
    yield f"review of {result.policy} on {count(result.items, 'item')} ({model})"
    for mistake in result.mistakes:
        heading = f"step {mistake.step:,}, regret {mistake.regret}"
        paid = f"{mistake.reason}, cost {mistake.price}"
        yield labeled(f"#{mistake.seq}", f"{heading}: {mistake.did} ({paid})")
        yield labeled("", f"better: {mistake.better}")
    optimum = span_text(result.lower, result.upper, 0)
    if result.ignores_limits:
        optimum += ", without the waiting limits"
    yield labeled("cost", f"{result.cost:,}")
    yield labeled("optimum", optimum)
    yield labeled("regret", regret_text(result))
    if not result.complete:
        yield labeled("review", shortfall_text(result))
    if result.mistakes:
        yield f"For the policy's side of a mistake: grbm-sim why {log} {result.mistakes[0].seq}"
