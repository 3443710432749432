"""Units of time as people write them: in a cell, as in `250ms`, or in a column's name."""

import functools
import re
from decimal import Decimal

from grbm_sim.traces.options import SECONDS_IN

_SPELLINGS = {
    "ns": "ns nsec nsecs nanos nanosecond nanoseconds",
    "us": "us \u03bcs usec usecs micros microsecond microseconds",
    "ms": "ms msec msecs millis millisec millisecs millisecond milliseconds",
    "s": "s sec secs second seconds",
    "min": "m min mins minute minutes",
    "h": "h hr hrs hour hours",
    "d": "d day days",
}
_UNITS = {word: unit for unit, words in _SPELLINGS.items() for word in words.split()}
_AMOUNT = r"(\d+(?:\.\d+|,\d\d?|(?<=\b0),\d+)?(?:e[-+]?\d\d?)?|\.\d+) ?([a-z\u03bc]+) ?"
_ISO_SPAN = re.compile(r"P(\d+D)?T([\d.HMS]+)|P(\d+D)")
_WORD = re.compile(r"[A-Z]?[a-z\u00b5\u03bc]+|[A-Z]+(?![a-z])")


def span_in(text: str) -> Decimal | None:
    """Return the seconds in a text such as `1.5 s`, `1h2m3s` or `PT1M30S`, or else None."""
    if iso := _ISO_SPAN.fullmatch(text):
        text = "".join(iso.groups(""))
    elif text.endswith("M"):  # it may mean millions or months
        return None
    text = " ".join(text.casefold().split())
    if not re.fullmatch(f"(?:{_AMOUNT})++", text):
        return None
    amounts = re.findall(_AMOUNT, text)
    if not all(word in _UNITS for _, word in amounts):
        return None
    spans = (Decimal(n.replace(",", ".")) * SECONDS_IN[_UNITS[word]] for n, word in amounts)
    return sum(spans, Decimal(0))


@functools.lru_cache(maxsize=16)
def unit_in_name(name: str) -> str | None:
    """Return the unit that a name such as `took_ms`, `tookMs` or `Took (min)` states, if any."""
    words = [word.casefold() for word in _WORD.findall(name)]
    for position in reversed(range(len(words))):
        if _states_unit(words, position):
            return _UNITS[words[position]]
    return None


def _states_unit(words: list[str], position: int) -> bool:
    word = words[position]
    is_last = position == len(words) - 1
    if word not in _UNITS or words[position - 1] == "of":  # as in time_of_day
        return False
    if word in ("min", "us"):  # but not in min_wait or us_east
        return is_last
    if len(word) == 1:  # as in wait_s, but not a column called d
        return is_last and position > 0
    return True
