"""The command `optimum`."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import typer

import grbm_sim
from grbm_sim.cli.app import INTERRUPTED, command
from grbm_sim.cli.options import (
    MODEL,
    POLICY,
    TIMING,
    TRACE,
    Force,
    Json,
    OptimumTime,
    SourceArgument,
)
from grbm_sim.cli.reports import labeled, span_text
from grbm_sim.cli.terminal import progress_bar, show
from grbm_sim.common.plural import count
from grbm_sim.model.problem import model_text
from grbm_sim.runner.optimum import Optimum


@command(MODEL, POLICY, TRACE, TIMING)
def optimum(
    source: SourceArgument,
    time_limit: OptimumTime = None,
    log: Annotated[
        Path | None,
        typer.Option(
            metavar="PATH", help="Write the best schedule as a log, after the time limit."
        ),
    ] = None,
    force: Force = False,
    as_json: Json = False,
    **options: Any,
) -> int:
    """Find the offline optimum, or bounds on it.

    Example: grbm-sim optimum tour
    """
    with progress_bar() as progress:
        result = grbm_sim.optimum(
            source, time_limit=time_limit, log=log, force=force, progress=progress, **options
        )
    show(result, as_json, _report_optimum(result))
    return INTERRUPTED if result.interrupted else 0


def _report_optimum(result: Optimum) -> Iterator[str]:
    model = model_text(result.servers, result.buffer, result.block_cost)
    if result.ignores_limits:
        value = f"at least {result.lower:,}"
    elif result.exact:
        value = f"{result.lower:,}, exact"
    else:
        gap = f"upper / lower = {result.upper / result.lower:.3f}"
        value = f"{span_text(result.lower, result.upper, 0)}, {gap}"
    if result.interrupted:
        value += ", stopped by Ctrl-C"
    yield f"optimum of {count(result.items, 'item')} ({model}): {value}"
    yield labeled("lower", f"{result.lower:,} ({result.lower_method})")
    if result.ignores_limits:
        yield labeled("upper", "none: the optimum ignores waiting limits, so is only a lower bound")
    else:
        yield labeled("upper", f"{result.upper:,} ({result.upper_method})")
    if result.log is not None and result.ignores_limits:
        yield labeled("log", f"{result.log}, without the limits")
    elif result.log is not None:
        yield labeled("log", result.log)
