"""Expressions that users write: conditions on a run, and the counts of the sequence notation.

Python's parser reads the text. The tree is then turned into closures over the few forms listed
here, and nothing is ever compiled or evaluated as Python.
"""

import ast
import math
import operator
from collections.abc import Callable, Mapping
from typing import Any

from grbm_sim.common.errors import InputError, did_you_mean
from grbm_sim.common.limits import MAX_NESTING, MAX_TEXT_LENGTH
from grbm_sim.common.threads import warnings_ignored

Lookup = Callable[[str], Any]
Evaluator = Callable[[Lookup], Any]

_TOO_DEEP = f"it nests deeper than the limit of {MAX_NESTING}"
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
_FUNCTIONS: dict[str, Callable[..., float]] = {
    "sqrt": math.sqrt,
    "log": lambda value: math.log2(max(value, 1)),
    "floor": math.floor,
    "min": min,
    "max": max,
}


class ExpressionError(InputError):
    """Text is no expression. The message is the bare cause, for the caller to put in context."""


def parse_tree(text: str, example: str) -> ast.expr:
    """Return the syntax tree of `text`. An error quotes `example` as the right way to write it."""
    if len(text) > MAX_TEXT_LENGTH:
        raise ExpressionError(f"it is longer than the limit of {MAX_TEXT_LENGTH:,}")
    try:
        with warnings_ignored():
            return ast.parse(f"({text.strip()}\n)", mode="eval").body
    except (RecursionError, MemoryError):
        raise ExpressionError(_TOO_DEEP) from None
    except (SyntaxError, ValueError) as error:
        cause = str(getattr(error, "msg", error)).partition(".")[0]
        raise ExpressionError(f"{cause}. Write it like {example}") from None


def evaluator(tree: ast.expr) -> tuple[Evaluator, tuple[str, ...]]:
    """Return the function that works out `tree` from the values of its names, and those names.

    The function returns None for a missing value or a division by zero, and raises `TypeError`
    where text and numbers are mixed.
    """
    names: dict[str, None] = {}
    try:
        return _translate(tree, names, 0), tuple(names)
    except RecursionError:
        raise ExpressionError(_TOO_DEEP) from None


def _translate(node: ast.expr, names: dict[str, None], depth: int) -> Evaluator:
    """Return the function that works out `node`, and add the names that it uses to `names`."""
    if depth > MAX_NESTING:
        raise RecursionError

    def inner(child: ast.expr) -> Evaluator:
        return _translate(child, names, depth + 1)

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
        case ast.Call(func=ast.Name(id=name), args=args, keywords=[]):
            return _make_call(_function(name, len(args)), list(map(inner, args)))
        case ast.BoolOp(op=op, values=values):
            return _make_junction(op, list(map(inner, values)))
        case ast.Compare(left=left, ops=ops, comparators=rights):
            return _make_chain(ops, list(map(inner, [left, *rights])))
    raise ExpressionError(
        "use only names, numbers, text, + - * / %, comparisons, in, and, or, not, and the "
        f"functions {', '.join(_FUNCTIONS)}"
    )


def _make_call(function: Callable[..., Any], arguments: list[Evaluator]) -> Evaluator:
    return lambda lookup: function(*(argument(lookup) for argument in arguments))


def _make_junction(op: ast.boolop, parts: list[Evaluator]) -> Evaluator:
    join = all if isinstance(op, ast.And) else any
    return lambda lookup: join(part(lookup) for part in parts)


def _make_chain(ops: list[ast.cmpop], sides: list[Evaluator]) -> Evaluator:
    """Return the function for comparisons such as `a < b <= c`, all of which must hold."""
    links = [_binary(_comparison(op), sides[i], sides[i + 1]) for i, op in enumerate(ops)]
    if len(links) == 1:
        return links[0]
    return lambda lookup: all(link(lookup) for link in links)


def _function(name: str, arguments: int) -> Callable[..., Any]:
    if name not in _FUNCTIONS:
        hint = did_you_mean(name, _FUNCTIONS).rstrip(".")
        raise ExpressionError(f"there is no function {name!r}. {hint}")
    if name in ("min", "max"):
        if arguments < 2:
            raise ExpressionError(f"{name} takes two numbers or more")
    elif arguments != 1:
        raise ExpressionError(f"{name} takes one number")
    return _arithmetic(_FUNCTIONS[name])


def _dotted(node: ast.expr) -> str:
    if isinstance(node, ast.Attribute):
        return f"{_dotted(node.value)}.{node.attr}"
    if not isinstance(node, ast.Name):
        raise ExpressionError("a dot belongs between two names")
    return node.id


def _binary(function: Callable[[Any, Any], Any], left: Evaluator, right: Evaluator) -> Evaluator:
    return lambda lookup: function(left(lookup), right(lookup))


def _count_in(counts: Any, key: Any) -> Any:
    if counts is None:
        return None
    if not isinstance(counts, Mapping):
        raise TypeError
    return counts.get(str(key), 0)


def _arithmetic(function: Callable[..., Any]) -> Callable[..., Any]:
    def apply(*values: Any) -> Any:
        if None in values:
            return None
        if not all(isinstance(value, int | float) for value in values):
            raise TypeError
        try:
            return function(*values)
        except (ArithmeticError, ValueError):
            return None

    return apply


def _comparison(op: ast.cmpop) -> Callable[[Any, Any], Any]:
    if type(op) in _ORDERINGS:
        ordering = _ORDERINGS[type(op)]
        return lambda left, right: left is not None and right is not None and ordering(left, right)
    if isinstance(op, ast.In):
        return lambda left, right: str(left) in (right or ())
    if isinstance(op, ast.NotIn):
        return lambda left, right: str(left) not in (right or ())
    if isinstance(op, ast.Eq):
        return _equal
    if isinstance(op, ast.NotEq):
        return lambda left, right: not _equal(left, right)
    raise ExpressionError("write == or != instead of is")


def _equal(left: Any, right: Any) -> bool:
    """Colors are text, and `color == 7` means the one spelled 7."""
    if isinstance(left, str) != isinstance(right, str) and None not in (left, right):
        return str(left) == str(right)
    return bool(left == right)
