"""A hashable picture of a value and of all that it reaches, with colors as numbers.

Equal pictures mean equal values. Whatever could hide a change is refused.
"""

import builtins
import collections
import functools
import inspect
import logging
import numbers
import operator
import re
import types
from collections.abc import Callable, Collection, Hashable, Iterable, Mapping, MappingView
from typing import Any, NamedTuple

import attrs
import numpy as np

from grbm_sim.adversary.automata.bytecode import mentions
from grbm_sim.adversary.automata.libraries import is_compiled, is_library, is_users, is_wholly_pure
from grbm_sim.adversary.automata.names import Names, fields_of
from grbm_sim.adversary.automata.sealed import (
    Color,
    SealedCounts,
    SealedView,
    Step,
    UnsuitableError,
)
from grbm_sim.model.problem import Model
from grbm_sim.policies.policy import Policy


class Named(NamedTuple):
    """A part of a picture that a message can name."""

    name: str
    picture: Any


_PLAIN = (numbers.Number, bytes, range, slice, np.bool_, np.dtype, Model, types.EllipsisType)
_INERT = (
    *(types.MemberDescriptorType, types.GetSetDescriptorType, types.MethodDescriptorType),
    *(types.WrapperDescriptorType, types.ClassMethodDescriptorType, types.GenericAlias),
    *(types.UnionType, types.NotImplementedType, np.ufunc, logging.Logger, re.Pattern),
    *(attrs.Attribute, type(vars(Named)["name"]), SealedView, SealedCounts),
)
_CONTAINERS: tuple[Any, ...] = (list, tuple, collections.deque, bytearray, MappingView)
_OFTEN_GENERATED = ("__repr__", "__hash__", "__eq__", "__getstate__", "__setstate__", "__setattr__")
_REDUCIBLE = (functools.partial, operator.itemgetter, operator.attrgetter, operator.methodcaller)


def first_change(old: Any, new: Any) -> str | None:
    """Name the innermost named part in which two pictures first differ."""
    if not (isinstance(old, tuple) and isinstance(new, tuple)):
        return None
    pairs = zip((*old, None), (*new, None), strict=False)
    before, after = next(((a, b) for a, b in pairs if a != b), (None, None))
    if isinstance(after, Named) and not (isinstance(before, Named) and before[0] == after[0]):
        return after.name
    return first_change(before, after) or (new.name if isinstance(new, Named) else None)


