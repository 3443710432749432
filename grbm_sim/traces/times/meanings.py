"""Parsing one cell of a time column.

A cell may have several meanings: `01/02/2024` is in January or in February, and `1,500` has a
decimal comma or a thousands separator. Each function returns all that fit, and `arrivals.py`
keeps those that fit the whole column.
"""

import calendar
import contextlib
import datetime
import re
from decimal import Decimal

from grbm_sim.traces.cells.values import Number
from grbm_sim.traces.times.units import span_in

# Values by the assumption that gives them, such as "dmy". One must fit all times of a column.
Meanings = dict[str, Decimal]
POINT = "a decimal point"
COMMA = "a decimal comma"
DURATION = "a span"
TIME_OF_DAY = "a time of day"

_GAPS = "[ '_\u00a0\u202f\u2019]"
_NUMBERS = {
    POINT: re.compile(
        r"[-+]?(\d+|\d{1,3}(,\d{3})+|\d{1,2}(,\d\d)+,\d{3}|(?=\.\d))(\.\d*)?([eE][-+]?\d{1,2})?"
    ),
    COMMA: re.compile(r"[-+]?(\d+|[1-9]\d{0,2}(\.\d{3})+)(,\d+)?([eE][-+]?\d{1,2})?"),
}
_TO_PYTHON = {POINT: str.maketrans("", "", ","), COMMA: str.maketrans(",", ".", ".")}
_CLOCK = re.compile(
    r"(?:^|T|,?\s+)(?P<hour>\d{1,2}):(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d{1,12})?))?"
    r"\s*(?P<half>[AP]M)?\s*(?P<zone>Z|UTC|GMT|(?:UTC|GMT)?[-+]\d\d(?::?\d\d)?)?$"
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
        return _as_stored_number(text)
    if found := _as_iso_date(text):  # a shortcut, for speed
        return found
    if text[-1:].isalpha() and (span := span_in(text)) is not None:
        return {DURATION: span}
    text = text.strip().upper().replace("\u2212", "-")
    if not (text.isascii() or re.sub(_GAPS, "", text).isascii()):
        return {}
    return _as_number(text) or dated(text)


def _as_stored_number(text: str) -> Meanings:
    is_decimal = text[-1].isdigit() and "/" not in text  # unlike inf, True or a fraction
    if not is_decimal:
        return {}
    number = Decimal(text)
    return {POINT: number} if number.adjusted() <= 99 else {}


def _as_iso_date(text: str) -> Meanings:
    fields = _USUAL.fullmatch(text)
    if fields is None:
        return {}
    whole, fraction, zone = fields.groups()
    try:
        moment = datetime.datetime.fromisoformat(whole).replace(tzinfo=datetime.UTC)
    except ValueError:
        return {}
    seconds = int(moment.timestamp()) + Decimal(fraction or 0)
    suffix = _ZONED if zone else ""
    return {"dmy" + suffix: seconds, "mdy" + suffix: seconds}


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
    if zone == "BST":  # its standard time is GMT, whose offset is known
        if name != TIME_OF_DAY:
            name += _ZONED
        return name, time - 3600
    if summer := _SUMMER_TIME.fullmatch(zone):
        time -= 3600
        zone = summer.expand(r"\1\2" if summer[1] else r"\3ST")  # CEST to CET, or EDT to EST
    return f"{name} in {zone}", time


def by_pattern(text: str, pattern: str) -> Meanings:
    """Return the meaning of `text` under a pattern of `strptime`, if it fits."""
    texts = text.split()
    patterns = pattern.split()
    if len(texts) == len(patterns):
        text = " ".join(map(_padded, texts, patterns))
    if not re.search("%[YyGcx]", pattern):
        text = f"2000 {text}"  # a leap year, which has every day
        pattern = f"%Y {pattern}"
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
    if not codes[2] and not fraction.strip(".0"):  # as in 123000.0, from a column of floats
        fraction = ""
    return digits[1].zfill(width) + fraction


def _as_number(text: str) -> Meanings:
    text = re.sub(rf"(?<=\d){_GAPS}(?=\d{{3}}(?!\d))", "", text)
    found = {}
    for name, pattern in _NUMBERS.items():
        if pattern.fullmatch(text):
            found[name] = Decimal(text.translate(_TO_PYTHON[name]))
    return found


def _as_date(text: str) -> Meanings:
    """Return the meanings of a date, of a time of day, or of both."""
    seconds: Decimal | None = Decimal(0)
    suffix = ""
    if clock := _CLOCK.search(text):
        text = text[: clock.start()]
        seconds = _seconds_of_clock(clock, has_date=bool(text))
        if clock["zone"]:
            suffix = _ZONED
    if seconds is None:
        return {}
    if clock and not text:
        return {TIME_OF_DAY: seconds}
    found = {}
    for order, (year, month, day) in _days(text).items():
        with contextlib.suppress(ValueError, OverflowError):
            date = datetime.date(_full_year(year), int(month), int(day))
            found[order + suffix] = calendar.timegm(date.timetuple()) + seconds
    return found


def _seconds_of_clock(clock: re.Match[str], has_date: bool) -> Decimal | None:
    """Return the seconds since midnight, less the zone's offset, or None for no such time."""
    hour = int(clock["hour"])
    minute = int(clock["minute"])
    second = Decimal((clock["second"] or "0").replace(",", "."))
    if minute > 59 or second >= 61:
        return None
    if clock["half"]:
        if hour > 12:
            return None
        hour %= 12
        if clock["half"] == "PM":
            hour += 12
    elif has_date and hour > 24:  # with no date, a night shift may go on to 25:30
        return None
    return hour * 3600 + minute * 60 + second - _offset(clock["zone"] or "")


def _full_year(year: str) -> int:
    """Complete a year of two digits as `strptime` does."""
    if len(year) != 2:
        return int(year)
    return int(year) + (2000 if int(year) < 69 else 1900)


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


def _offset(zone: str) -> int:
    digits = re.sub(r"\D", "", zone)
    seconds = int(digits[:2] or 0) * 3600 + int(digits[2:] or 0) * 60
    return -seconds if "-" in zone else seconds
