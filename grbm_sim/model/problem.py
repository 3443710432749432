"""The basic objects of the problem: its size, its items and colors, and operations."""

import math
import numbers
from collections.abc import Iterable
from decimal import Decimal
from typing import Any

import attrs

from grbm_sim.common.errors import InputError, quoted
from grbm_sim.common.limits import MAX_BUFFER, MAX_COLOR_LENGTH, MAX_SERVERS, within


def plain(value: Any) -> Any:
    """Turn a numpy number into a Python number, which logs and JSON can hold."""
    if isinstance(value, numbers.Number) and hasattr(value, "item"):
        return value.item()
    return value


@attrs.frozen
class Model:
    """The size of an instance.

    Attributes:
        servers: How many servers there are. The paper calls it k.
        buffer: How many items the buffer holds. The paper calls it b.
        block_cost: The cost of a block operation, which serves a color without moving a server.
    """

    servers: int = attrs.field(converter=plain, validator=within(0, MAX_SERVERS, whole=True))
    buffer: int = attrs.field(converter=plain, validator=within(0, MAX_BUFFER, whole=True))
    block_cost: int = attrs.field(default=1, converter=plain, validator=within(1, 2, whole=True))

    @property
    def places(self) -> int:
        """k + b, and at least 1. Policies scale the length of their memory by it."""
        return max(1, self.servers + self.buffer)


@attrs.define(repr=False)
class Arrival:
    """An input item with a time of arrival, a service time, or both.

    An item that has neither can be given as just its color.

    Attributes:
        color: The item's color.
        time: When it arrives, as a number or a date. Times must not go backwards.
        service_time: How long a server works on it. It needs `parallel=True`.

    Example:
        >>> items = [grbm_sim.Arrival("red", time=0), grbm_sim.Arrival("blue", time=2.5)]
        >>> grbm_sim.run(items).duration
        2.5
    """

    color: str
    time: float | None = None
    service_time: float | None = None

    def __repr__(self) -> str:
        """Leave out an unused service time, since the IDs of sweeps' runs hash this text."""
        service = "" if self.service_time is None else f", service_time={self.service_time!r}"
        return f"Arrival(color={self.color!r}, time={self.time!r}{service})"


@attrs.define(getstate_setstate=False)  # pickle's own handling of slots is three times faster
class Item:
    """An item in the system. Its step is also its position in the input."""

    color: str
    step: int
    time: float
    service_time: float = 0.0


@attrs.frozen
class Operation:
    """One entry of a schedule: a move or a block operation.

    Attributes:
        step: The step in which it is done, from 1.
        color: The color that it serves.
        server: The server that moves there, from 0, or None for a block operation.
    """

    step: int
    color: str
    server: int | None


def number_text(value: Any) -> str:
    """Return one text for all numbers that are equal: `1`, `1.0` and `Decimal(1)` give `1`.

    `True` and `False` keep their names.
    """
    if isinstance(value, bool):
        return str(value)
    if hasattr(value, "__index__") or (math.isfinite(value) and value == int(value)):
        return str(int(value))
    if hasattr(value, "dtype"):  # numpy spells a float32 without false digits
        return str(value)
    if value == float(value):
        return repr(float(value))
    if isinstance(value, Decimal) and abs(value) < 1e99:
        return f"{value:f}".rstrip("0")
    return str(value)


def joined_color(parts: Iterable[str]) -> str:
    """Make one color of several texts. Escapes keep `a|b` and `c` apart from `a` and `b|c`."""
    return "|".join(part.replace("\\", "\\\\").replace("|", "\\|") for part in parts)


def as_color(value: object) -> str:
    """Return `value` as a color: its text, less surrounding white space.

    Equal values give the same color, and a tuple gives one color such as `disk0|8`. Raises
    `InputError` for any other type, and for a text that is empty or too long.
    """
    if isinstance(value, str):
        color = str.strip(value)  # of an enum's member too, whose `str` is its name
    elif type(value) is int and value.bit_length() < 1000:  # a shortcut, for speed
        return str(value)
    elif isinstance(value, numbers.Real | Decimal) and value == value:
        try:
            color = number_text(value)
        except (TypeError, ValueError, ArithmeticError):
            raise InputError(f"this {type(value).__name__} cannot be a color. Pass text.") from None
    elif isinstance(value, tuple):
        color = joined_color(map(as_color, value))
    else:
        raise InputError(f"a color must be text, a number or a tuple, not {quoted(value)}.")
    if not color:
        raise InputError("a color cannot be empty.")
    if len(color) > MAX_COLOR_LENGTH:
        raise InputError(
            f"the color {quoted(color)} is longer than the limit of {MAX_COLOR_LENGTH} characters."
        )
    try:
        color.encode()
    except UnicodeEncodeError:
        raise InputError(f"the color {quoted(color)} is not valid Unicode.") from None
    return color


def model_text(servers: int, buffer: int, block_cost: int) -> str:
    """Return k, b and the block cost in words."""
    return f"k={servers}, b={buffer}, block cost {block_cost}"
