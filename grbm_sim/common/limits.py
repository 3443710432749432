"""Limits on input, all well above real use, and the validators that enforce ranges by name."""

import math
import numbers
from collections.abc import Callable
from typing import Any

import attrs

from grbm_sim.common.errors import InputError, did_you_mean, quoted

MAX_LINE_BYTES = 2**20
MAX_COLOR_LENGTH = 4096
MAX_NESTING = 32
MAX_SPECS = 100
MAX_SERVERS = 10**6
MAX_BUFFER = 10**7
MAX_SEED = 2**63 - 1
MAX_TIME = 10**30
MAX_DURATION = 10**12
MAX_TEXT_LENGTH = 10_000
MAX_SCENARIO_BYTES = 2**24
MAX_HELD_BYTES = 2**28
MAX_COLORS = 10**7
MAX_SWEEP_RUNS = 100_000
MAX_ITEMS_IN_MEMORY = 2_000_000
MAX_PAGING_ITEMS = 50_000_000
MAX_LOGGED_PAGING_ITEMS = 4_000_000
MAX_NAME_BYTES = 600_000_000
MAX_EXACT_ITEMS = 100_000
MAX_EXACT_COLORS = 1000
MAX_EXACT_STATES = 200_000

Validator = Callable[[Any, "attrs.Attribute[Any]", Any], None]


def require_range(
    name: str, value: object, low: float, high: float = math.inf, *, whole: bool = False
) -> None:
    """Raise `InputError`, naming `name`, unless `value` is a finite number in [low, high]."""
    kind = numbers.Integral if whole else numbers.Real
    noun = "a whole number" if whole else "a finite number"
    if type(value) is float and not whole and low <= value <= high and value < math.inf:
        return  # the check of every arrival's time takes this way
    if isinstance(value, bool) or not isinstance(value, kind):
        raise InputError(f"{name} must be {noun}, not {quoted(value)}.")
    number: Any = value
    if not -math.inf < number < math.inf:
        raise InputError(f"{name} must be {noun}, not {number}.")
    if number < low:
        raise InputError(f"{name} must be at least {low:g}, not {quoted(number)}.")
    if number > high:
        raise InputError(f"{name} is {quoted(number)}, above the limit of {high:,}.")


def require_few_items(items: int, limit: int, note: str = "") -> None:
    """Raise `InputError` if an input with so many items is past a command's `limit`."""
    if items > limit:
        raise InputError(f"the input is above this command's limit of {limit:,} items.{note}")


def within(low: float, high: float = math.inf, *, whole: bool = False) -> Validator:
    """Return an attrs validator for `require_range`. None, which means "the default", passes."""

    def validate(_: Any, attribute: "attrs.Attribute[Any]", value: Any) -> None:
        if value is not None or attribute.default is not None:
            require_range(attribute.name, value, low, high, whole=whole)

    return validate


def one_of(*choices: str) -> Validator:
    """Return an attrs validator that accepts only `choices`, and None if that is the default."""

    def validate(_: Any, attribute: "attrs.Attribute[Any]", value: Any) -> None:
        if value not in choices and (value is not None or attribute.default is not None):
            hint = did_you_mean(str(value), choices)
            raise InputError(f"{attribute.name} cannot be {quoted(value)}. {hint}")

    return validate


def true_or_false(_: Any, attribute: "attrs.Attribute[Any]", value: Any) -> None:
    """An attrs validator that accepts only a truth value."""
    if value not in (True, False):
        raise InputError(f"{attribute.name} must be true or false, not {quoted(value)}.")
