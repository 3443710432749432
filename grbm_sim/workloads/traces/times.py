"""Turning the time and service columns into arrivals, with times counted from the first."""

import re
from collections.abc import Iterable, Iterator
from decimal import Decimal

from grbm_sim.model.errors import InputError, quoted
from grbm_sim.model.limits import MAX_DURATION
from grbm_sim.model.problem import Arrival
from grbm_sim.workloads.traces import time_cells
from grbm_sim.workloads.traces.decimal_marks import MarkWatch
from grbm_sim.workloads.traces.numeric_times import NumericTimes
from grbm_sim.workloads.traces.options import SECONDS_IN
from grbm_sim.workloads.traces.reading import Reading, Row
from grbm_sim.workloads.traces.time_cells import COMMA, POINT, Meanings
from grbm_sim.workloads.traces.units import unit_in_name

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

_Served = tuple[Row, float | None]
_Undecided = tuple[Row, float | None, Meanings]


def untimed(rows: Iterable[Row]) -> Iterator[Arrival]:
    """Yield the items of a trace that has service times, but no times of arrival."""
    for row, service in _served(rows):
        for color in row[2]:
            yield Arrival(color, None, service)


def timed(rows: Iterable[Row]) -> Iterator[Arrival]:
    """Yield the items with their times.

    `01/02/2024` has two meanings. Rows are held back while the meanings that fit every row so far
    give them different times, since a later row, such as `13/02/2024`, may leave only one.
    """
    column: _TimeColumn | None = None
    waiting: list[_Undecided] = []
    for row, service in _served(rows):
        if not (found := _meanings(row)):
            continue
        column = column or _TimeColumn(row, found)
        if not column.narrow(row, found):
            continue
        waiting.append((row, service, found))
        if column.agrees_on(waiting[0][2]) and (len(waiting) == 1 or len(column.origins) == 1):
            yield from column.arrivals(waiting)
            waiting = []
        elif len(waiting) > _MAX_UNDECIDED:
            yield from column.decide(waiting)
            waiting = []
    if column is not None and waiting:
        yield from column.decide(waiting)


def _meanings(row: Row) -> Meanings:
    source, line, _, text, _ = row
    pattern = source.options.time_format
    if pattern is not None:
        found = time_cells.by_pattern(text, pattern)
    elif isinstance(source.options.time_column, tuple):  # or 1 and 500 would be 1,500
        found = time_cells.dated(text)
    else:
        found = time_cells.meanings(text)
    if not found:
        if not text:
            what = "it has none."
        elif pattern is not None:
            what = f"{quoted(text)} does not fit --time-format {quoted(pattern)}."
        else:
            what = (
                f"{quoted(text)} is neither a number nor a date. --time-format can give its form."
            )
        source.bad_row(line, f"cannot read the item's time: {what}")
    elif (
        pattern is None
        and time_cells.TIME_OF_DAY in found
        and re.fullmatch(r"(2[5-9]|[3-9].):..", text)
    ):
        detail = "For minutes and seconds, pass --time-format '%M:%S'."
        source.warn_once(line, "times past 24:00 are read as hours and minutes", detail)
    return found


def _served(rows: Iterable[Row]) -> Iterator[_Served]:
    marks = MarkWatch()
    for row in rows:
        source, line, _, _, text = row
        if source.options.service_column is None:
            yield row, None
        elif (service := _service_time(source, line, text)) is not None:
            marks.see(source, line, text)
            yield row, service


