"""Turning a cell's value into text, whichever library or file it comes from."""

import ast
import contextlib
import datetime
import json
import numbers
import re
from collections.abc import Callable, Mapping
from decimal import Decimal
from typing import Any

import numpy as np

from grbm_sim.common.errors import quoted
from grbm_sim.model.problem import joined_color, number_text


class Number(str):
    """The text of a value that was stored as a number, so its point is surely a decimal point."""

    __slots__ = ()


class CellError(Exception):
    """A cell cannot be used. The reader adds its place."""


SHEET_ERRORS = (
    "#N/A",
    "#DIV/0!",
    "#VALUE!",
    "#REF!",
    "#NUM!",
    "#NULL!",
    "#NAME?",
    "#SPILL!",
    "#CALC!",
)

# Numbers stay as they are spelled, like every other color.
JSON = json.JSONDecoder(parse_int=str, parse_float=Number, parse_constant=lambda _: None)
# Types are told by name, so that their libraries need not be imported.
_MISSING = ("NoneType", "NAType", "NaTType", "MaskedConstant")
_NAMED_BY_TEXT = ("UUID", "Interval", "Period")
_SPACED_NUMBERS = re.compile(r"\[\s*(-?\d+\s+)+-?\d+\s*\]")


def text_of(value: Any, encoding: str | None = None) -> str:
    """Return a value as a file would spell it, or nothing for a missing one. Raises `CellError`."""
    if isinstance(value, str):
        return value if type(value) is Number else str.strip(value)
    if type(value) is int:
        return str(value)
    if type(value) is float:  # a shortcut, for speed
        if value != value:  # NaN
            return ""
        return Number(int(value) if value.is_integer() else value)
    if _is_missing(value):
        return ""
    return _text_of_other_type(value, encoding)


def _is_missing(value: Any) -> bool:
    if isinstance(value, np.datetime64 | np.timedelta64):
        return bool(np.isnat(value))
    if isinstance(value, numbers.Real | Decimal):
        return bool(value != value)  # NaN
    return type(value).__name__ in _MISSING


def _text_of_other_type(value: Any, encoding: str | None) -> str:
    if isinstance(value, np.timedelta64 | datetime.timedelta):  # numpy's is a number too
        return f"PT{seconds_of(value):f}S"
    if isinstance(value, numbers.Real | Decimal):
        return Number(number_text(value))
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    if isinstance(value, bytes):
        return _decode(value, encoding)
    if isinstance(value, np.datetime64 | np.bool_) or type(value).__name__ in _NAMED_BY_TEXT:
        return str(value)
    if isinstance(value, tuple):
        parts = [text_of(member, encoding) for member in value]
        return joined_color(parts) if any(parts) else ""
    cause = f"{quoted(value)} is neither text nor a number."
    if isinstance(value, Mapping):
        cause += " Name a key within it, as in --column outer.inner."
    raise CellError(cause)


def _decode(value: bytes, encoding: str | None) -> str:
    try:
        return value.decode(encoding or "utf-8").strip()
    except (ValueError, LookupError):
        cause = "its text cannot be decoded. Name the encoding with --encoding (latin-1 fits any)."
        raise CellError(cause) from None


def seconds_of(span: Any) -> Decimal:
    """Return the exact length of a timedelta of Python, pandas or numpy."""
    if isinstance(span, np.timedelta64):
        unit, _ = np.datetime_data(span.dtype)
        if unit == "ns":
            return Decimal(int(span.astype(np.int64))).scaleb(-9)
        span = span.astype("timedelta64[us]").item()
        if not isinstance(span, datetime.timedelta):
            raise CellError("the span of time is out of range.")
    nanoseconds = span.microseconds * 1000 + getattr(span, "nanoseconds", 0)
    return Decimal((span.days * 86400 + span.seconds) * 10**9 + nanoseconds).scaleb(-9)


def is_list(value: object) -> bool:
    """Tell whether a cell holds several items. A tuple does not: it is one color."""
    return isinstance(value, list) or (isinstance(value, np.ndarray) and value.ndim > 0)


def structure_in(text: str) -> list[Any] | dict[Any, Any] | None:
    """Return the list or the object that a text cell spells, as JSON, Python or numpy write it."""
    if not text.endswith(("]", "}")):
        return None
    if _SPACED_NUMBERS.fullmatch(text):
        return text[1:-1].split()
    parsers: list[Callable[[str], Any]] = [JSON.decode]
    if text.startswith(("['", "{'", "[{'")):
        parsers.append(ast.literal_eval)
    for parse in parsers:
        with contextlib.suppress(ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
            value = parse(text.replace("' '", "', '"))  # numpy writes no commas
            if isinstance(value, list | dict):
                return value
    return None