@attrs.define
class Freezer:
    """`number` numbers a color. Of the `policy` itself, and of its `idle` methods, it sees nothing.

    It also notes the user's functions, the texts and the names of class members that it met.
    """

    number: Callable[[Color], int]
    policy: object = None
    idle: Collection[str] = ()
    names: Names = attrs.Factory(Names)
    functions: list[types.FunctionType] = attrs.Factory(list)
    members: set[str] = attrs.Factory(set)
    _seen: dict[int, tuple[int, object]] = attrs.Factory(dict)

    def freeze(self, value: Any) -> Any:
        kind = type(value)
        if kind is Color:
            return "color", self.number(value)
        if value is None or kind is int:
            return value
        if kind is str:
            self.names.texts.add(value)
            return value
        if kind is tuple:
            return "tuple", *map(self.freeze, value)
        if kind is Step:
            raise UnsuitableError("it remembers an item's step")
        if value is self.policy or issubclass(kind, _INERT) or kind is object:
            return (kind,)
        if isinstance(value, _PLAIN) and not hasattr(value, "__dict__"):
            return kind, value if isinstance(value, float) and value == value else repr(value)
        if kind is not frozenset:
            if id(value) in self._seen:  # two names for one list differ from two equal lists
                return "again", self._seen[id(value)][0]
            self._seen[id(value)] = len(self._seen), value
        return ("list", *map(self.freeze, value)) if kind is list else self._compound(value)

    def _named(self, pattern: str, values: Iterable[tuple[str, object]]) -> tuple[Named, ...]:
        return tuple(Named(pattern.format(name), self.freeze(value)) for name, value in values)

    def _compound(self, value: Any) -> Any:
        match value:
            case types.FunctionType():
                return self._function(value)
            case type():
                return self._class(value)
            case types.ModuleType():
                if is_wholly_pure(value.__name__):
                    return value.__name__
                raise UnsuitableError(f"it hands the module {value.__name__} around")
            case types.MethodType():
                return self.freeze(value.__self__), self.freeze(value.__func__)
            case types.BuiltinFunctionType() | types.MethodWrapperType():
                owner = value.__self__
                if owner is not None and not isinstance(owner, types.ModuleType):
                    return value.__name__, self.freeze(owner)
                if is_library(getattr(value, "__module__", None), value.__name__):
                    return value.__qualname__
                raise UnsuitableError(f"it calls {value.__name__}, which is compiled code")
            case staticmethod() | classmethod():
                return self.freeze(value.__func__)
            case property() | types.DynamicClassAttribute():
                return self.freeze((value.fget, value.fset, value.fdel))
        return self._instance(value)

    def _instance(self, value: Any) -> Hashable:
        kind = type(value)
        if kind is type(np.sum) or kind.__module__ == "typing":
            return repr(value)
        picture = self.freeze(kind)
        named = self._named(f"{kind.__name__}.{{}}", fields_of(value).items())
        return picture, self._content(value), *named

    def _content(self, value: Any) -> Any:
        """Return what an object holds outside its attributes."""
        if isinstance(value, set | frozenset | dict | types.MappingProxyType):
            self.names.note_keys(value)
        if isinstance(value, set | frozenset):
            # Meeting the members numbers their colors, so not in the order of their hashes.
            def rank(member: object) -> str:
                return repr(Freezer(operator.attrgetter("number"), self.policy).freeze(member))

            return tuple(sorted(map(self.freeze, sorted(value, key=rank)), key=repr))
        if isinstance(value, dict | types.MappingProxyType):
            return self.freeze((getattr(value, "default_factory", None), *value.items()))
        if isinstance(value, _CONTAINERS):
            return self.freeze((getattr(value, "maxlen", None), *value))
        if isinstance(value, np.ndarray):
            return str(value.dtype), self.freeze(value.tolist())
        if isinstance(value, _REDUCIBLE):
            return self.freeze(value.__reduce__()[1:])
        if isinstance(value, str):
            return self.freeze(str.__str__(value))
        if isinstance(value, _PLAIN):
            return repr(value)
        for kind in type(value).__mro__[:-1]:
            if is_compiled(kind) and kind is not types.SimpleNamespace:
                raise UnsuitableError(f"it keeps a {kind.__name__}, whose memory cannot be seen")
        return None

    def _class(self, kind: type) -> Hashable:
        parts: list[Hashable] = [kind]
        for base in kind.__mro__:
            if not is_users(base):
                continue
            idle = self.idle if issubclass(kind, Policy) else ()
            members = [m for m in vars(base).items() if _matters(*m) and m[0] not in idle]
            if isinstance(self.policy, base):
                self.members.update(name for name, _ in members)
            parts += self._named(f"{base.__name__}.{{}}", members)
        return tuple(parts)

    def _function(self, function: types.FunctionType) -> Hashable:
        code, scope = function.__code__, function.__globals__
        cells = zip(code.co_freevars, function.__closure__ or (), strict=True)
        closure = self._named("the closure's {}", ((name, _inside(cell)) for name, cell in cells))
        if is_library(scope.get("__name__", "__main__"), function.__name__):
            return code, *closure
        self.functions.append(function)
        found = mentions(code)
        for name in found.rebound:
            raise UnsuitableError(f"it keeps memory outside itself, in the global {name}")
        for module in found.imports:
            if not is_wholly_pure(module):
                raise UnsuitableError(f"it imports {module} inside a function, and not at the top")
        self.freeze(tuple(found.constants))
        self.names.note_constants(found.constants)
        defaults = function.__defaults__, function.__kwdefaults__
        return (
            code,
            *closure,
            Named(f"a default argument of {function.__name__}", self.freeze(defaults)),
            *self._named(f"{function.__name__}.{{}}", vars(function).items()),
            *self._named("the global {}", (_resolved(chain, scope) for chain in found.globals)),
        )


def _matters(name: str, member: object) -> bool:
    """Leave out what Python and its class builders note about a class."""
    if name in _OFTEN_GENERATED and isinstance(member, types.FunctionType):
        function = inspect.unwrap(member)
        is_by_attrs = function.__globals__.get("__package__") == "attr"
        return not (is_by_attrs or function.__code__.co_filename.startswith("<"))
    if name.startswith("__") and name.endswith("__"):
        return callable(member) or isinstance(member, staticmethod | classmethod | property)
    return name != "_abc_impl" and not isinstance(member, types.MemberDescriptorType)


def _inside(cell: types.CellType) -> object:
    try:
        return cell.cell_contents
    except ValueError:
        return None


def _resolved(chain: tuple[str, ...], scope: Mapping[str, Any]) -> tuple[str, object]:
    """Follow a global through modules, and return its name and value."""
    name, *rest = chain
    value = scope.get(name, vars(builtins).get(name))
    while rest and isinstance(value, types.ModuleType):
        name, value = f"{name}.{rest[0]}", getattr(value, rest.pop(0), None)
    return name, value
