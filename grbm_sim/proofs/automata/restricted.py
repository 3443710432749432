"""A machine whose policy gets a view without the step, the cost and the items' ages.

These grow without bound, so no finite automaton can show a policy that decides by them.
"""

import math
import operator
import traceback
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NoReturn

import attrs

from grbm_sim.engine.hooks import Hooks
from grbm_sim.engine.machine import Decider, Machine
from grbm_sim.model.state import State
from grbm_sim.model.view import View


class UnsuitableError(Exception):
    """The policy has no finite automaton. The text says what it does that rules one out."""


@attrs.define
class Usage:
    """What a policy has been seen to use, over all its restricted runs."""

    server_numbers: bool = False
    item_order: bool = False
    absent_colors: set[str] = attrs.Factory(set)  # those that it looked for, and did not find
    refusal: str | None = None

    def refuse(self, cause: str) -> NoReturn:
        """Raise `UnsuitableError`, and keep the cause in case the policy catches it."""
        caller = [frame for frame in traceback.extract_stack() if frame.filename != __file__][-1]
        self.refusal = self.refusal or f"{cause} ({caller.filename}, line {caller.lineno})"
        raise UnsuitableError(self.refusal)


class OrderedStep:
    """An item's step, which can only be compared with another, or negated to reverse the order."""

    def __init__(self, step: int, usage: Usage) -> None:
        self._step = step
        self._usage = usage

    def __neg__(self) -> "OrderedStep":
        return OrderedStep(-self._step, self._usage)

    def __repr__(self) -> str:
        return "<step>"

    @staticmethod
    def _comparison(compare: Callable[[Any, Any], bool]) -> Callable[["OrderedStep", Any], bool]:
        def method(self: "OrderedStep", other: Any) -> bool:
            if isinstance(other, OrderedStep):
                return compare(self._step, other._step)
            # Steps count from 1, so comparing with 0, -1 or infinity tells nothing about one.
            if not (other is None or abs(other) == math.inf or other * self._step <= 0):
                self._refuse()
            return compare(self._step, other)

        return method

    def _refuse(self, *_: object) -> NoReturn:
        self._usage.refuse("it reads the items' steps, beyond their order")

    __eq__, __lt__, __le__, __gt__, __ge__ = map(
        _comparison, (operator.eq, operator.lt, operator.le, operator.gt, operator.ge)
    )
    __add__ = __radd__ = __sub__ = __rsub__ = __mul__ = __rmul__ = __mod__ = __pow__ = _refuse
    __truediv__ = __rtruediv__ = __floordiv__ = __index__ = __float__ = __hash__ = _refuse


class _WatchedCounts(Mapping[str, int]):
    """`view.buffer`, which notes the colors that are looked for in vain."""

    def __init__(self, counts: Mapping[str, int], usage: Usage) -> None:
        self._counts = counts
        self._usage = usage

    def __getitem__(self, color: str) -> int:
        try:
            return self._counts[color]
        except KeyError:
            self._usage.absent_colors.add(color)
            raise

    def __iter__(self) -> Iterator[str]:
        return iter(self._counts)

    def __reversed__(self) -> Iterator[str]:
        return reversed(list(self._counts))

    def __len__(self) -> int:
        return len(self._counts)


class RestrictedView:
    """Stands in for a `View`. Whatever it does not list is refused, so new fields are too."""

    def __init__(self, view: View, usage: Usage) -> None:
        self._view = view
        self._usage = usage
        self.model = view.model
        self.buffer = _WatchedCounts(view.buffer, usage)

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        return View  # so that it passes a policy's isinstance check

    @property
    def servers(self) -> tuple[str | None, ...]:
        """Each server's color. A policy that reads this may tell the servers apart."""
        self._usage.server_numbers = True
        return self._view.servers

    def has_server(self, color: str) -> bool:
        """Tell whether a server is on `color`."""
        found = self._view.has_server(color)
        if not found:
            self._usage.absent_colors.add(color)
        return found

    def arrivals(self, color: str) -> tuple[OrderedStep, ...]:
        """Return the steps of a color's buffered items, in a form that shows only their order."""
        self._usage.item_order = True
        return tuple(OrderedStep(step, self._usage) for step in self._view.arrivals(color))

    def __getattr__(self, name: str) -> NoReturn:
        getattr(self._view, name)  # a misspelling is the policy's own error
        self._usage.refuse(f"it reads the {name.strip('_')}, as view.{name}")

    def __repr__(self) -> str:
        return f"View(buffer={self._view.buffer}, servers={self._view.servers})"


@attrs.frozen
class _Restricting:
    """Swaps a machine's view before `policy` joins it, since `start` may already use the view."""

    policy: Decider
    usage: Usage

    def __hooks__(self, machine: Machine) -> Hooks:
        machine.policy = self.policy
        machine.view = RestrictedView(machine.view, self.usage)  # type: ignore[assignment]
        return self.policy.__hooks__(machine)


@attrs.define(eq=False)
class RestrictedMachine(Machine):
    """A machine whose policy has a `RestrictedView`, as do the policies of its shadow runs."""

    usage: Usage = attrs.field(kw_only=True)

    @classmethod
    def of(cls, state: State, policy: Decider, usage: Usage) -> "RestrictedMachine":
        """Start `policy` on `state`."""
        return cls(state, _Restricting(policy, usage), 0, usage=usage)

    @property
    def rng(self) -> NoReturn:
        self.usage.refuse("it is random")

    def shadow(self, policy: Decider) -> Machine:
        self.shadows.append(self.of(self.state.twin(), policy, self.usage))
        return self.shadows[-1]
