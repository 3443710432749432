"""Parsing one cell of a time column.

A cell may have several meanings: `01/02/2024` is in January or in February, and `1,500` has a
decimal comma or a thousands separator. Each function returns all that fit, and `times.py` keeps
those that fit the whole column.
"""

import calendar
import contextlib
import datetime
import re
from decimal import Decimal

from grbm_sim.workloads.traces.cells import Number
from grbm_sim.workloads.traces.units import span_in

# Values by the assumption that gives them, such as "dmy". One must fit all times of a column.
Meanings = dict[str, Decimal]
POINT, COMMA, DURATION, TIME_OF_DAY = (
    "a decimal point",
    "a decimal comma",
    "a span",
    "a time of day",
)

_GAPS = "[ '_\u00a0\u202f\u2019]"
_NUMBERS = {
    POINT: re.compile(
        r"[-+]?(\d+|\d{1,3}(,\d{3})+|\d{1,2}(,\d\d)+,\d{3}|(?=\.\d))(\.\d*)?([eE][-+]?\d{1,2})?"
    ),
    COMMA: re.compile(r"[-+]?(\d+|[1-9]\d{0,2}(\.\d{3})+)(,\d+)?([eE][-+]?\d{1,2})?"),
}
_CLOCK = re.compile(
    r"(?:^|T|,?\s+)(\d{1,2}):(\d\d)(?::(\d\d(?:[.,]\d{1,12})?))?\s*([AP]M)?"
    r"\s*(Z|UTC|GMT|(?:UTC|GMT)?[-+]\d\d(?::?\d\d)?)?$"
)
_DAY = re.compile(r"(?:[A-Z]{3,9},\s+)?(\w+)(?:[-/.]\s*|\s+)(\w+)(?:[-/.,]\s*|\s+)(\d{1,4})")
_USUAL = re.compile(r"(\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d)(\.\d{1,12})?(Z|\+00:00)?", re.ASCII)
_ZONED = " with a time zone"
_ZONE = r"Z|UTC|GMT|[-+]\d\d(?::?\d\d)?"
# Forms that are put in the usual order before they are read.
_REWRITES = (
    (
        r"(\d{4})(\d\d)(\d\d)[T _-](\d\d):?(\d\d):?(\d\d)(?!\d)(.*)",
        r"\1-\2-\3 \4:\5:\6\7",
    ),  # ISO basic
    (rf"(\d{{4}})(\d\d)(\d\d)(?:T(\d\d):?| (\d\d):)(\d\d)({_ZONE})?", r"\1-\2-\3 \4\5:\6\7"),
    (r"(\d{4})(\d\d)(\d\d)(\d\d)(\d\d)(\d\d(?:\.\d+)?)Z", r"\1-\2-\3 \4:\5:\6Z"),
    (  # ctime, and the output of `date`
        rf"(?:[A-Z]{{3}} +)?([A-Z]{{3}} +\d\d?) +"
        rf"(\d\d?:[\d:.]+(?: [AP]M)?(?: +(?:{_ZONE}))?) +(\d{{4}})",
        r"\1 \3 \2",
    ),
    (r"(\d\d?/[A-Z]{3}/\d{4}):(.*)", r"\1 \2"),  # access logs
)
_OTHER_FORMS = [(re.compile(pattern), usual) for pattern, usual in _REWRITES]
_NAMED_ZONE = re.compile(
    r"(?<=[\dM]) (?!GMT)([A-Z]{2,4}T|MSK|MES?Z|(?<=[-+]\d{4} )(?:UTC|GMT))(?= \d{4}$|$)"
)
# A zone's summer time, such as CEST or EDT, is an hour ahead of its standard time, CET or EST.
_SUMMER_TIME = re.compile(r"([CEMW]E)S([TZ])|([ACEHIMNP]|A[CEKW]|NZ)DT")
_DURATION = re.compile(r"PT(-?\d+(?:\.\d+)?)S|(\d{1,6}) DAYS?,? (\d\d?):(\d\d):(\d\d(?:\.\d+)?)")
_DIGITS_IN = {"Y": 4, "y": 2, "m": 2, "d": 2, "H": 2, "M": 2, "S": 2, "j": 3}
_MONTH_NAMES = (
    "JANUARY FEBRUARY MARCH APRIL MAY JUNE JULY AUGUST SEPTEMBER OCTOBER NOVEMBER DECEMBER"
)
_MONTHS = {
    spelling: str(number)
    for number, name in enumerate(_MONTH_NAMES.split(), 1)
    for spelling in (name, name[:3], name[:4])
}


