"""`Policy`, the base class of all policies."""

import inspect
from collections.abc import Collection
from typing import TYPE_CHECKING, Any, ClassVar, TypeVar, dataclass_transform

import attrs

from grbm_sim.common.errors import IllegalOperationError
from grbm_sim.engine.hooks import Hooks
from grbm_sim.engine.machine import Machine
from grbm_sim.engine.turns import ARRIVALS
from grbm_sim.model.problem import Model
from grbm_sim.model.view import View
from grbm_sim.policies.own_parameters import is_plain, keywords_of

if TYPE_CHECKING:
    import numpy as np

T = TypeVar("T")

_EVENTS_A_STEP = 100_000
_EVENTS_A_PLACE = 10  # more, for each server and each place in the buffer


@dataclass_transform(eq_default=False, kw_only_default=True, field_specifiers=(attrs.field,))
def parameters(cls: type[T]) -> type[T]:
    """Make a policy class an attrs class, whose annotated fields are its parameters."""
    return attrs.define(cls, slots=False, eq=False, kw_only=True, on_setattr=attrs.setters.NO_OP)


@parameters
class Policy:
    """The base class of policies, which decide what to serve and when.

    A policy orders two kinds of operation. A *move* puts a server on a color, which serves that
    color's buffered items and all that arrive while it stays. A *block operation* serves the
    buffered items of a color, and leaves the servers where they are. The engine carries the orders
    out, and a run raises `PolicyError` if one breaks the model.

    A subclass must define `overflow`, and may define `start`, `arrive`, `served`, `serve_early`
    and `stats`. Its parameters are the arguments of its `__init__`, or its attrs fields. A policy
    that only picks a color on overflow is simpler to write as a `Rule`.

    Args:
        lazy: Only simulate the policy, and put off its operations until the buffer overflows.

    Example:
        >>> class BlockOldest(grbm_sim.Policy):
        ...     def overflow(self):
        ...         self.block(next(iter(self.view.buffer)))
        >>> grbm_sim.run(list("abab"), servers=0, buffer=2, policy=BlockOldest).cost
        2
    """

    if TYPE_CHECKING:
        __attrs_attrs__: ClassVar[Any]

    name: ClassVar[str] = ""

    lazy: bool = False

    _machine: Machine = attrs.field(init=False, repr=False)

    def __new__(cls, *args: Any, **kwargs: Any) -> Any:
        # Defaults are set here so that a subclass with its own __init__ need not call ours.
        policy = super().__new__(cls)
        object.__setattr__(policy, "_machine", None)  # attrs reads it to copy a slotted subclass
        for field in attrs.fields(cls):
            if field.init and isinstance(field.default, bool | int | float | str | None):
                object.__setattr__(policy, field.name, field.default)
        if args or kwargs:
            object.__setattr__(policy, "_init_arguments", _plain_arguments(cls, args, kwargs))
        return policy

    # What a policy defines.

    def start(self) -> None:
        """Prepare for a run. A `move` that is ordered here is done before the first item comes.

        In a fork, the buffer and the servers are already in use.
        """

    def arrive(self, color: str, server: int | None) -> None:
        """Hear of an item that has just arrived.

        Args:
            color: Its color.
            server: The server that served it at once, or None if it went into the buffer.
        """

    def overflow(self) -> None:
        """Make room: the buffer holds b + 1 items. Call `move` or `block`."""
        raise NotImplementedError(f"{type(self).__name__} must define overflow()")

    def serve_early(self, reason: str, colors: Collection[str], servers: Collection[int]) -> None:
        """Serve one of `colors` before an overflow, because of a waiting limit or an idle server.

        By default this is a block operation, which leaves the servers where they are.

        Args:
            reason: "deadline" for `max_wait` and `max_wait_steps`, "due" for `due_after`, or "idle"
                for `idle_after`.
            colors: The colors that may be served, the one with the oldest item first.
            servers: The servers that a move may use.
        """
        self.block(next(iter(colors)))

    def served(self, color: str, server: int | None) -> None:
        """Hear of an operation that has just been done.

        Args:
            color: The color that was served.
            server: The server that moved there, or None for a block operation.
        """

    def stats(self) -> dict[str, Any]:
        """Return the policy's own figures, which become the result's `stats`."""
        return {}

    # What a policy calls.

    @property
    def view(self) -> View:
        """A read-only `View` of the run: its buffer, its servers and its cost so far."""
        return self._machine.view

    @property
    def rng(self) -> "np.random.Generator":
        """The policy's random number generator. Draw only from it, so that a seed repeats a run."""
        return self._machine.rng

    def move(self, color: str, server: int) -> None:
        """Order a move, which costs 1. It is done when the calling method has returned.

        Args:
            color: The color to go to. It must not have a server.
            server: The server that moves, numbered from 0.
        """
        self._require_few_orders()
        self._machine.order_move(color, server, "overflow")

    def block(self, color: str) -> None:
        """Order a block operation. It is done when the calling method has returned.

        Args:
            color: The color whose buffered items are all served, at the cost `block_cost`.
        """
        self._require_few_orders()
        self._machine.order_block(color, "overflow")

    def _require_few_orders(self) -> None:
        """Stop a loop of orders, or moves that `served` answers with further moves for ever."""
        machine = self._machine
        most = _EVENTS_A_STEP + _EVENTS_A_PLACE * machine.state.model.places
        if machine.seq - machine.step_cause + len(machine.orders) > most:
            raise IllegalOperationError(
                f"it still orders moves or block operations after {most:,} in one step. An order "
                "is done only when the method that gave it has returned"
            )

    # The rest is for the engine, and for the policies inside this package.

    def __hooks__(self, machine: Machine) -> Hooks:
        self._machine = machine
        return Hooks(
            label=self._label(),
            start=self._start,
            stats=self.stats,
            arrive=self._arrive,
            served=self._served,
            overflow=self.overflow,
            serve_early=self.serve_early,
            drain=self._drain,
            pending=None if type(self)._pending is Policy._pending else self._pending,
            request=self._request,
            mark=self._mark,
            tick=self._tick,
        )

    def _start(self) -> None:
        """Call `start`. Built-in bases extend this, so that users need not call `super()`."""
        self.start()

    def _arrive(self, color: str, server: int | None) -> None:
        self.arrive(color, server)

    def _served(self, color: str, server: int | None) -> None:
        self.served(color, server)

    def _label(self) -> str:
        return type(self).__dict__.get("name") or type(self).__name__

    def _own_parameters(self) -> dict[str, Any]:
        """Return the parameters that a user's `__init__` takes, beside the class's fields.

        An attribute of the same name counts before the argument, since it may have been set since.
        """
        fields = {field.alias for field in attrs.fields(type(self))}
        given = vars(self).get("_init_arguments", {})
        values = {}
        for name, parameter in keywords_of(type(self).__init__).items():
            if name not in fields:
                value = inspect.getattr_static(self, name, parameter.empty)
                values[name] = value if is_plain(value) else given.get(name, parameter.default)
        return values

    def _own_defaults(self) -> dict[str, Any]:
        return {name: p.default for name, p in keywords_of(type(self).__init__).items()}

    def _fill_defaults(self, model: Model) -> None:
        """Fill in the parameters whose defaults depend on the model, so that a log has them."""

    def _derived(self, model: Model) -> dict[str, Any]:
        """Return the constants that follow from the parameters, for the log's header."""
        return {}

    def _pending(self) -> int:
        """Return the first of REQUESTS, MARKINGS and TICKS that has work, or else ARRIVALS."""
        return ARRIVALS

    def _request(self) -> None:
        """Issue one explicit request."""
        raise NotImplementedError

    def _mark(self) -> None:
        """Deactivate one color, or end the phase."""
        raise NotImplementedError

    def _tick(self) -> None:
        """Raise the dual up to the next thing that happens."""
        raise NotImplementedError

    def _drain(self) -> None:
        """Order the next operation of the drain, which empties the buffer after the last item."""
        color = self._drain_color()
        if self._machine.state.servers:
            self._machine.order_move(color, self._drain_server(), "drain")
        else:
            self._machine.order_block(color, "drain")

    def _drain_color(self) -> str:
        return next(iter(self._machine.state.buffer))

    def _drain_server(self) -> int:
        """Choose the server for a move of the drain: an unplaced one, or else each in turn."""
        state = self._machine.state
        placed = len(state.server_of)
        if placed < len(state.servers) and state.servers[placed] is None:
            return placed
        return state.moves % len(state.servers)


def _plain_arguments(kind: type[Policy], args: Any, kwargs: Any) -> dict[str, Any]:
    """Return the arguments of a class by name. One that is not plain is only marked as given."""
    by_name = dict(zip(keywords_of(kind.__init__), args, strict=False)) | kwargs
    return {name: value if is_plain(value) else ... for name, value in by_name.items()}


# Without this, help() would show the `*args, **kwargs` of `__new__` as the parameters.
Policy.__new__.__signature__ = inspect.signature(Policy.__init__)  # type: ignore[attr-defined]
