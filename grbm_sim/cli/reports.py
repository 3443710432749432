"""Results, worded for a person."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from grbm_sim.checks.checker import CheckReport
from grbm_sim.checks.statements import Statement
from grbm_sim.common.distribution import Spread
from grbm_sim.common.plural import count
from grbm_sim.common.table import cell_text as figure
from grbm_sim.eventlog.narrate import busy_text, servers_text, some
from grbm_sim.eventlog.replay import Snapshot
from grbm_sim.model.problem import model_text
from grbm_sim.runner.result import Expectation, Replayed, Result

if TYPE_CHECKING:
    from grbm_sim.debug.diff import Difference

_SHOWN_SERVERS = 8
_LARGE_LOG = 50_000_000  # bytes


def labeled(label: str, text: object) -> str:
    """Return one line of a report: a label in a column of its own, and its text."""
    return f"  {label:<12} {text}"


def span_text(low: float, high: float, digits: int) -> str:
    """Return "low to high" with `digits` decimals, or one number if the two look alike."""
    first = f"{low:,.{digits}f}"
    second = f"{high:,.{digits}f}"
    if first == second:
        return first
    return f"{first} to {second}"


def _describe_by_reason(total: int, reasons: dict[str, int]) -> str:
    if not reasons:
        return "0"
    parts = ", ".join(f"{number:,} {reason}" for reason, number in reasons.items())
    return f"{total:,} ({parts})"


def _describe_spread(spread: Spread) -> str:
    names = ("mean", "median", "p99", "max")
    return ", ".join(f"{name} {figure(getattr(spread, name))}" for name in names)


def report_run(result: Result) -> Iterator[str]:
    """Yield the lines that `run` prints."""
    size = f"{count(result.items, 'item')} of {count(result.colors, 'color')}"
    model = model_text(result.servers, result.buffer, result.block_cost)
    yield f"{result.policy} on {size} ({model}, seed {result.seed})"
    yield from _report_costs(result)
    yield from _report_times(result)
    yield from _report_servers(result)
    yield labeled("occupancy", _describe_occupancy(result))
    yield from _report_stats(dict(result.stats))
    yield labeled("fingerprint", result.fingerprint)
    if result.error is not None:
        yield labeled("crashed", result.error)
    if result.log is not None:
        yield from _report_log(result.log, is_new=not isinstance(result, Replayed))
    for report in result.checks:
        yield from _report_checks(report)
    yield from map(_report_expectation, result.expectations)


def _report_costs(result: Result) -> Iterator[str]:
    blocks = f"{count(result.block_operations, 'block operation')} at {result.block_cost} each"
    cost = f"{result.cost:,} = {count(result.moves, 'move')} + {blocks}"
    if not result.complete:
        cost += ", so far"
    yield labeled("cost", cost)
    yield labeled("moves", _describe_by_reason(result.moves, result.moves_by_reason))
    yield labeled("blocks", _describe_by_reason(result.block_operations, result.blocks_by_reason))
    yield labeled("hits", f"{result.hits:,} ({result.hits / max(result.items, 1):.1%} of items)")


def _report_times(result: Result) -> Iterator[str]:
    yield labeled("waiting", f"in steps: {_describe_spread(result.waiting.steps)}")
    if result.waiting.time is not None:
        yield labeled("", f"in time: {_describe_spread(result.waiting.time)}")
    if result.throughput is not None:
        yield labeled(
            "throughput",
            f"{figure(result.throughput)} items a unit of time, over {figure(result.duration)}",
        )
    if result.moving_time:
        yield labeled("moving time", figure(result.moving_time))


def _describe_occupancy(result: Result) -> str:
    occupancy = result.occupancy
    text = f"mean {figure(occupancy.mean)}, max {occupancy.max:,}"
    if occupancy.time_mean is not None:
        text += f", mean over time {figure(occupancy.time_mean)}"
    return text


def _report_expectation(expectation: Expectation) -> str:
    if not expectation.decided:
        verdict = "UNDECIDED"
    elif expectation.holds:
        verdict = "expected"
    else:
        verdict = "FAILED"
    return labeled(verdict, f"{expectation.condition}  ({expectation.values_text()})")


def _report_log(path: Path, is_new: bool) -> Iterator[str]:
    size = path.stat().st_size if path.is_file() else 0
    if size == 0:  # such as a pipe
        yield labeled("log", path)
    elif size < 1e6:
        yield labeled("log", f"{path} ({size / 1e3:,.1f} kB)")
    else:
        yield labeled("log", f"{path} ({size / 1e6:,.1f} MB)")
    if is_new and size > _LARGE_LOG:
        cure = "--no-log writes none."
        if path.suffix != ".zst":
            cure = f"A name that ends in .zst compresses it, and {cure}"
        yield labeled("", cure)


def _report_servers(result: Result) -> Iterator[str]:
    if result.response is None or result.server_use is None:
        return
    yield labeled("response", _describe_spread(result.response))
    load = f"busy {result.utilization:.1%} of the time"
    if result.overloaded:
        load += ". Overloaded: they could not keep up"
    yield labeled("servers", load)
    for use in result.server_use[:_SHOWN_SERVERS]:
        shares = f"{use.moving:.1%} moving, {use.serving:.1%} serving, {use.idle:.1%} idle"
        yield labeled("", f"{use.server}: {count(use.items, 'item')}, {shares}")
    more = len(result.server_use) - _SHOWN_SERVERS
    if more > 0:
        yield labeled("", f"and {more:,} more, which --json lists")


def _report_stats(stats: dict[str, object]) -> Iterator[str]:
    if {"phases", "markings", "forced_markings"} <= stats.keys():
        phases = figure(stats.pop("phases"))
        marks = figure(stats.pop("markings"))
        forced = figure(stats.pop("forced_markings"))
        yield labeled("phases", f"{phases} finished ({marks} marks, {forced} forced)")
    nested = {name: value for name, value in stats.items() if isinstance(value, dict)}
    flat = [f"{n.replace('_', ' ')} {figure(v)}" for n, v in stats.items() if n not in nested]
    if flat:
        yield labeled("policy", ", ".join(flat))
    for name, values in nested.items():
        label = name.replace("_", " ")
        for key, value in values.items():
            yield labeled(label, f"{figure(value):>7}  {key}")
            label = ""  # only the first line has it


def _report_checks(report: CheckReport) -> Iterator[str]:
    yield ""
    yield f"checks of {report.policy}"
    for statement in report.statements:
        yield f"  {_judge_statement(statement):<9}{statement.name}: {statement.text}"
        nearest = ""
        if statement.nearness is not None:
            values = f"{figure(statement.value)} against {figure(statement.bound)}"
            nearest = f"; nearest {values} ({statement.nearness:.0%})"
        yield f"{'':<11}tested {count(statement.tested, 'time')}{nearest}"
        if statement.outside_proof:
            yield f"{'':<11}outside the proof, which {statement.outside_proof}"
        if statement.failure:
            yield f"{'':<11}first broken in step {statement.failed_at_step}: {statement.failure}"
        if statement.known_gap:
            yield f"{'':<11}{statement.known_gap}"
    dual = report.certificate
    if dual is not None:
        yield (
            f"  Lemma 5 certifies an optimum of at least {figure(dual.lower_bound)}: profit "
            f"{figure(dual.profit)} / violation {figure(dual.violation)} / 2 / "
            f"{figure(dual.theorem_1_factor)} for Theorem 1"
        )
    yield ""


def _judge_statement(statement: Statement) -> str:
    if not statement.failures:
        return "ok" if statement.tested else "untested"
    if statement.failed:
        return "FAILED"
    return "broken"  # in a run that its proof does not cover


def _report_state(snapshot: Snapshot, has_phases: bool = False) -> Iterator[str]:
    """Yield the lines that show the buffer and the servers at one event."""
    yield labeled("cost", f"{snapshot.cost:,}")
    yield labeled("buffer", some([f"{color} ×{items}" for color, items in snapshot.buffer.items()]))
    yield labeled("servers", servers_text(snapshot.servers))
    if snapshot.busy_until:
        yield labeled("busy until", busy_text(snapshot.busy_until))
    if has_phases or snapshot.alpha:
        yield labeled(
            "phase", f"{snapshot.phase}, round {snapshot.round}, α {figure(snapshot.alpha)}"
        )
        yield labeled("marks", some(snapshot.marks))
    if snapshot.leader is not None:
        yield labeled("leader", snapshot.leader)


def report_replay(result: Replayed, at: int | None) -> Iterator[str]:
    """Yield the lines that `replay` prints: the summary, or the state after step `at`."""
    if at is None or result.problem:
        yield from report_run(result)
    else:
        yield f"{result.policy} after step {result.state.step:,} (event {result.state.seq:,})"
        yield from _report_state(result.state, "phases" in result.stats)
    if result.rerun:
        yield labeled("rerun", result.difference or "every event is the same")


def report_difference(result: "Difference") -> Iterator[str]:
    """Yield the lines that `diff` prints."""
    sides = {"A": result.a, "B": result.b}
    for name, side in sides.items():
        items = count(side.items, "item")
        yield f"{name}: {side.policy}, cost {side.cost:,} on {items} ({side.log})"
    if result.step is None:
        yield "They decide alike throughout."
        return
    yield f"They first differ in step {result.step:,}."
    for name, side in sides.items():
        yield f"{name}, in and after that step:"
        for decision in side.decisions or ["its log has ended"]:
            yield f"  {decision}"
        if side.state:
            yield from _report_state(side.state)
    if result.stretches:
        yield "The gap in cost opened most in:"
    for stretch in result.stretches:
        steps = span_text(stretch.first_step, stretch.last_step, 0)
        yield f"  step {steps}: A paid {stretch.cost_a:,}, B paid {stretch.cost_b:,}"
