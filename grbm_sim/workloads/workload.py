"""The `Workload` class, a source of items that can be run many times, and its context."""

import functools
import inspect
import itertools
import math
from collections.abc import Callable, Iterable, Iterator
from typing import Any, Concatenate, ParamSpec

import attrs
import numpy as np

from grbm_sim.common.errors import InputError, quoted
from grbm_sim.common.limits import MAX_COLORS, require_range
from grbm_sim.model.problem import Arrival, Model, as_color
from grbm_sim.model.randomness import Stream, stream
from grbm_sim.model.state import State
from grbm_sim.model.view import View
from grbm_sim.traces.notes import Notes

P = ParamSpec("P")
UNKNOWN = "<items not known beforehand>"  # the recipe of such a workload, or a part of it


@attrs.define
class Context:
    """What a workload may use: the run's state, and its own random stream."""

    view: View
    rng: "np.random.Generator"
    notes: Notes = attrs.Factory(Notes)

    @classmethod
    def of(cls, state: State, seed: int) -> "Context":
        """Return the context of a run with this state and seed."""
        return cls(View(state), stream(seed, Stream.WORKLOAD))

    def branch(self) -> "Context":
        """Return the context for a part of a workload, with an independent stream."""
        return Context(self.view, self.rng.spawn(1)[0], self.notes)


def _no_known_length(_: Model) -> int:
    return 0


@attrs.frozen
class Workload:
    """A source of items, such as a generator or a trace. Each run reads it from the start.

    Attributes:
        label: A short name for messages and logs.
        produce: The function that yields the items for one run.
        adaptive: Whether it looks at the run, so that its items depend on the policy.
        files: The files that it reads.
        once: Whether it can be read only once, as a pipe can.
        reread: The function that gives the same source under other trace options, if it takes any.
        known_length: The function that tells, from a run's k and b alone, how many items are sure
            to come. It gives 0 for a source that must be read to count them.

    Example:
        >>> workload = grbm_sim.sequence("a*2 b")
        >>> list(workload.colors())
        ['a', 'a', 'b']
    """

    label: str
    produce: Callable[[Context], Iterable[Any]] = attrs.field(repr=False)
    adaptive: bool = False
    files: tuple[str, ...] = attrs.field(default=(), repr=False)
    _recipe: str | Callable[[], str] = attrs.field(default="", repr=False)
    once: bool = attrs.field(default=False, repr=False)
    reread: Callable[[Any], "Workload"] | None = attrs.field(default=None, repr=False)
    known_length: Callable[[Model], int] = attrs.field(default=_no_known_length, repr=False)

    @property
    def recipe(self) -> str:
        """A text that, with the contents of `files`, tells this workload from every other.

        Sweeps hash it. It is `UNKNOWN` if the items cannot be known beforehand. It is computed on
        demand, since that may take a pass over the data.
        """
        return self._recipe() if callable(self._recipe) else self._recipe

    def first(self, count: int) -> "Workload":
        """Return the workload of the first `count` items, which reads no further."""
        return attrs.evolve(
            self,
            produce=lambda context: itertools.islice(self.produce(context), count),
            recipe=lambda: repr(["first", count, self.recipe or self.label]),
            reread=None,
            known_length=lambda model: min(count, self.known_length(model)),
        )

    def colors(self, seed: int = 0, servers: int = 1, buffer: int = 0) -> Iterator[str]:
        """Yield the colors that a run with this seed, k and b would get."""
        if self.adaptive:
            raise InputError(f"{self.label} reacts to a run, so it has no colors without one.")
        return colors_of(self.produce(Context.of(State(Model(servers, buffer)), seed)))


def colors_of(items: Iterable[object]) -> Iterator[str]:
    """Yield the items' colors, without their times."""
    return (as_color(item.color if isinstance(item, Arrival) else item) for item in items)


# A parameter's name means the same in every generator: (lowest, highest, whole number).
_RANGES: dict[str, tuple[float, float, bool]] = {
    "items": (1, math.inf, True),
    "colors": (1, MAX_COLORS, True),
    "hot": (1, MAX_COLORS, True),
    "every": (1, 2**62, True),
    "times": (1, math.inf, True),
    "flood": (1, 2**62, True),
    "length": (1, 1e12, False),
    "exponent": (0, 100, False),
    "share": (0, 1, False),
    "stay": (0, 1, False),
    "gamma": (1e-6, 1e6, False),
}


def _items_parameter(_: Model, arguments: dict[str, Any]) -> int:
    return int(arguments.get("items", 0))


def generator(
    adaptive: bool = False,
    length: Callable[[Model, dict[str, Any]], int] | None = None,
) -> Callable[[Callable[Concatenate[Context, P], Iterable[str]]], Callable[P, Workload]]:
    """Turn `f(context, ...) -> colors` into `f(...) -> Workload`, with its ranges checked.

    If `f` has a parameter `items`, it must yield exactly that many. Otherwise `length` may tell
    their number, from the model and the arguments.
    """

    def decorate(
        function: Callable[Concatenate[Context, P], Iterable[str]],
    ) -> Callable[P, Workload]:
        full = inspect.signature(function)
        signature = full.replace(parameters=list(full.parameters.values())[1:])

        @functools.wraps(function)
        def build(*args: P.args, **kwargs: P.kwargs) -> Workload:
            values = signature.bind(*args, **kwargs).arguments
            for name, value in values.items():
                is_left_open = value is None and signature.parameters[name].default is None
                if name in _RANGES and not is_left_open:
                    low, high, whole = _RANGES[name]
                    require_range(name, value, low, high, whole=whole)
            pairs = ",".join(f"{name}={quoted(value)}" for name, value in values.items())
            label = f"{function.__name__.replace('_', '-')}:{pairs}".rstrip(":")
            arguments = {name: each.default for name, each in signature.parameters.items()} | values
            count_items = length or _items_parameter
            return Workload(
                label,
                lambda context: function(context, *args, **kwargs),
                adaptive=adaptive,
                recipe=label + repr({name: _listed(value) for name, value in values.items()}),
                known_length=lambda model: count_items(model, arguments),
            )

        build.__signature__ = signature.replace(return_annotation=Workload)  # type: ignore[attr-defined]
        build.__annotations__ = {**function.__annotations__, "return": Workload}  # for Sphinx
        return build

    return decorate


def _listed(value: object) -> object:
    """Return an array as a list, since an array's `repr` leaves parts out."""
    return value.tolist() if isinstance(value, np.ndarray) else value
