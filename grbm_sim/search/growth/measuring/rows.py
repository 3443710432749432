"""The table of `hunt --growth`: a row for each size, within the time that is left."""

import math
from collections.abc import Callable

import attrs

from grbm_sim.common.countdown import Countdown
from grbm_sim.runner.figures import MOST_ITEMS
from grbm_sim.search.growth.measuring.measure import Row, measure
from grbm_sim.search.growth.playing.matchup import CrashError, Matchup
from grbm_sim.search.growth.result import A_SCHEDULE, EXTRA_SIZE, SIZES, Growth
from grbm_sim.search.repeatability import does_not_repeat

_EARLY_SHARE = 1 / 3  # of the time that is left, for each row but the last
_GROWTH_IN_ITEMS = 16  # what a family of about b² items gains from one size to the next
_GROWTH_IN_TIME = 24  # and the most that its time is expected to


def fill_table(
    found: Growth,
    matchup: Matchup,
    buffers: list[int],
    countdown: Countdown,
    report: Callable[[str], None],
) -> Growth:
    """Return `found` with a row for each buffer size, or with the crash that one of them ends in.

    One more size is added if it fits into the hunt's time limit.
    """
    rows: list[Row] = []
    try:
        for buffer in buffers:
            report(f"measuring b = {buffer:,}")
            share = 1 if buffer == buffers[-1] else _EARLY_SHARE
            clock = Countdown(share * countdown.left)
            rows.append(measure(found.family, matchup, buffer, clock.seconds))
        if not found.interrupted and _has_room_for_extra(rows[-1], clock.elapsed, matchup):
            report(f"measuring b = {EXTRA_SIZE:,}")
            extra = measure(found.family, matchup, EXTRA_SIZE, countdown.left)
            if extra.claim is not None:
                rows.append(extra)
    except CrashError as crash:
        return confirm_crash(_add_rows(found, rows), matchup, crash, countdown)
    except KeyboardInterrupt:
        found = attrs.evolve(found, interrupted=True)
    return _add_rows(found, rows)


def _has_room_for_extra(last: Row, seconds: float, matchup: Matchup) -> bool:
    """Tell whether the extra size is worth trying, after a `last` row that took `seconds`."""
    if last.size.buffer != SIZES[-1] or last.claim is None:
        return False
    is_short = _GROWTH_IN_ITEMS * last.size.items <= MOST_ITEMS
    return is_short and _GROWTH_IN_TIME * seconds <= matchup.countdown.left < math.inf


def _add_rows(found: Growth, rows: list[Row]) -> Growth:
    sizes = [row.size for row in rows]
    warnings = [*found.warnings, *(_warn_of_cut(row) for row in rows if row.claim is None)]
    if not all(row.repeats for row in rows):
        return _withdraw_claims(attrs.evolve(found, sizes=sizes, warnings=warnings))
    claims = [f"(b != {row.size.buffer} or {row.claim})" for row in rows if row.claim is not None]
    expect = " and ".join(claims) or found.expect
    return attrs.evolve(found, sizes=sizes, expect=expect, warnings=warnings)


def _warn_of_cut(row: Row) -> str:
    size = row.size
    return (
        f"at b = {size.buffer:,} the family is too long to measure whole, so the row is of its "
        f"first {size.items:,} items. Raise --time-limit, or shorten the family."
    )


def confirm_crash(
    found: Growth, matchup: Matchup, crash: CrashError, countdown: Countdown
) -> Growth:
    """Return `found` with a crash as its finding, which is run once more."""
    found = attrs.evolve(
        found, buffer=crash.buffer, seed=crash.seed, error=crash.message, expect="crashed"
    )
    again = attrs.evolve(matchup, scenario=attrs.evolve(matchup.scenario, seed=crash.seed))
    try:
        row = measure(found.family, again, crash.buffer, countdown.left)
        repeats = row.claim is None  # a run that was cut short refutes nothing
    except CrashError as second:
        repeats = second.message == crash.message
    if repeats or not found.repeats:
        return found
    return _withdraw_claims(found)


def _withdraw_claims(found: Growth) -> Growth:
    """Return a finding that came out otherwise the second time, with the warning that says so."""
    who = f"policy {found.policy}"
    if found.against != A_SCHEDULE:
        who += f" or {found.against}"
    return attrs.evolve(found, repeats=False, warnings=[does_not_repeat(who), *found.warnings])
