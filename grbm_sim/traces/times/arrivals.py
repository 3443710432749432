"""Turning the time and service columns into arrivals, with times counted from the first."""

import re
from collections.abc import Iterable, Iterator
from decimal import Decimal
from typing import NamedTuple

from grbm_sim.common.errors import InputError, quoted
from grbm_sim.model.problem import Arrival
from grbm_sim.traces.open_trace import Row
from grbm_sim.traces.options import SECONDS_IN
from grbm_sim.traces.times.meanings import (
    COMMA,
    POINT,
    TIME_OF_DAY,
    Meanings,
    by_pattern,
    dated,
    meanings,
)
from grbm_sim.traces.times.service_times import with_service_times
from grbm_sim.traces.times.suspect_numbers import SuspectNumbers

_SORT = (
    "If the rows are out of order, sort them by time, as pandas or polars can. If instead the "
    "clock started again or was set back, as at midnight or when summer time ends, write the "
    "times with their date and zone"
)
_ADD_DATE = (
    "These times have no date, so midnight may have passed. Write the date into them, or into a "
    "column of its own, as in --time-column date --time-column time"
)
_ADD_YEAR = "These times have no year, so a new one may have begun. Write the year into them"
_MAX_UNDECIDED = 100_000
_PAST_24_HOURS = re.compile(r"(2[5-9]|[3-9].):..")
_RULED_OUT_BY: dict[str | None, tuple[str, ...]] = {"dmy": ("mdy",), "mdy": ("dmy",), None: ()}


class _HeldRow(NamedTuple):
    """A row whose time has not been decided yet."""

    row: Row
    service_time: float | None
    meanings: Meanings


def untimed(rows: Iterable[Row]) -> Iterator[Arrival]:
    """Yield the items of a trace that has service times, but no times of arrival."""
    for (_, _, colors, _, _), service_time in with_service_times(rows):
        for color in colors:
            yield Arrival(color, None, service_time)


def timed(rows: Iterable[Row]) -> Iterator[Arrival]:
    """Yield the items with their times.

    `01/02/2024` has two meanings. Rows are held back while the meanings that fit every row so far
    give them different times, since a later row, such as `13/02/2024`, may leave only one.
    """
    column: _TimeColumn | None = None
    held: list[_HeldRow] = []
    for row, service_time in with_service_times(rows):
        found = _read_time(row)
        if not found:
            continue
        column = column or _TimeColumn(row, found)
        if not column.narrow(row, found):
            continue
        if not held and column.agrees_on(found):  # the usual case
            yield from column.arrivals(row, service_time, found)
            continue
        held.append(_HeldRow(row, service_time, found))
        if len(column.origins) == 1 or len(held) > _MAX_UNDECIDED:
            yield from column.release(held)
            held = []
    if column is not None and held:
        yield from column.release(held)


def _read_time(row: Row) -> Meanings:
    """Return what a row's time may mean. With no meaning, the row is refused or left out."""
    source, line, _, text, _ = row
    pattern = source.options.time_format
    if pattern is not None:
        found = by_pattern(text, pattern)
    elif isinstance(source.options.time_column, tuple):  # or 1 and 500 would be 1,500
        found = dated(text)
    else:
        found = meanings(text)
    if not found:
        source.bad_row(line, f"cannot read the item's time: {_why_unreadable(text, pattern)}")
    elif TIME_OF_DAY in found and _PAST_24_HOURS.fullmatch(text):
        detail = "For minutes and seconds, pass --time-format '%M:%S'."
        source.warn_once(line, "times past 24:00 are read as hours and minutes", detail)
    return found


def _why_unreadable(text: str, pattern: str | None) -> str:
    if not text:
        return "it has none."
    if pattern is not None:
        return f"{quoted(text)} does not fit --time-format {quoted(pattern)}."
    return f"{quoted(text)} is neither a number nor a date. --time-format can give its form."