def _service_time(source: Reading, line: int, text: str) -> float | None:
    options, found = source.options, time_cells.meanings(text)
    number = found.get(POINT, found.get(COMMA))
    if number is None:
        clock = (
            found.get(time_cells.TIME_OF_DAY) if text.count(":") == 2 else None
        )  # 1:30 is unclear
        number = found.get(time_cells.DURATION, clock)
    elif "," in text and found.get(COMMA, number) != number:
        cause = f"the service time {quoted(text)} is ambiguous. Save it with no comma."
        raise source.error(cause, line)
    elif options.service_unit is not None:
        number *= SECONDS_IN[options.service_unit]
    elif (unit := unit_in_name(str(options.service_column))) is not None:
        if unit != "s":
            source.warn(
                f"the service times are read as seconds, but the name "
                f"{quoted(options.service_column)} says {unit}. If so, pass --service-unit {unit}."
            )
    elif options.time_unit not in (None, "s"):
        kind = "--time-unit does not apply to service times, which are read as seconds"
        source.warn_once(line, kind, "Give their unit with --service-unit.")
    if number is not None and 0 <= number <= MAX_DURATION:
        return float(number)
    shown = f"not {quoted(str(text))}" if text else "but it is missing"
    source.bad_row(line, f"the service time must be a number from 0 to 10^12, {shown}.")
    return None


class _TimeColumn:
    """The meanings that fit all times so far. `origins` has the first item's time under each."""

    def __init__(self, row: Row, first: Meanings) -> None:
        source, line, _, text, _ = row
        unit, number = source.options.time_unit, first.get(POINT, first.get(COMMA))
        if number is None and unit not in (None, "s"):
            cause = f"{quoted(text)} is no plain number, and gives seconds. Leave out --time-unit."
            raise source.error(cause, line)
        other = {"dmy": "mdy", "mdy": "dmy", None: "-"}[source.options.date_order]
        self.origins = {name: time for name, time in first.items() if not name.startswith(other)}
        self._scale = SECONDS_IN[unit or "s"]
        self._latest, self._latest_row = Decimal(0), row
        self._numbers = None
        if number is not None and unit is None:
            self._numbers = NumericTimes(source, line, text, number)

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
        if self._numbers is not None and self._numbers.origins and text != self._latest_row[3]:
            self._numbers.see(text, found[next(iter(origins))])
        return True

    def agrees_on(self, found: Meanings) -> bool:
        return len({found[name] - origin for name, origin in self.origins.items()}) == 1

    def decide(self, waiting: list[_Undecided]) -> Iterator[Arrival]:
        """Yield the held rows when no more rows can help, or refuse them as ambiguous."""
        first = waiting[0][0]
        if POINT not in self.origins:
            cure = "Pass --date-order dmy (day first) or --date-order mdy (month first)."
            raise _ambiguous(first, cure)
        if any("," in row[3] for row, _, _ in waiting):
            raise _ambiguous(first, "Is the comma a decimal one? Save it with a point.")
        self.origins = {POINT: self.origins[POINT]}
        first[0].warn(f"the point in times such as {first[3]} is read as decimal.")
        return self.arrivals(waiting)

    def arrivals(self, waiting: list[_Undecided]) -> Iterator[Arrival]:
        name, origin = next(iter(self.origins.items()))
        for row, service, found in waiting:
            time = found[name] - origin
            if time < self._latest:
                raise _backwards(self._latest_row, row, name)
            self._latest, self._latest_row = time, row
            for color in row[2]:
                yield Arrival(color, float(time * self._scale), service)


def _ambiguous(row: Row, cure: str) -> InputError:
    return row[0].error(f"the time {quoted(row[3])} is ambiguous. {cure}", row[1])


def _backwards(before: Row, row: Row, meaning: str) -> InputError:
    """Explain a time that goes backwards. Sorting is no cure where the clock has started again."""
    pattern = row[0].options.time_format
    cure = _SORT if before[0] is row[0] else "Give the files in the order of their times"
    if meaning.startswith(time_cells.TIME_OF_DAY) or not re.search("%[djcx]", pattern or "%d"):
        cure = _SORT if re.search("%[YyG]", pattern or "") else _ADD_DATE
    elif not re.search("%[YyGcx]", pattern or "%Y"):
        cure = _ADD_YEAR
    cause = f"time goes backwards, from {before[3]} to {row[3]}"
    return row[0].error(f"{cause}. {cure}. To run without times, leave out --time-column.", row[1])
