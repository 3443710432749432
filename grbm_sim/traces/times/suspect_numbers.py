"""Noticing numbers in a time column that are packed dates, or are not in seconds."""

import re
from decimal import Decimal

from grbm_sim.common.errors import quoted
from grbm_sim.traces.open_trace import OpenTrace
from grbm_sim.traces.options import SECONDS_IN
from grbm_sim.traces.times.meanings import by_pattern
from grbm_sim.traces.times.units import unit_in_name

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


class SuspectNumbers:
    """Checks a time column of numbers with no stated unit. `text` is its first cell.

    Numbers that are surely packed dates, such as 20240301, are refused. Those that may be packed
    times, or may not be seconds, get a warning.
    """

    def __init__(self, source: OpenTrace, line: int, text: str, number: Decimal) -> None:
        if patterns := _fit(text, _SURE):
            raise source.error(
                f"the time {quoted(text)} looks like a packed date. If so, pass --time-format "
                f"'{next(iter(patterns))}'. {_OR_PLAIN}",
                line,
            )
        _warn_of_spreadsheet(source, text, number)
        _warn_of_unit(source, number)
        self._source = source
        self._first_text = text
        self._first_number = number
        self._warning = ""
        # The first time under each packed form that all times so far fit.
        self.origins = _fit(text, _LIKELY)

    def see(self, text: str, number: Decimal) -> None:
        """Take a later time, and warn for as long as all times so far fit a packed form."""
        packed = _fit(text, {pattern: _LIKELY[pattern] for pattern in self.origins})
        self.origins = {pattern: self.origins[pattern] for pattern in packed}
        # Until they pass a full minute, both meanings agree.
        elapsed = number - self._first_number
        differing = [p for p, time in packed.items() if time - self.origins[p] != elapsed]
        # 100, 150, 200 fit a clock, but are no clock's.
        starts_small = self._first_number < 10_000 and self._first_text[0] != "0"
        look_plain = starts_small and self._first_number % 50 == 0 and number % 50 == 0
        warning = ""
        if differing and (self._warning or not look_plain):
            warning = (
                f"{self._source.name}: times such as {self._first_text} are read as plain numbers, "
                f"but may be packed ones. If so, pass --time-format '{differing[0]}'. {_OR_PLAIN}"
            )
        if warning != self._warning:
            self._source.notes.reword(self._warning, warning)
            self._warning = warning


def _warn_of_spreadsheet(source: OpenTrace, text: str, number: Decimal) -> None:
    if _SERIALS[0] <= number <= _SERIALS[1] and number % 1:
        source.warn(
            "the times look like a spreadsheet's dates. If so, their unit is days: "
            "pass --time-unit d."
        )
    if re.fullmatch(r"\d[.,]\d{1,5}E\+1\d", text):
        source.warn(f"times such as {text} look rounded by a spreadsheet, which loses digits.")


def _warn_of_unit(source: OpenTrace, number: Decimal) -> None:
    name = source.options.time_names[0]
    named = unit_in_name(name)
    if named not in (None, "s"):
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