class _TimeColumn:
    """The meanings that fit all times so far. `origins` has the first item's time under each."""

    def __init__(self, row: Row, first: Meanings) -> None:
        source, line, _, text, _ = row
        unit = source.options.time_unit
        number = first.get(POINT, first.get(COMMA))
        if number is None and unit not in (None, "s"):
            cause = f"{quoted(text)} is no plain number, and gives seconds. Leave out --time-unit."
            raise source.error(cause, line)
        ruled_out = _RULED_OUT_BY[source.options.date_order]
        self.origins = {name: t for name, t in first.items() if not name.startswith(ruled_out)}
        self._scale = SECONDS_IN[unit or "s"]
        self._latest_time = Decimal(0)
        self._latest_row = row
        self._suspects = None
        if number is not None and unit is None:
            self._suspects = SuspectNumbers(source, line, text, number)

    def narrow(self, row: Row, found: Meanings) -> bool:
        """Keep the meanings that fit this row too. Return False if it fits none."""
        source, line, _, text, _ = row
        origins = {name: time for name, time in self.origins.items() if name in found}
        if not origins:
            cause = (
                f"the time {quoted(text)} does not fit the form, date order or time zone of "
                "the others. Write all times alike, and zones as offsets such as +01:00."
            )
            if not source.options.skip_bad_rows:  # which is no cure here: the row may be sound
                raise source.error(cause, line)
            source.bad_row(line, cause)
            return False
        self.origins = origins
        suspects = self._suspects
        if suspects is not None and suspects.origins and text != _time_text(self._latest_row):
            suspects.see(text, found[next(iter(origins))])
        return True

    def agrees_on(self, found: Meanings) -> bool:
        """Tell whether all meanings that are left give a row the same time."""
        return len({found[name] - origin for name, origin in self.origins.items()}) == 1

    def release(self, held: list[_HeldRow]) -> Iterator[Arrival]:
        """Yield the held rows. If still ambiguous, they are refused or get the usual meaning."""
        if len(self.origins) > 1:
            self._choose_decimal_point(held)
        for row, service_time, found in held:
            yield from self.arrivals(row, service_time, found)

    def _choose_decimal_point(self, held: list[_HeldRow]) -> None:
        source, line, _, text, _ = held[0].row
        ambiguous = f"the time {quoted(text)} is ambiguous."
        if POINT not in self.origins:
            cure = "Pass --date-order dmy (day first) or --date-order mdy (month first)."
            raise source.error(f"{ambiguous} {cure}", line)
        if any("," in _time_text(each.row) for each in held):
            cure = "Is the comma a decimal one? Save it with a point."
            raise source.error(f"{ambiguous} {cure}", line)
        self.origins = {POINT: self.origins[POINT]}
        source.warn(f"the point in times such as {text} is read as decimal.")

    def arrivals(self, row: Row, service_time: float | None, found: Meanings) -> list[Arrival]:
        """Return the items of a row on whose time all meanings that are left agree."""
        name, origin = next(iter(self.origins.items()))
        time = found[name] - origin
        if time < self._latest_time:
            raise _backwards_error(self._latest_row, row, name)
        self._latest_time = time
        self._latest_row = row
        _, _, colors, _, _ = row
        return [Arrival(color, float(time * self._scale), service_time) for color in colors]


def _time_text(row: Row) -> str:
    return row[3]


def _backwards_error(before: Row, row: Row, meaning: str) -> InputError:
    """Explain a time that goes backwards. Sorting is no cure where the clock has started again."""
    source, line, _, text, _ = row
    earlier_source, _, _, earlier_text, _ = before
    pattern = source.options.time_format
    has_day = not meaning.startswith(TIME_OF_DAY) and re.search("%[djcx]", pattern or "%d")
    if not has_day:
        cure = _SORT if re.search("%[YyG]", pattern or "") else _ADD_DATE
    elif not re.search("%[YyGcx]", pattern or "%Y"):
        cure = _ADD_YEAR
    elif earlier_source is not source:
        cure = "Give the files in the order of their times"
    else:
        cure = _SORT
    cause = f"time goes backwards, from {earlier_text} to {text}"
    return source.error(f"{cause}. {cure}. To run without times, leave out --time-column.", line)
