"""A hashable copy of what a policy remembers, in which the colors' names are replaced."""

import enum
import inspect
import numbers
import types
from collections.abc import Callable, Collection, Hashable, Mapping
from typing import Any

import numpy as np

from grbm_sim.proofs.automata.restricted import OrderedStep, UnsuitableError


def snapshot(value: Any, rename: Callable[[str], Hashable]) -> Hashable:
    """Return `value` as nested tuples, with `rename` applied to each text in it.

    Raises `UnsuitableError` for a value that cannot be compared with another.
    """
    if value is None or type(value) is int:
        return value
    if isinstance(value, str):
        return rename(value)
    if isinstance(value, list | tuple):
        return tuple([snapshot(member, rename) for member in value])
    if isinstance(value, numbers.Number | bytes | enum.Enum | type | types.FunctionType):
        is_nan = value != value  # which would make a state differ from itself
        return "NaN" if is_nan else value
    if isinstance(value, OrderedStep):
        raise UnsuitableError("it remembers an item's step")
    if isinstance(value, np.ndarray | np.generic):
        return snapshot(value.tolist(), rename)
    if isinstance(value, set | frozenset):
        # `rename` numbers the colors as it meets them, which must not depend on their hashes.
        members = [snapshot(member, rename) for member in sorted(value, key=repr)]
        return tuple(sorted(members, key=repr))
    if isinstance(value, Mapping):
        return snapshot(list(value.items()), rename)
    if isinstance(value, Collection | types.GeneratorType):
        return snapshot(list(value), rename)
    return _snapshot_object(value, rename)


def _snapshot_object(value: Any, rename: Callable[[str], Hashable]) -> Hashable:
    """Return a method by its name, and any other object by its class and its contents."""
    if inspect.isroutine(value):
        return value.__qualname__
    try:
        _, *contents = value.__reduce_ex__(2)  # what pickle would save of the object
    except TypeError:
        raise UnsuitableError(
            f"its __memory__ returns a {type(value).__name__}, and must return plain data"
        ) from None
    return type(value).__qualname__, snapshot(contents, rename)
