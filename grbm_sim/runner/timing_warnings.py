"""Warnings about timed runs whose figures would mislead without an explanation."""

import difflib
from collections.abc import Collection, Iterator

from grbm_sim.model.errors import quoted
from grbm_sim.model.move_times import PairTimes
from grbm_sim.model.state import State
from grbm_sim.model.summary import Summary
from grbm_sim.model.timing import Timing
from grbm_sim.runner.table import cell_text

_SHOWN_KEYS = 5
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


def overload_warning(timing: Timing) -> str:
    """Say what an overload means for the figures, and what may cure it."""
    cure = "Give them less work, or add servers."
    if timing.max_wait is not None:
        cure = "A tight --max-wait piles moves onto busy servers. Try --due-after in its place."
    return f"the servers are overloaded, so the waiting grows with the length of the input. {cure}"


def timing_warnings(state: State, summary: Summary, now: float) -> Iterator[str]:
    """Yield the warnings for a run that has got to `now`."""
    meter, timing = state.meter, state.timing
    assert meter is not None, "shadow runs have no summary"
    if has_instant_blocks(timing, summary.block_operations):
        yield INSTANT_BLOCKS
    yield from _unmatched_keys(timing, meter.colors, summary.complete)
    if summary.overloaded:
        yield overload_warning(timing)
    if meter.services is not None and summary.waiting.time is not None:
        end = now if meter.ended is None else meter.ended
        if heavy := meter.services.load.heavy_color(end, summary.waiting.time.p99):
            yield (
                f"{HEAVY_COLOR}, at least at times. Even on a server of its own, items of "
                f"{quoted(heavy.color)} would wait up to {cell_text(heavy.longest_wait)}. A color "
                "has one server at a time, so more servers do not cure that."
            )


def _unmatched_keys(timing: Timing, colors: Collection[str], complete: bool) -> Iterator[str]:
    """Warn of the keys of `move_times` that no item has had, with the color that each may mean.

    A table of pairs often lists more colors than one input has, and so may any table before the
    input has ended. Then there is a warning only if some color is missing from the table, too.
    """
    table = timing.move_times or {}
    keys = [*table, *table.longest_into] if isinstance(table, PairTimes) else list(table)
    unmatched = [key for key in dict.fromkeys(keys) if key not in colors]
    missing = {color.lower(): color for color in sorted(set(colors) - set(keys))} if keys else {}
    if unmatched and (missing or (complete and not timing.has_pairs)):
        texts = []
        for key in unmatched[:_SHOWN_KEYS]:
            near = difflib.get_close_matches(key.lower(), list(missing)[:10_000], n=1)
            texts.append(quoted(key) + "".join(f" (is it {quoted(missing[n])}?)" for n in near))
        more = len(unmatched) - len(texts)
        yield (
            f"move_times is not used for {', '.join(texts)}{f' and {more:,} more' * bool(more)}: "
            "no item has that color. Spell each color exactly as the input does."
        )
