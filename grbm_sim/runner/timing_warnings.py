"""Warnings about timed runs whose figures would mislead without an explanation."""

import difflib
import math
from collections.abc import Collection, Iterator

from grbm_sim.common.errors import quoted
from grbm_sim.common.table import cell_text
from grbm_sim.model.state import State
from grbm_sim.model.summary import Summary
from grbm_sim.model.timed.load import Overload
from grbm_sim.model.timed.move_times import CheckedTimes, MoveTimes, PairTimes
from grbm_sim.model.timed.services import Services
from grbm_sim.model.timed.timing import Timing
from grbm_sim.traces.cells.colors import simplest_form

_SHOWN_KEYS = 5
_OVERLOADED = "the servers are overloaded:"
HEAVY_COLOR = "one color alone is more than a server can do"
INSTANT_BLOCKS = (
    "moves take time but block operations take none, so the waiting and the moving time are too "
    "low. Give --block-time; twice a move's time stands for a move there and back."
)
IGNORES_LIMITS = (
    "the optimum ignores waiting limits, so here it is only a lower bound, and the true ratios "
    "may be far smaller than those shown."
)


def has_instant_blocks(timing: Timing, block_operations: int) -> bool:
    """Tell whether there were block operations with no time given, though moves have one."""
    moves_take_time = bool(timing.move_time or timing.move_times)
    return block_operations > 0 and moves_take_time and timing.block_time is None


def overload_warning(
    timing: Timing, measured: str = "more work came than they could do in the time."
) -> str:
    """Say what showed an overload, and what may cure it."""
    cure = "Give them less work, or add servers."
    if timing.max_wait is not None:
        cure = "A tight --max-wait piles moves onto busy servers. Try --due-after in its place."
    return f"{_OVERLOADED} {measured} {cure}"


def without_overload_figures(warnings: list[str], timing: Timing) -> list[str]:
    """Word a run's warning of an overload in general, so that it can stand once for many runs."""
    general = overload_warning(timing)
    return [general if text.startswith(_OVERLOADED) else text for text in warnings]


def _describe_work(overload: Overload) -> str:
    receiver = "each server, on average,"
    if overload.server is not None:
        receiver = f"server {overload.server}"
    elif overload.color is not None:
        receiver = f"the server of {quoted(overload.color)}"
    when = "at the last instant"
    if overload.time > 0:
        when = f"in the last {cell_text(overload.time)} time units"
    return f"{when} of the input, {receiver} was offered work for {cell_text(overload.work)}."


def _describe_overload(overload: Overload, services: Services, until: float) -> str:
    waits = services.early_and_late_wait(until)
    if waits is None:
        return _describe_work(overload)
    early, late = waits
    return (
        f"{_describe_work(overload)} The mean wait was {cell_text(early)} for the first quarter "
        f"of the items, and {cell_text(late)} for the last."
    )


def timing_warnings(state: State, summary: Summary, now: float) -> Iterator[str]:
    """Yield the warnings for a run that has got to `now`."""
    meter = state.meter
    timing = state.timing
    assert meter is not None, "shadow runs have no summary"
    if has_instant_blocks(timing, summary.block_operations):
        yield INSTANT_BLOCKS
    if isinstance(timing.move_times, CheckedTimes):
        yield from timing.move_times.warnings
        yield from _warn_of_unused_colors(timing.move_times, meter.colors, summary.complete)
    if meter.services is None or summary.waiting.time is None:
        return
    overload = meter.overload(now)
    if overload:
        until = math.inf if summary.complete else now
        yield overload_warning(timing, _describe_overload(overload, meter.services, until))
    end = now if meter.ended is None else meter.ended
    heavy = meter.services.load.heavy_color(end, summary.waiting.time.p99)
    if heavy:
        yield (
            f"{HEAVY_COLOR}, at least at times. Even on a server of its own, items of "
            f"{quoted(heavy.color)} would wait up to {cell_text(heavy.longest_wait)}. A color "
            "has one server at a time, so more servers do not cure that."
        )


def _warn_of_unused_colors(
    table: MoveTimes, colors: Collection[str], complete: bool
) -> Iterator[str]:
    """Warn of the colors of `move_times` that no item has had, with the color that each may mean.

    A table of pairs often lists more colors than one input has, and so may any table before the
    input has ended. Then only those that look like an item's color get a warning, unless some
    item's color is missing from the table too.
    """
    listed = _list_colors(table)
    unused = [color for color in listed if color not in colors]
    if not unused:
        return
    by_look = {_look_of(color): color for color in sorted(colors)}
    missing = {color.lower(): color for color in sorted(colors) if color not in listed}
    suspects = [color for color in unused if _look_of(color) in by_look]
    if missing or (complete and not isinstance(table, PairTimes)):
        suspects = list(dict.fromkeys(suspects + unused))
    if not suspects:
        return

    shown = ", ".join(_name_with_guess(color, by_look, missing) for color in suspects[:_SHOWN_KEYS])
    if len(suspects) > _SHOWN_KEYS:
        shown += f" and {len(suspects) - _SHOWN_KEYS:,} more"
    yield (
        f"move_times is not used for {shown}: no item has that color. Spell each color exactly as "
        "the input does."
    )


def _list_colors(table: MoveTimes) -> dict[str, None]:
    listed = dict.fromkeys(table)
    if isinstance(table, PairTimes):
        listed |= dict.fromkeys(table.longest_into)
    return listed


def _name_with_guess(color: str, by_look: dict[str, str], missing: dict[str, str]) -> str:
    """Quote an unused color, with an item's color that looks like it or is spelled much like it.

    `by_look` has the items' colors by their look. `missing` has those that the table lacks, by
    their lower case.
    """
    meant = by_look.get(_look_of(color))
    if meant is None:
        near = difflib.get_close_matches(color.lower(), list(missing)[:10_000], n=1)
        if not near:
            return quoted(color)
        meant = missing[near[0]]
    return f"{quoted(color)} (is it {quoted(meant)}?)"


def _look_of(color: str) -> str:
    """Return a text that is the same for colors that look alike, as RED and red or 7.0 and 7."""
    try:
        return repr(float(color))
    except ValueError:
        return simplest_form(color)
