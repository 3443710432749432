"""Users' values, in a form that logs and JSON can hold."""

import decimal
import numbers
from collections import deque
from collections.abc import Mapping, Set
from typing import Any

import numpy as np

_DEEPEST = 50


def json_data(value: Any, depth: int = 0) -> Any:
    """Return `value` as JSON can hold it. Sets become lists, and unknown objects their text."""
    if depth > _DEEPEST:
        return "..."
    if isinstance(value, np.generic | np.ndarray):
        if value.dtype.kind in "mM":  # durations and dates
            value = value.astype(str)
        value = value.tolist()
    if isinstance(value, Mapping):
        return {_text(key): json_data(member, depth + 1) for key, member in value.items()}
    if isinstance(value, list | tuple | range | deque):
        return [json_data(member, depth + 1) for member in value]
    if isinstance(value, Set):
        return sorted((json_data(member, depth + 1) for member in value), key=repr)
    if value is None or isinstance(value, bool):
        return value
    if isinstance(value, numbers.Real | decimal.Decimal):
        return _number(value)
    return _text(value)


def _number(value: Any) -> int | float | str:
    """NaN, the infinities and huge integers have no place in JSON, and become text."""
    if value != value or not -(2**63) < value < 2**63:
        return str(value)
    return int(value) if isinstance(value, numbers.Integral) else float(value)


def _text(value: object) -> str:
    text = str(value)
    if " at 0x" in text and not isinstance(value, str):  # an address would differ in every run
        return type(value).__name__
    return text.encode(errors="backslashreplace").decode()
