"""The parameters of a user's function or class, and which of their values a log can show."""

import inspect
import numbers
import os
from collections.abc import Callable
from typing import Any

import numpy as np

_BY_NAME = (inspect.Parameter.POSITIONAL_OR_KEYWORD, inspect.Parameter.KEYWORD_ONLY)
_MOST_MEMBERS = 16
_LONGEST_TEXT = 200


def signature_of(function: Callable[..., Any]) -> dict[str, inspect.Parameter]:
    try:
        return dict(inspect.signature(function).parameters)
    except (TypeError, ValueError):  # compiled code may have none
        return {}


def keywords_of(function: Callable[..., Any]) -> dict[str, inspect.Parameter]:
    """Return the parameters that can be given by name, after the first: the view, or `self`."""
    after_first = list(signature_of(function).values())[1:]
    return {parameter.name: parameter for parameter in after_first if parameter.kind in _BY_NAME}


def is_plain(value: object) -> bool:
    """Tell whether a value is None, a number, a short text, or a short list of those."""
    if isinstance(value, list | tuple):
        return 0 < len(value) <= _MOST_MEMBERS and all(map(_is_single, value))
    return _is_single(value)


def _is_single(value: object) -> bool:
    if isinstance(value, str | os.PathLike):
        return len(str(value)) <= _LONGEST_TEXT
    return isinstance(value, numbers.Real | np.bool_ | None)
