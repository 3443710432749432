"""Items that a user's program supplies one by one: in a list, an iterator or a function."""

import datetime
import inspect
import itertools
import math
import numbers
import types
from collections.abc import Callable, Iterable, Iterator
from decimal import Decimal
from typing import Any

import numpy as np

from grbm_sim.common.errors import (
    CRASHES,
    GrbmError,
    InputError,
    ScriptError,
    describe_exception,
    quoted,
)
from grbm_sim.model.problem import Arrival, plain
from grbm_sim.traces.cells.columns import matching
from grbm_sim.traces.cells.values import CellError, seconds_of
from grbm_sim.traces.options import TraceOptions
from grbm_sim.traces.structured.frames import is_table
from grbm_sim.workloads.trace_sources import from_data
from grbm_sim.workloads.workload import UNKNOWN, Context, Workload

_END = object()


def from_items(items: Iterable[object]) -> Workload:
    """Return the workload of a list or an iterator of colors or `Arrival` objects."""
    once = isinstance(items, Iterator)

    def produce(context: Context) -> Iterator[object]:
        if not isinstance(items, list | tuple | np.ndarray):
            return _from_first(_with_script_errors("sequence", lambda: items, context), context)
        kinds = set(map(type, items))
        if bool in kinds and sum(issubclass(kind, numbers.Number) for kind in kinds) > 1:
            return _from_first((int(x) if type(x) is bool else x for x in items), context)
        return _from_first(items, context)

    def recipe() -> str:
        return repr(list(items))

    return Workload(
        "sequence",
        produce,
        recipe=UNKNOWN if once else recipe,
        once=once,
        known_length=lambda _: len(items) if isinstance(items, list | tuple | range) else 0,
    )


def from_script(
    script: Callable[..., Any],
    label: str,
    arguments: dict[str, Any],
    to_workload: Callable[[Any], Workload],
) -> Workload:
    """Return the workload of a user's function, which is called once for each run.

    A parameter `rng` gets the run's random stream. A parameter `view`, or else a first one that has
    no value, gets the run's `View`. If the function returns something other than a generator, such
    as a data frame, `to_workload` reads it.
    """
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
            if isinstance(items, str | types.GeneratorType | None):
                return items
            return to_workload(items).produce(context)

        return _from_first(_with_script_errors(label, call, context), context)

    return Workload(label, produce, adaptive, recipe=UNKNOWN)


def _with_script_errors(
    label: str, items: Callable[[], Iterable[object]], context: Context
) -> Iterator[object]:
    count = 0
    try:
        rest = iter(items())
        while (item := _ask_for_item(rest)) is not _END:
            count += 1
            yield item
    except GrbmError:
        raise
    except CRASHES as error:
        step = max(count, context.view.step) + 1
        raise ScriptError(
            f"workload {label} failed in step {step} with {describe_exception(error)}"
        ) from error


def _ask_for_item(items: Iterator[object]) -> object:
    """Return the next item. Each gets a call of its own, by which the watchdog sees progress."""
    return next(items, _END)


def _from_first(items: Iterable[object], context: Context) -> Iterator[object]:
    """Pass the items on in the way that the first of them calls for.

    Data frames, and named tuples that have a color, are read as one table.
    Times that are dates, or too large for a float, are counted
    from the first item's.
    """

    def parts() -> Iterator[Iterable[object]]:
        rest = iter(items)
        for first in rest:
            origin: Any = first.time if isinstance(first, Arrival) else None
            whole = itertools.chain([first], rest)
            fields = getattr(first, "_fields", ()) if isinstance(first, tuple) else ()
            if is_table(first) or matching(None, fields):
                whole = itertools.chain(from_data(whole, TraceOptions()).produce(context))
            elif isinstance(first, tuple) and len({isinstance(x, str) for x in first}) > 1:
                context.notes.warn(
                    f"each tuple, such as {quoted(first)}, is one color. If they are rows, say "
                    f"which member has the color, as in column={(fields or [1])[-1]!r}."
                )
            fits = origin is None or (type(plain(origin)) in (int, float) and not origin > 2**53)
            yield (
                whole
                if fits and not isinstance(origin, np.timedelta64)
                else _shifted(whole, origin)
            )

    return itertools.chain.from_iterable(parts())


def _shifted(items: Iterable[object], origin: Any) -> Iterator[object]:
    latest, before = 0.0, origin
    for number, item in enumerate(items, 1):
        if isinstance(item, Arrival):
            time = None if item.time is None else _since(origin, item.time, number)
            if time is not None and time < latest:
                raise InputError(
                    f"item {number}: its time goes backwards, from {before} to {item.time}. "
                    "If the items are out of order, sort them. If a clock was set back, give the "
                    "times a time zone."
                )
            if time is not None:
                latest, before = time, item.time
            service: Any = item.service_time
            if isinstance(service, datetime.timedelta | np.timedelta64):
                service = _since(service * 0, service, number)
            item = Arrival(item.color, time, service)
        yield item


def _since(origin: Any, time: Any, number: int) -> float:
    try:
        if isinstance(time, datetime.datetime) and time.tzinfo is not None:
            time = time.astimezone(datetime.UTC)  # within one zone, Python ignores summer time
        if isinstance(time, np.datetime64 | np.timedelta64 | datetime.date | datetime.timedelta):
            span = math.nan if time != time else float(seconds_of(time - origin))
        elif isinstance(time, numbers.Real | Decimal) and not isinstance(time, bool):
            span = float(plain(time) - plain(origin))
        else:
            span = math.nan
    except (TypeError, ArithmeticError, AttributeError, CellError):
        span = math.nan
    if not math.isfinite(span):
        raise InputError(
            f"item {number}: its time must be a finite number or a date, of one kind with the "
            f"first item's, not {quoted(time)}."
        )
    return span
