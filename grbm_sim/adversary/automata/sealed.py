"""A machine whose policy cannot learn a color's name, the step, the cost or a random number."""

import math
import operator
import os
import traceback
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NoReturn

import attrs

from grbm_sim.engine.hooks import Hooks
from grbm_sim.engine.machine import Decider, Machine, Order
from grbm_sim.model.errors import quoted
from grbm_sim.model.state import State
from grbm_sim.model.view import View

_PACKAGE = __file__.rpartition("adversary")[0]


class UnsuitableError(Exception):
    """Its text says what the policy does that no finite automaton can show."""


@attrs.define
class Alarm:
    """Keeps the first cause, in case the policy catches the exception."""

    cause: str | None = None

    def trip(self, cause: str) -> NoReturn:
        ours = (_PACKAGE, os.path.dirname(os.__file__), "<frozen")
        theirs = [frame for frame in traceback.extract_stack() if not frame[0].startswith(ours)]
        place = "".join(f" ({frame.filename}, line {frame.lineno})" for frame in theirs[-1:])
        self.cause = self.cause or cause + place
        raise UnsuitableError(self.cause)


class Color:
    """Passes for text, but can only be hashed, and told from other colors."""

    __slots__ = ("_alarm", "_hash", "number")

    def __init__(self, number: int, hashed: int, alarm: Alarm) -> None:
        self.number, self._hash, self._alarm = number, hashed, alarm

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        return str

    def __hash__(self) -> int:
        return self._hash

    def __bool__(self) -> bool:
        return True

    def __eq__(self, other: object) -> bool:
        if type(other) is not Color and isinstance(other, str) and other:
            self._alarm.trip(f"it treats the color name {quoted(other)} specially")
        return self is other

    def __deepcopy__(self, memo: object = None) -> "Color":
        return self

    def _order(self, other: object) -> NoReturn:
        self._alarm.trip("it orders colors by their names")

    def _spell(self, *_: object) -> NoReturn:
        self._alarm.trip("it reads a color's name")

    __copy__ = __deepcopy__
    __lt__ = __le__ = __gt__ = __ge__ = _order
    __getattr__ = __getitem__ = __len__ = __add__ = __radd__ = __int__ = __float__ = _spell
    __repr__ = _spell


class Step:
    """An item's step, which can only be compared with another, or negated to reverse that."""

    __slots__ = ("_alarm", "_value")

    def __init__(self, value: int, alarm: Alarm) -> None:
        self._value, self._alarm = value, alarm

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        return int

    def __neg__(self) -> "Step":
        return Step(-self._value, self._alarm)

    @staticmethod
    def _comparison(compare: Callable[[Any, Any], bool]) -> Callable[["Step", Any], bool]:
        def method(self: "Step", other: Any) -> bool:
            if type(other) is Step:
                return compare(self._value, other._value)
            # Steps count from 1, so all of them compare alike with such a number.
            if not (other is None or abs(other) == math.inf or other * self._value <= 0):
                self._measure()
            return compare(self._value, other)

        return method

    def _measure(self, *_: object) -> NoReturn:
        self._alarm.trip("it reads the items' steps, beyond their order")

    __eq__, __lt__, __le__, __gt__, __ge__ = map(
        _comparison, (operator.eq, operator.lt, operator.le, operator.gt, operator.ge)
    )
    __add__ = __radd__ = __sub__ = __rsub__ = __mul__ = __rmul__ = __mod__ = __pow__ = _measure
    __truediv__ = __rtruediv__ = __floordiv__ = __index__ = __float__ = __getattr__ = _measure
    __hash__ = __repr__ = _measure


class SealedCounts(Mapping[str, int]):
    def __init__(self, counts: Mapping[str, int], unnamed: Callable[[str], str]) -> None:
        self._counts, self._unnamed = counts, unnamed

    def __getitem__(self, color: str) -> int:
        return self._counts[self._unnamed(color)]

    def __iter__(self) -> Iterator[str]:
        return iter(self._counts)

    def __len__(self) -> int:
        return len(self._counts)


class SealedView:
    """Lets through only what it lists, so that nothing new in `View` can slip by."""

    def __init__(self, view: View, alarm: Alarm) -> None:
        self.__view, self.__alarm = view, alarm
        self.model, self.buffer = view.model, SealedCounts(view.buffer, self._unnamed)

    def _unnamed(self, color: str) -> str:
        if type(color) is str and color:
            self.__alarm.trip(f"it treats the color name {quoted(color)} specially")
        return color

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        return View

    @property
    def servers(self) -> tuple[str | None, ...]:
        return self.__view.servers

    def has_server(self, color: str) -> bool:
        return self.__view.has_server(self._unnamed(color))

    def arrivals(self, color: str) -> tuple[Step, ...]:
        steps = self.__view.arrivals(self._unnamed(color))
        return tuple(Step(step, self.__alarm) for step in steps)

    def __getattr__(self, name: str) -> NoReturn:
        getattr(self.__view, name)  # a misspelling is the policy's own error
        self.__alarm.trip(f"it reads the {name.strip('_')}, as view.{name}")

    def __repr__(self) -> NoReturn:
        self.__alarm.trip("it reads the step and the cost, as the view's text")


@attrs.frozen
class _Sealing:
    policy: Decider
    alarm: Alarm

    def __hooks__(self, machine: Machine) -> Hooks:
        machine.policy = self.policy
        machine.view = SealedView(machine.view, self.alarm)  # type: ignore[assignment]
        return self.policy.__hooks__(machine)


@attrs.define(eq=False)
class SealedMachine(Machine):
    alarm: Alarm = attrs.field(kw_only=True)

    @classmethod
    def of(cls, state: State, policy: Decider, alarm: Alarm) -> "SealedMachine":
        return cls(state, _Sealing(policy, alarm), 0, alarm=alarm)

    @property
    def rng(self) -> NoReturn:
        self.alarm.trip("it is random")

    def shadow(self, policy: Decider) -> Machine:
        self.shadows.append(self.of(self.state.twin(), policy, self.alarm))
        return self.shadows[-1]

    def order_move(
        self, color: str, server: int, reason: str, cause: int = 0, **details: Any
    ) -> None:
        if type(color) is str:
            self.alarm.trip(f"it treats the color name {quoted(color)} specially")
        self.orders.append(Order(color, operator.index(server), reason, self.step_cause, details))

    def order_block(self, color: str, reason: str, cause: int = 0, **details: Any) -> None:
        if type(color) is str:
            self.alarm.trip(f"it treats the color name {quoted(color)} specially")
        super().order_block(color, reason, cause, **details)
