"""The table of `hunt --growth`: a row for each size, within the time that is left."""

import math
from collections.abc import Callable

import attrs

from grbm_sim.common.countdown import Countdown
from grbm_sim.runner.figures import MOST_ITEMS
from grbm_sim.runner.repeatability import does_not_repeat
from grbm_sim.search.growth.axis import Axis
from grbm_sim.search.growth.measuring.measure import Row, measure
from grbm_sim.search.growth.playing.matchup import CrashError, Matchup
from grbm_sim.search.growth.result import (
    A_SCHEDULE,
    THE_OPTIMUM,
    WITH_LENGTH,
    Growth,
    Size,
    only_policy_pays,
)

_EARLY_SHARE = 1 / 3  # of the time that is left, for each row but the last
_GROWTH_IN_ITEMS = 16  # what a family gains from one size to the next, at the square of the size
_GROWTH_IN_TIME = 24  # and the most that its time is expected to
_LONGER = 8  # how often a family's last part comes in the run that tests for a rise with the length


def fill_table(
    found: Growth,
    matchup: Matchup,
    sizes: list[int],
    countdown: Countdown,
    report: Callable[[str], None],
) -> Growth:
    """Return `found` with a row for each size, or with the crash that one of them ends in.

    The axis's extra size is added if it fits into the hunt's time limit.
    """
    axis = matchup.axis
    rows: list[Row] = []
    try:
        for size in sizes:
            report(f"measuring {axis.letter} = {size:,}")
            share = 1 if size == sizes[-1] else _EARLY_SHARE
            clock = Countdown(share * countdown.left)
            rows.append(measure(found.family, matchup, size, clock.seconds))
            seconds = clock.elapsed
            if found.trend != WITH_LENGTH and only_policy_pays(rows[-1].size):
                found = _add_longer_run(found, matchup, rows[-1].size, seconds, countdown)
        if axis.extra_size and not found.interrupted and _fits_extra(rows[-1], seconds, matchup):
            report(f"measuring {axis.letter} = {axis.extra_size:,}")
            extra = measure(found.family, matchup, axis.extra_size, countdown.left)
            if extra.claim is not None:
                rows.append(extra)
    except CrashError as crash:
        return confirm_crash(_add_rows(found, rows, axis), matchup, crash, countdown)
    except KeyboardInterrupt:
        found = attrs.evolve(found, interrupted=True)
    return _add_rows(found, rows, axis)


def _add_longer_run(
    found: Growth, matchup: Matchup, row: Size, seconds: float, countdown: Countdown
) -> Growth:
    """Return `found` with a longer run at the size of a row that took `seconds`, if that fits.

    It tells a cost that goes on and on from one that is paid once, but slowly.
    """
    allowed = _EARLY_SHARE * countdown.left
    if _LONGER * row.items > MOST_ITEMS or _LONGER * seconds > allowed:
        return found
    family = f"{found.family.rstrip(', ')}*{_LONGER}"
    longer = measure(family, matchup, matchup.axis.size_of(row), countdown.left)
    if longer.claim is None:
        return found
    return attrs.evolve(found, longer=longer.size)


def _fits_extra(last: Row, seconds: float, matchup: Matchup) -> bool:
    """Tell whether the extra size is worth trying, after a `last` row that took `seconds`."""
    if matchup.axis.size_of(last.size) != matchup.axis.usual_size or last.claim is None:
        return False
    is_short = _GROWTH_IN_ITEMS * last.size.items <= MOST_ITEMS
    return is_short and _GROWTH_IN_TIME * seconds <= matchup.countdown.left < math.inf


def _add_rows(found: Growth, rows: list[Row], axis: Axis) -> Growth:
    warnings = [_warn_of_cut(row.size, axis) for row in rows if row.claim is None]
    sizes = [row.size for row in rows]
    found = attrs.evolve(found, sizes=sizes, warnings=[*found.warnings, *warnings])
    if not all(row.repeats for row in rows):
        return _withdraw_claims(found)
    claims = [
        f"({axis.letter} != {axis.size_of(row.size)} or {row.claim})"
        for row in rows
        if row.claim is not None
    ]
    return attrs.evolve(found, expect=" and ".join(claims) or found.expect)


def _warn_of_cut(size: Size, axis: Axis) -> str:
    return (
        f"at {axis.letter} = {axis.size_of(size):,} the family is too long to measure whole, so "
        f"the row is of its first {size.items:,} items. Raise --time-limit, or shorten the family."
    )


def confirm_crash(
    found: Growth, matchup: Matchup, crash: CrashError, countdown: Countdown
) -> Growth:
    """Return `found` with a crash as its finding, which is run once more."""
    found = attrs.evolve(
        found, family=crash.family, seed=crash.seed, error=crash.message, expect="crashed"
    )
    found = attrs.evolve(found, **attrs.asdict(matchup.axis.at(crash.size)))
    again = attrs.evolve(matchup, scenario=attrs.evolve(matchup.scenario, seed=crash.seed))
    try:
        row = measure(found.family, again, crash.size, countdown.left)
        repeats = row.claim is None  # a run that was cut short refutes nothing
    except CrashError as second:
        repeats = second.message == crash.message
    if repeats or not found.repeats:
        return found
    return _withdraw_claims(found)


def _withdraw_claims(found: Growth) -> Growth:
    """Return a finding that came out otherwise the second time, with the warning that says so."""
    who = f"policy {found.policy}"
    if found.against not in (A_SCHEDULE, THE_OPTIMUM):
        who += f" or {found.against}"
    return attrs.evolve(found, repeats=False, warnings=[does_not_repeat(who), *found.warnings])
