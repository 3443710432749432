"""Conditions, such as `cost <= 12 and phases >= 1`, for expectations, breakpoints and shrinking.

Python's parser reads the text. The tree is then turned into closures over the few forms listed
here, and nothing is ever compiled or evaluated as Python.
"""

import ast
import operator
import warnings
from collections.abc import Callable, Collection, Mapping
from typing import Any

import attrs

from grbm_sim.model.errors import InputError, did_you_mean, quoted
from grbm_sim.model.limits import MAX_NESTING, MAX_TEXT_LENGTH

Lookup = Callable[[str], Any]
_Value = Callable[[Lookup], Any]

_WORDS = {"true": True, "false": False, "null": None}
_ARITHMETIC: dict[type, Callable[[Any, Any], Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Mod: operator.mod,
}
_ORDERINGS: dict[type, Callable[[Any, Any], Any]] = {
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
}


@attrs.frozen
class Condition:
    """A parsed condition. A figure that a run lacks is null, and no ordering holds for null."""

    text: str
    names: tuple[str, ...]
    _value: _Value = attrs.field(repr=False, eq=False)

    @classmethod
    def parse(cls, text: str) -> "Condition":
        if len(text) > MAX_TEXT_LENGTH:
            raise InputError(f"a condition is longer than the limit of {MAX_TEXT_LENGTH:,}.")
        names: dict[str, None] = {}
        try:
            with warnings.catch_warnings(action="ignore"):
                tree = ast.parse(f"({text.strip()}\n)", mode="eval").body
            value = _closure(tree, names, 0)
        except (RecursionError, MemoryError):
            raise _fault(text, f"it nests deeper than the limit of {MAX_NESTING}") from None
        except InputError as error:
            raise _fault(text, str(error)) from None
        except (SyntaxError, ValueError) as error:
            cause = str(getattr(error, "msg", error)).partition(".")[0]
            raise _fault(text, f"{cause}. Write it like cost == 3 or ratio >= 2") from None
        return cls(text.strip(), tuple(names), value)

    def __reduce__(self) -> tuple[Any, ...]:
        return Condition.parse, (self.text,)

    def require_names(self, known: Collection[str]) -> None:
        for name in self.names:
            if name not in known:
                hint = did_you_mean(name, known)
                raise _fault(self.text, f"{name!r} is unknown. {hint} Put text in quotes")

    def value(self, lookup: Lookup) -> Any:
        try:
            return self._value(lookup)
        except TypeError:
            raise _fault(self.text, "it mixes text, numbers or collections") from None

    def holds(self, lookup: Lookup) -> bool:
        return bool(self.value(lookup))


def _fault(text: str, cause: str) -> InputError:
    return InputError(f"in the condition {quoted(text)}: {cause}.")


def _closure(node: ast.expr, names: dict[str, None], depth: int) -> _Value:
    if depth > MAX_NESTING:
        raise RecursionError

    def inner(child: ast.expr) -> _Value:
        return _closure(child, names, depth + 1)

    match node:
        case ast.Constant(value=bool() | int() | float() | str() | None as constant):
            return lambda _: constant
        case ast.Name(id=word) if word in _WORDS:
            return lambda _: _WORDS[word]
        case ast.Name() | ast.Attribute():
            name = _dotted(node)
            names[name] = None
            return lambda lookup: lookup(name)
        case ast.Subscript(value=counts, slice=key):
            return _binary(_count_in, inner(counts), inner(key))
        case ast.UnaryOp(op=ast.Not(), operand=operand):
            negated = inner(operand)
            return lambda lookup: not negated(lookup)
        case ast.UnaryOp(op=ast.USub(), operand=operand):
            return _binary(_arithmetic(operator.sub), lambda _: 0, inner(operand))
        case ast.BinOp(left=left, op=op, right=right) if type(op) in _ARITHMETIC:
            return _binary(_arithmetic(_ARITHMETIC[type(op)]), inner(left), inner(right))
        case ast.BoolOp(op=op, values=values):
            parts, join = [inner(v) for v in values], all if isinstance(op, ast.And) else any
            return lambda lookup: join(part(lookup) for part in parts)
        case ast.Compare(left=left, ops=ops, comparators=rights):
            sides = [inner(side) for side in (left, *rights)]
            links = [_binary(_comparison(op), *sides[i : i + 2]) for i, op in enumerate(ops)]
            return links[0] if len(links) == 1 else lambda lookup: all(f(lookup) for f in links)
    raise InputError("use only names, numbers, text, + - * / %, comparisons, in, and, or, not")


def _dotted(node: ast.expr) -> str:
    if isinstance(node, ast.Attribute):
        return f"{_dotted(node.value)}.{node.attr}"
    if not isinstance(node, ast.Name):
        raise InputError("a dot belongs between two names")
    return node.id


def _binary(function: Callable[[Any, Any], Any], left: _Value, right: _Value) -> _Value:
    return lambda lookup: function(left(lookup), right(lookup))


def _count_in(counts: Any, key: Any) -> Any:
    if counts is not None and not isinstance(counts, Mapping):
        raise TypeError
    return None if counts is None else counts.get(str(key), 0)


def _arithmetic(function: Callable[[Any, Any], Any]) -> Callable[[Any, Any], Any]:
    def apply(left: Any, right: Any) -> Any:
        if left is None or right is None:
            return None
        if not (isinstance(left, int | float) and isinstance(right, int | float)):
            raise TypeError
        try:
            return function(left, right)
        except ArithmeticError:
            return None

    return apply


def _comparison(op: ast.cmpop) -> Callable[[Any, Any], Any]:
    if type(op) in _ORDERINGS:
        ordering = _ORDERINGS[type(op)]
        return lambda left, right: left is not None and right is not None and ordering(left, right)
    if isinstance(op, ast.In | ast.NotIn):
        return lambda left, right: (str(left) in (right or ())) == isinstance(op, ast.In)
    if isinstance(op, ast.Eq | ast.NotEq):
        return lambda left, right: _equal(left, right) == isinstance(op, ast.Eq)
    raise InputError("write == or != instead of is")


def _equal(left: Any, right: Any) -> bool:
    """Colors are text, and `color == 7` means the one spelled 7."""
    if isinstance(left, str) != isinstance(right, str) and None not in (left, right):
        return str(left) == str(right)
    return bool(left == right)
