"""From a time column to arrival times, counted from the first item."""

from collections.abc import Iterable, Iterator
from decimal import Decimal

from grbm_sim.model.errors import InputError, quoted
from grbm_sim.model.problem import Arrival
from grbm_sim.workloads.traces.moments import Readings, readings
from grbm_sim.workloads.traces.options import Reading, Row

_MAX_UNDECIDED = 100_000
_SERIALS = (36_526, 54_789)  # the years 2000 to 2049, as a spreadsheet counts days

_Undecided = tuple[Row, Readings]


def timed(source: Reading, rows: Iterable[Row]) -> Iterator[Arrival]:
    """Yield the rows with their times.

    `01/02/2024` has two readings. Rows wait while the readings that fit every row so far give them
    different times, since a later row, such as `13/02/2024`, may leave only one.
    """
    clock: _Clock | None = None
    waiting: list[_Undecided] = []
    for row in rows:
        found = readings(row[2])
        if not found:
            what = (
                f"{quoted(row[2])} is neither a number nor a date"
                if row[2].strip()
                else "it has none"
            )
            raise source.error(f"cannot read the item's time: {what}.", row[0])
        clock = clock or _Clock(source, found)
        clock.narrow(row, found)
        waiting.append((row, found))
        if clock.agrees_on(waiting[0][1]) and (len(waiting) == 1 or len(clock.origins) == 1):
            yield from clock.arrivals(waiting)
            waiting = []
        elif len(waiting) > _MAX_UNDECIDED:
            yield from clock.settle(waiting)
            waiting = []
    if clock is not None and waiting:
        yield from clock.settle(waiting)


def service_time(source: Reading, line: int, text: str) -> float | None:
    """Return a row's service time, if they are wanted."""
    if source.options.service_column is None:
        return None
    number = readings(text).get("a decimal point")
    if number is None or number < 0:
        raise source.error(f"the service time must be a number from 0, not {quoted(text)}.", line)
    return float(number)


class _Clock:
    """The readings that still fit, each with the first item's time under it."""

    def __init__(self, source: Reading, first: Readings) -> None:
        self._source, order = source, source.options.date_order
        other = {"dmy": "mdy", "mdy": "dmy", None: "-"}[order]
        self.origins = {name: time for name, time in first.items() if not name.startswith(other)}
        self._latest, self._latest_text = Decimal(0), ""
        numbers = [time for name, time in first.items() if "decimal" in name]
        if any(_SERIALS[0] <= time <= _SERIALS[1] and time % 1 for time in numbers):
            source.warn("the times look like a spreadsheet's dates. If so, their unit is days.")

    def narrow(self, row: Row, found: Readings) -> None:
        self.origins = {name: time for name, time in self.origins.items() if name in found}
        if not self.origins:
            raise self._source.error(
                f"the time {quoted(row[2])} does not fit the form, date order or time zone of "
                "the others. Write all times alike.",
                row[0],
            )

    def agrees_on(self, found: Readings) -> bool:
        return len({found[name] - origin for name, origin in self.origins.items()}) == 1

    def settle(self, waiting: list[_Undecided]) -> Iterator[Arrival]:
        """Take the one reading that is left when no more rows will help, or else ask."""
        if "a decimal point" in self.origins:
            if any("," in row[2] for row, _ in waiting):
                raise self._ambiguous(waiting, "Is the comma a decimal one? Save it with a point.")
            self.origins = {"a decimal point": self.origins["a decimal point"]}
            self._source.warn(f"the point in times such as {waiting[0][0][2]} is read as decimal.")
        else:
            cure = "Pass --date-order dmy (day first) or --date-order mdy (month first)."
            raise self._ambiguous(waiting, cure)
        return self.arrivals(waiting)

    def _ambiguous(self, waiting: list[_Undecided], cure: str) -> InputError:
        line, _, text, _ = waiting[0][0]
        return self._source.error(f"the time {quoted(text)} is ambiguous. {cure}", line)

    def arrivals(self, waiting: list[_Undecided]) -> Iterator[Arrival]:
        name, origin = next(iter(self.origins.items()))
        for (line, color, text, service), found in waiting:
            time = found[name] - origin
            if time < self._latest:
                raise self._source.error(
                    f"time goes backwards, from {self._latest_text.strip()} to {text.strip()}. "
                    "Sort the rows by time, or leave out --time-column.",
                    line,
                )
            self._latest, self._latest_text = time, text
            yield Arrival(color, float(time), service_time(self._source, line, service))