def meanings(text: str) -> Meanings:
    """Return what `text` may mean: a number, or seconds for a date, a time of day or a span."""
    if len(text) > 64:
        return {}
    if text.isascii() and text.isdigit():
        return dict.fromkeys(_NUMBERS, Decimal(text))
    if type(text) is Number:
        number = Decimal(text) if text[-1].isdigit() and "/" not in text else None
        return {} if number is None or number.adjusted() > 99 else {POINT: number}
    if usual := _USUAL.fullmatch(text):  # much faster than the general way
        with contextlib.suppress(ValueError):
            moment = datetime.datetime.fromisoformat(usual[1]).replace(tzinfo=datetime.UTC)
            seconds, zone = (
                int(moment.timestamp()) + Decimal(usual[2] or 0),
                _ZONED * bool(usual[3]),
            )
            return {"dmy" + zone: seconds, "mdy" + zone: seconds}
    if text[-1:].isalpha() and (span := span_in(text)) is not None:
        return {DURATION: span}
    text = text.strip().upper().replace("\u2212", "-")
    if not (text.isascii() or re.sub(_GAPS, "", text).isascii()):
        return {}
    return _as_number(text) or dated(text)


def dated(text: str) -> Meanings:
    """Return the meanings of `text` other than plain numbers."""
    text = text.upper().strip("[] ")
    if len(text) > 64:
        return {}
    if found := _as_date(text):
        return found
    if span := _DURATION.fullmatch(text):
        seconds, days, hours, minutes, rest = (Decimal(part or 0) for part in span.groups())
        return {DURATION: seconds + ((days * 24 + hours) * 60 + minutes) * 60 + rest}
    if zone := _NAMED_ZONE.search(text):
        found = dated(text[: zone.start()] + text[zone.end() :])
        return dict(_in_zone(name, time, zone[1]) for name, time in found.items())
    for pattern, usual in _OTHER_FORMS:
        if fields := pattern.fullmatch(text):
            return _as_date(fields.expand(usual))
    return {}


def _in_zone(name: str, time: Decimal, zone: str) -> tuple[str, Decimal]:
    """Convert a time in a named zone to that zone's standard time, and name the zone.

    Names such as CST stand for several offsets. None is needed while all times share the zone.
    """
    if _ZONED in name:  # the offset is given too
        return name, time
    if zone == "BST":  # its standard time is GMT
        return name + _ZONED * (name != TIME_OF_DAY), time - 3600
    if summer := _SUMMER_TIME.fullmatch(zone):
        zone, time = f"{summer[3]}ST" if summer[3] else summer[1] + summer[2], time - 3600
    return f"{name} in {zone}", time


def by_pattern(text: str, pattern: str) -> Meanings:
    """Return the meaning of `text` under a pattern of `strptime`, if it fits."""
    texts, patterns = text.split(), pattern.split()
    if len(texts) == len(patterns):
        text = " ".join(map(_padded, texts, patterns))
    if not re.search("%[YyGcx]", pattern):
        text, pattern = f"2000 {text}", f"%Y {pattern}"  # a leap year, which has every day
    try:
        moment = datetime.datetime.strptime(text, pattern)
        seconds = calendar.timegm(moment.utctimetuple())
    except (ValueError, OverflowError, re.error):
        return {}
    return {"the stated form": seconds + Decimal(moment.microsecond).scaleb(-6)}


def _padded(text: str, pattern: str) -> str:
    """Restore the leading zeros of a packed time. `strptime` would take 12345 for 12:34:05."""
    codes = re.fullmatch(r"((?:%[YymdHMSj])+)(\.?%f)?", pattern)
    digits = re.fullmatch(r"([0-9]+)(\.[0-9]+)?", text)
    if codes is None or digits is None:
        return text
    fraction = digits[2] or ".0"
    width = sum(_DIGITS_IN[code] for code in codes[1][1::2])
    if codes[2] == "%f":
        return text.zfill(width + 3)
    return digits[1].zfill(width) + (fraction if codes[2] or fraction.strip(".0") else "")


def _as_number(text: str) -> Meanings:
    text = re.sub(rf"(?<=\d){_GAPS}(?=\d{{3}}(?!\d))", "", text)
    found = {}
    for name, pattern in _NUMBERS.items():
        if pattern.fullmatch(text):
            group, point = (",", ".") if name == POINT else (".", ",")
            found[name] = Decimal(text.replace(group, "").replace(point, "."))
    return found


def _as_date(text: str) -> Meanings:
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
            return {TIME_OF_DAY: seconds}
    suffix = _ZONED if zone else ""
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
