"""A workload: a recipe for items, which each run follows with its own seed and state."""

import functools
import inspect
import math
from collections.abc import Callable, Iterable, Iterator
from typing import Any, Concatenate, ParamSpec

import attrs
import numpy as np

from grbm_sim.model.errors import GrbmError, InputError, ScriptError, blame, quoted
from grbm_sim.model.limits import MAX_COLORS, require_range
from grbm_sim.model.problem import Arrival, Model, as_color
from grbm_sim.model.randomness import Stream, stream
from grbm_sim.model.state import State
from grbm_sim.model.view import View

P = ParamSpec("P")


@attrs.define
class Notes:
    """What a reader has to tell the user beside the items."""

    skipped_rows: int = 0
    warnings: list[str] = attrs.Factory(list)


@attrs.define
class Context:
    """What a workload may use: the run's state, and its own random stream."""

    view: View
    rng: "np.random.Generator"
    notes: Notes = attrs.Factory(Notes)

    @classmethod
    def of(cls, state: State, seed: int) -> "Context":
        return cls(View(state), stream(seed, Stream.WORKLOAD))

    def branch(self) -> "Context":
        """Return the context for a part of a workload, with an independent stream."""
        return Context(self.view, self.rng.spawn(1)[0], self.notes)


@attrs.frozen
class Workload:
    """A source of items. An `adaptive` one looks at the run, so its items depend on the policy.

    `recipe` tells it from every other workload where `label`, which is kept short, would not.
    """

    label: str
    produce: Callable[[Context], Iterable[Any]] = attrs.field(repr=False)
    adaptive: bool = False
    files: tuple[str, ...] = attrs.field(default=(), repr=False)
    recipe: str = attrs.field(default="", repr=False)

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


def generator(
    adaptive: bool = False,
) -> Callable[[Callable[Concatenate[Context, P], Iterable[str]]], Callable[P, Workload]]:
    """Turn `f(context, ...) -> colors` into `f(...) -> Workload`, with its ranges checked."""

    def decorate(
        function: Callable[Concatenate[Context, P], Iterable[str]],
    ) -> Callable[P, Workload]:
        full = inspect.signature(function)
        signature = full.replace(parameters=list(full.parameters.values())[1:])

        @functools.wraps(function)
        def build(*args: P.args, **kwargs: P.kwargs) -> Workload:
            values = signature.bind(*args, **kwargs).arguments
            for name, value in values.items():
                if name in _RANGES and not (value is None is signature.parameters[name].default):
                    low, high, whole = _RANGES[name]
                    require_range(name, value, low, high, whole=whole)
            pairs = ",".join(f"{name}={quoted(value)}" for name, value in values.items())
            label = f"{function.__name__.replace('_', '-')}:{pairs}".rstrip(":")
            return Workload(
                label,
                lambda context: function(context, *args, **kwargs),
                adaptive,
                (),
                label + repr(values),
            )

        build.__signature__ = signature.replace(return_annotation=Workload)  # type: ignore[attr-defined]
        return build

    return decorate


def from_items(items: Iterable[object]) -> Workload:
    """Wrap colors that a caller has in hand, or in an iterator of their own."""
    if isinstance(items, list | tuple | np.ndarray):
        return Workload("sequence", lambda _: items)
    return Workload("sequence", lambda context: _blamed("sequence", lambda: items, context))


def from_script(script: Callable[..., Any], label: str, arguments: dict[str, Any]) -> Workload:
    """Wrap a user's function. `rng` gets the seed's stream, and its first parameter the view."""
    parameters = inspect.signature(script).parameters
    open_ones = [p for p in parameters.values() if p.name != "rng" and p.name not in arguments]
    required = [p.name for p in open_ones if p.default is p.empty and "VAR" not in p.kind.name]
    view_name = "view" if "view" in parameters else next(iter(parameters), None)
    adaptive = view_name == "view" or view_name in required
    if missing := [name for name in required if name != view_name]:
        raise InputError(f"{label} needs a value for {missing[0]}, as in {label}:{missing[0]}=5.")

    def produce(context: Context) -> Iterator[object]:
        given = dict(arguments)
        if adaptive:
            given[str(view_name)] = context.view
        if "rng" in parameters:
            given["rng"] = context.rng

        def call() -> Any:
            items = script(**given)
            return items.produce(context) if isinstance(items, Workload) else items

        return _blamed(label, call, context)

    return Workload(label, produce, adaptive)


def _blamed(
    label: str, items: Callable[[], Iterable[object]], context: Context
) -> Iterator[object]:
    count = 0
    try:
        for item in items():
            count += 1
            yield item
    except GrbmError:
        raise
    except Exception as error:
        step = max(count, context.view.step) + 1
        raise ScriptError(f"workload {label} failed in step {step} with {blame(error)}") from error
