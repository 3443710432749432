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
            return _adapt_to_first(_with_script_errors("sequence", lambda: items, context), context)
        kinds = set(map(type, items))
        number_kinds = [kind for kind in kinds if issubclass(kind, numbers.Number)]
        if bool in kinds and len(number_kinds) > 1:  # among other numbers, True is 1
            return _adapt_to_first((int(x) if type(x) is bool else x for x in items), context)
        return _adapt_to_first(items, context)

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
    required = [name for name in _list_required(parameters.values()) if name not in arguments]
    view_name = "view" if "view" in parameters else next(iter(parameters), None)
    adaptive = view_name == "view" or view_name in required
    missing = [name for name in required if name != view_name]
    if missing:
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

        return _adapt_to_first(_with_script_errors(label, call, context), context)

    return Workload(label, produce, adaptive=adaptive, recipe=UNKNOWN)


def _list_required(parameters: Iterable[inspect.Parameter]) -> list[str]:
    """Return the names of the parameters that need a value, other than `rng`."""
    names = []
    for parameter in parameters:
        takes_the_rest = parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD)
        if parameter.default is parameter.empty and not takes_the_rest and parameter.name != "rng":
            names.append(parameter.name)
    return names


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


def _adapt_to_first(items: Iterable[object], context: Context) -> Iterator[object]:
    """Pass the items on in the way that the first of them calls for.

    Data frames, and named tuples that have a color, are read as one table. Times that are dates, or
    too large for a float, are counted from the first item's.
    """

    # This yields one iterator, or none. So the first item is not read before it is asked for, and
    # the others pass through no generator of ours.
    def look_at_first() -> Iterator[Iterable[object]]:
        rest = iter(items)
        first = next(rest, _END)
        if first is _END:
            return
        whole: Iterable[object] = itertools.chain([first], rest)
        fields = getattr(first, "_fields", ()) if isinstance(first, tuple) else ()
        if is_table(first) or matching(None, fields):
            whole = from_data(whole, TraceOptions()).produce(context)
        elif _mixes_text_with_other_values(first):
            column = fields[-1] if fields else 1
            context.notes.warn(
                f"each tuple, such as {quoted(first)}, is one color. If they are rows, say "
                f"which member has the color, as in column={column!r}."
            )
        if isinstance(first, Arrival) and not _is_plain_time(first.time):
            whole = _count_times_from(first.time, whole)
        yield whole

    return itertools.chain.from_iterable(look_at_first())


def _mixes_text_with_other_values(item: object) -> bool:
    if not isinstance(item, tuple):
        return False
    texts = sum(isinstance(member, str) for member in item)
    return 0 < texts < len(item)


def _is_plain_time(time: Any) -> bool:
    """Tell whether a time is missing, or is a number that a float holds to the last unit."""
    if time is None:
        return True
    if isinstance(time, np.timedelta64):  # numpy counts it among the integers
        return False
    return type(plain(time)) in (int, float) and not time > 2**53


def _count_times_from(origin: Any, items: Iterable[object]) -> Iterator[object]:
    latest = 0.0
    latest_as_given = origin
    for number, item in enumerate(items, 1):
        if not isinstance(item, Arrival):
            yield item
            continue
        time = None
        if item.time is not None:
            time = _measure_time(origin, item.time, number)
            if time < latest:
                raise InputError(
                    f"item {number}: its time goes backwards, from {latest_as_given} to "
                    f"{item.time}. If the items are out of order, sort them. If a clock was set "
                    "back, give the times a time zone."
                )
            latest = time
            latest_as_given = item.time
        service: Any = item.service_time
        if isinstance(service, datetime.timedelta | np.timedelta64):
            no_time = service * 0  # of the same type and unit
            service = _measure_time(no_time, service, number)
        yield Arrival(item.color, time, service)


def _measure_time(origin: Any, time: Any, number: int) -> float:
    """Return the time from `origin` to the `time` of item `number`, in seconds if it has a unit."""
    try:
        if isinstance(time, datetime.datetime) and time.tzinfo is not None:
            time = time.astimezone(datetime.UTC)  # within one zone, Python ignores summer time
        if isinstance(time, np.datetime64 | np.timedelta64 | datetime.date | datetime.timedelta):
            is_missing = time != time  # NaT, "not a time", differs from itself
            span = math.nan if is_missing else float(seconds_of(time - origin))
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
