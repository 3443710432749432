"""Reading the column that says how long a server works on each item."""

from collections.abc import Iterable, Iterator
from decimal import Decimal

from grbm_sim.common.errors import quoted
from grbm_sim.common.limits import MAX_DURATION
from grbm_sim.traces.open_trace import OpenTrace, Row
from grbm_sim.traces.options import SECONDS_IN
from grbm_sim.traces.times.decimal_marks import MarkWatch
from grbm_sim.traces.times.meanings import COMMA, DURATION, POINT, TIME_OF_DAY, meanings
from grbm_sim.traces.times.units import unit_in_name


def with_service_times(rows: Iterable[Row]) -> Iterator[tuple[Row, float | None]]:
    """Yield each row with its service time, or with None if the trace has no such column."""
    marks = MarkWatch()
    for row in rows:
        source, line, _, _, text = row
        if source.options.service_column is None:
            yield row, None
            continue
        seconds = _seconds_in(source, line, text)
        if seconds is not None and 0 <= seconds <= MAX_DURATION:
            marks.see(source, line, text)
            yield row, float(seconds)
        else:
            shown = f"not {quoted(str(text))}" if text else "but it is missing"
            source.bad_row(line, f"the service time must be a number from 0 to 10^12, {shown}.")


def _seconds_in(source: OpenTrace, line: int, text: str) -> Decimal | None:
    found = meanings(text)
    number = found.get(POINT, found.get(COMMA))
    if number is None:
        if text.count(":") == 2:  # 0:01:30 is a span, while 1:30 may have hours or minutes
            return found.get(DURATION, found.get(TIME_OF_DAY))
        return found.get(DURATION)
    if "," in text and found.get(COMMA, number) != number:
        cause = f"the service time {quoted(text)} is ambiguous. Save it with no comma."
        raise source.error(cause, line)
    if source.options.service_unit is not None:
        return number * SECONDS_IN[source.options.service_unit]
    _warn_if_not_seconds(source, line)
    return number


def _warn_if_not_seconds(source: OpenTrace, line: int) -> None:
    """Warn if the column's name, or else the unit of the arrival times, suggests another unit."""
    name = str(source.options.service_column)
    unit = unit_in_name(name)
    if unit not in (None, "s"):
        source.warn(
            f"the service times are read as seconds, but the name {quoted(name)} says {unit}. "
            f"If so, pass --service-unit {unit}."
        )
    elif unit is None and source.options.time_unit not in (None, "s"):
        kind = "--time-unit does not apply to service times, which are read as seconds"
        source.warn_once(line, kind, "Give their unit with --service-unit.")
