"""Noticing numbers in a time column that are packed dates, or are not in seconds."""

import re
from decimal import Decimal

from grbm_sim.model.errors import quoted
from grbm_sim.workloads.traces.options import SECONDS_IN
from grbm_sim.workloads.traces.reading import Reading
from grbm_sim.workloads.traces.time_cells import by_pattern
from grbm_sim.workloads.traces.units import unit_in_name

_YEAR = "(?:19[0-9][0-9]|20[0-9][0-9])"
_WHOLE = r"(?:\.0+)?"
# A plain number hardly ever fits one of these, so they are refused.
_SURE = {
    "%Y%m%d%H%M%S": rf"{_YEAR}\d{{10}}{_WHOLE}",
    "%Y%m%d%H%M%S.%f": rf"{_YEAR}\d{{10}}\.\d+",
    "%Y%m%d%H%M%S%f": rf"{_YEAR}\d{{13}}(\d{{3}})?",
    "%Y%m%d%H%M": rf"{_YEAR}\d{{8}}{_WHOLE}",
    "%Y%m%d%H": rf"{_YEAR}\d{{6}}{_WHOLE}",
    "%Y%m%d.%H%M": rf"{_YEAR}\d{{4}}\.\d{{4}}",
    "%Y%m%d.%H%M%S": rf"{_YEAR}\d{{4}}\.\d{{6}}",
    "%Y%m%d": rf"{_YEAR}\d{{4}}{_WHOLE}",
}
# Plain numbers often do fit these. They get a warning, for as long as every row fits.
_LIKELY = {
    "%H%M": rf"\d{{3,4}}{_WHOLE}",
    "%H%M%S": rf"\d{{4,6}}{_WHOLE}",
    "%H%M%S.%f": r"\d{5,6}(\.\d+)?",
    "%y%m%d%H%M%S": rf"\d{{12}}{_WHOLE}",
    "%y%m%d": rf"\d{{6}}{_WHOLE}",
    "%d%m%Y": rf"\d{{3,4}}{_YEAR}{_WHOLE}",
    "%m%d%Y": rf"\d{{3,4}}{_YEAR}{_WHOLE}",
    "%H%M%S%f": r"\d{8,9}",
}
_SERIALS = (36_526, 54_789)  # the years 2000 to 2049, as a spreadsheet counts days
_EPOCHS = (946_684_800, 2_524_608_000)  # the same years, in seconds since 1970
_OR_PLAIN = "If they are plain numbers, pass --time-unit s."


def _fit(text: str, shapes: dict[str, str]) -> dict[str, Decimal]:
    """Return the seconds that `text` is under each pattern that fits it."""
    return {
        pattern: seconds
        for pattern, shape in shapes.items()
        if re.fullmatch(shape, text)
        for seconds in by_pattern(text, pattern).values()
    }


class NumericTimes:
    """Checks a time column of numbers with no stated unit. `text` is its first cell.

    Numbers that are surely packed dates, such as 20240301, are refused. Those that may be packed
    times, or may not be seconds, get a warning.
    """

    def __init__(self, source: Reading, line: int, text: str, number: Decimal) -> None:
        self._source, self._first, self._warning = source, (text, number), ""
        for pattern in _fit(text, _SURE):
            raise source.error(
                f"the time {quoted(text)} looks like a packed date. If so, pass --time-format "
                f"'{pattern}'. {_OR_PLAIN}",
                line,
            )
        if _SERIALS[0] <= number <= _SERIALS[1] and number % 1:
            source.warn(
                "the times look like a spreadsheet's dates. If so, their unit is days: "
                "pass --time-unit d."
            )
        if re.fullmatch(r"\d[.,]\d{1,5}E\+1\d", text):
            source.warn(f"times such as {text} look rounded by a spreadsheet, which loses digits.")
        name = source.options.time_names[0]
        if (named := unit_in_name(name)) not in (None, "s"):
            source.warn(
                f"the times are read as seconds, but the name {quoted(name)} says {named}. "
                f"If so, pass --time-unit {named}."
            )
        for unit in ("ms", "us", "ns"):
            if unit != named and _EPOCHS[0] <= number * SECONDS_IN[unit] <= _EPOCHS[1]:
                source.warn(
                    f"the times look like {unit} since 1970, and durations are then in {unit} too. "
                    f"For seconds, pass --time-unit {unit}."
                )
        self.origins = _fit(text, _LIKELY)  # empty once nothing is left to watch for

    def see(self, text: str, number: Decimal) -> None:
        """Take a later time, and warn for as long as all times so far fit a packed form."""
        now = _fit(text, {pattern: _LIKELY[pattern] for pattern in self.origins})
        self.origins = {pattern: self.origins[pattern] for pattern in now}
        first_text, first = self._first
        # Until they pass a full minute, both meanings agree. And 100, 150, 200 is no clock's.
        differing = [p for p, time in now.items() if time - self.origins[p] != number - first]
        is_round = first < 10_000 and not (first % 50 or number % 50) and first_text[0] != "0"
        warning = ""
        if differing and (self._warning or not is_round):
            warning = (
                f"{self._source.name}: times such as {first_text} are read as plain numbers, but "
                f"may be packed ones. If so, pass --time-format '{differing[0]}'. {_OR_PLAIN}"
            )
        if warning != self._warning:
            self._source.notes.reword(self._warning, warning)
            self._warning = warning
