"""The ways to read one cell of a time column."""

import calendar
import contextlib
import datetime
import re
from decimal import Decimal

# A reading's name says what it assumes. All times of a column must share one.
Readings = dict[str, Decimal]

_GAPS = "[ '_\u00a0\u202f\u2019]"
_NUMBERS = {
    "a decimal point": re.compile(
        r"[-+]?(\d+|\d{1,3}(,\d{3})+|\d{1,2}(,\d\d)+,\d{3}|(?=\.\d))(\.\d*)?([eE][-+]?\d{1,2})?"
    ),
    "a decimal comma": re.compile(r"[-+]?(\d+|[1-9]\d{0,2}(\.\d{3})+)(,\d+)?([eE][-+]?\d{1,2})?"),
}
_CLOCK = re.compile(
    r"(?:^|T|,?\s+)(\d{1,2}):(\d\d)(?::(\d\d(?:[.,]\d{1,12})?))?\s*([AP]M)?"
    r"\s*(Z|UTC|GMT|(?:UTC|GMT)?[-+]\d\d(?::?\d\d)?)?$"
)
_DAY = re.compile(r"(?:[A-Z]{3,9},\s+)?(\w+)(?:[-/.]\s*|\s+)(\w+)(?:[-/.,]\s*|\s+)(\d{1,4})")
_MONTH_NAMES = (
    "JANUARY FEBRUARY MARCH APRIL MAY JUNE JULY AUGUST SEPTEMBER OCTOBER NOVEMBER DECEMBER"
)
_MONTHS = {
    spelling: str(number)
    for number, name in enumerate(_MONTH_NAMES.split(), 1)
    for spelling in (name, name[:3], name[:4])
}


def readings(text: str) -> Readings:
    """Return what `text` may mean: a number, or seconds for a date or a time of day."""
    text = text.strip().upper().replace("\u2212", "-")
    if len(text) > 64 or not (text.isascii() or re.sub(_GAPS, "", text).isascii()):
        return {}
    return _as_number(text) or _as_date(text)


def _as_number(text: str) -> Readings:
    text = re.sub(rf"(?<=\d){_GAPS}(?=\d{{3}}(?!\d))", "", text)
    found = {}
    for name, pattern in _NUMBERS.items():
        if pattern.fullmatch(text):
            group, point = (",", ".") if name == "a decimal point" else (".", ",")
            found[name] = Decimal(text.replace(group, "").replace(point, "."))
    return found


def _as_date(text: str) -> Readings:
    seconds, zone = Decimal(0), None
    if clock := _CLOCK.search(text):
        hour, minute, half, zone = int(clock[1]), int(clock[2]), clock[4], clock[5]
        second = Decimal((clock[3] or "0").replace(",", "."))
        text = text[: clock.start()]
        if minute > 59 or second >= 61 or hour > (12 if half else 24 if text else 99):
            return {}
        hour = hour % 12 + 12 * (half == "PM") if half else hour
        seconds = hour * 3600 + minute * 60 + second - _offset(zone)
        if not text:
            return {"a time of day": seconds}
    suffix = " with a time zone" if zone else ""
    found = {}
    for order, (year, month, day) in _days(text).items():
        with contextlib.suppress(ValueError, OverflowError):
            full_year = int(year) + (len(year) == 2) * (2000 if int(year) < 69 else 1900)
            date = datetime.date(full_year, int(month), int(day))
            found[order + suffix] = calendar.timegm(date.timetuple()) + seconds
    return found


def _days(text: str) -> dict[str, tuple[str, str, str]]:
    """Return (year, month, day) under each order. A date that shows its order fits both."""
    fields = _DAY.fullmatch(text)
    if fields is None:
        return {}
    first, second, third = fields.groups()
    if len(first) == 4 and first.isdigit():
        day = (first, _MONTHS.get(second, second), third)
    elif first in _MONTHS:
        day = (third, _MONTHS[first], second)
    elif second in _MONTHS:
        day = (third, _MONTHS[second], first)
    else:
        return {"dmy": (third, second, first), "mdy": (third, first, second)}
    return {"dmy": day, "mdy": day}


def _offset(zone: str | None) -> int:
    digits = re.sub(r"\D", "", zone or "")
    seconds = int(digits[:2] or 0) * 3600 + int(digits[2:] or 0) * 60
    return -seconds if "-" in (zone or "") else seconds
