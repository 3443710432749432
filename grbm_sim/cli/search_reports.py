"""The text that `hunt` and `shrink` print for a sequence or a cycle."""

import math
from collections.abc import Iterator

from grbm_sim.cli.reports import labeled, span_text
from grbm_sim.common.plural import count
from grbm_sim.common.table import cell_text
from grbm_sim.model.problem import model_text
from grbm_sim.search.finding import Finding
from grbm_sim.search.sequences.hunt_result import Hunted, HuntedCycle
from grbm_sim.search.shrinking.shrink_result import Shrunk
from grbm_sim.workloads.notation import spell


def report_hunted(found: Hunted) -> Iterator[str]:
    if found.score is not None:
        yield f"{found.against} scores {cell_text(found.score)} on {_size(found)}"
        yield labeled("sequence", spell(found.sequence))
        yield _report_cost_aside(found)
        yield from _report_search(found, "sequence")
    elif isinstance(found, HuntedCycle) and found.ratio is not None:
        yield from _report_cycle(found)
        yield from _report_confirmation(found)
        yield from _report_search(found, "cycle")
    else:
        yield f"{found.policy} on {_size(found)} ({_setting(found)})"
        yield labeled("sequence", spell(found.sequence))
        yield from _report_figures(found)
        yield from _report_confirmation(found)
        yield from _report_search(found, "sequence")


def report_shrunk(found: Shrunk) -> Iterator[str]:
    if found.function is None:
        yield f"{found.policy} on {_size(found)} ({_setting(found)})"
    else:
        yield f"{found.function} holds for {_size(found)}"
    yield labeled("sequence", spell(found.sequence))
    for label, times in (("times", found.times), ("services", found.service_times)):
        if times:
            yield labeled(label, " ".join(f"{time:.12g}" for time in times))
    if found.function is None:
        yield from _report_figures(found)
    else:
        yield _report_cost_aside(found)
    for name, ends in found.ranges.items():
        yield labeled(name, " to ".join(map(cell_text, ends)))
    if found.fresh_cost is not None and found.seeds > 1:
        yield labeled("seeds", f"the cost is the mean over {found.seeds}")
        yield labeled("", f"on fresh ones, its 95% interval is {span_text(*found.fresh_cost, 2)}")

    status = f", from {found.original_length:,} items"
    if found.minimal:
        status += ", 1-minimal"
    yield from _report_search(found, "sequence", status)


def _size(found: Finding) -> str:
    return count(len(found.sequence), "item")


def _setting(found: Finding) -> str:
    return f"{model_text(found.servers, found.buffer, found.block_cost)}, seed {found.seed}"


def _report_cost_aside(found: Finding) -> str:
    """Say what the policy pays for an input that a user's function has chosen."""
    if found.error is not None:
        return labeled("crashed", found.error)
    return labeled("cost", f"{cell_text(found.cost)} with {found.policy} ({_setting(found)})")


def _report_figures(found: Hunted | Shrunk) -> Iterator[str]:
    if found.error is not None:
        yield labeled("crashed", found.error)
    for name, value in (("cost", found.cost), ("optimum", found.optimum), ("ratio", found.ratio)):
        if value is not None:
            yield labeled(name, cell_text(value))
    if found.optimum is None and found.against_cost is not None:
        yield labeled("against", f"{found.against}, at cost {cell_text(found.against_cost)}")


def _report_cycle(found: HuntedCycle) -> Iterator[str]:
    yield f"{found.policy} on a cycle ({_setting(found)})"
    yield labeled("prefix", spell(found.prefix) or "none")
    yield labeled("cycle", spell(found.cycle))
    against = f"{found.against} {cell_text(found.lap_against)}"
    yield labeled("each lap", f"costs {cell_text(found.lap_cost)}, and {against}")
    value = "unbounded" if found.ratio == math.inf else cell_text(found.ratio)
    yield labeled("ratio", f"{value}, as measured late in {found.long_run:,} items")


def _report_confirmation(found: Hunted) -> Iterator[str]:
    if found.seeds > 1 and found.ratio_low and found.ratio_high and found.ratio_high < math.inf:
        interval = span_text(found.ratio_low, found.ratio_high, 3)
        yield labeled("confirmed", f"on {found.seeds} fresh seeds: 95% interval {interval}")


def _report_search(found: Finding, tried: str, status: str = "") -> Iterator[str]:
    """Say how a search went, which has tried things of this name, and where it was saved."""
    if found.interrupted:
        status = f", stopped by Ctrl-C{status}"
    yield labeled("search", f"{count(found.evaluations, tried)} tried{status}")
    if found.output is not None and found.expect:
        yield labeled("scenario", f"{found.output}, which expects {found.expect}")
    elif found.output is not None:
        yield labeled("scenario", found.output)
