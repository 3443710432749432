"""What may follow a `*` in the sequence notation: a count, or a draw of colors from a pool."""

import ast
import functools
import math

import attrs

from grbm_sim.common.errors import InputError, quoted
from grbm_sim.common.expressions import Evaluator, ExpressionError, evaluator, parse_tree
from grbm_sim.model.precision import TIE
from grbm_sim.model.problem import Model

LARGEST = 2**62

_EXAMPLE = "a*3, a*(b + 1), c*next(2, of=sqrt(b)) or c*new(b)"
_KEYWORDS = {"next": ("of", "each"), "new": ("each",)}


@attrs.frozen
class Count:
    """A number, or an expression in the buffer size b and the number of servers k."""

    text: str
    _evaluate: Evaluator = attrs.field(repr=False, eq=False)

    def at(self, model: Model) -> int:
        """Return its value for a model, rounded down, and 0 if that is negative."""
        try:
            value = self._evaluate({"b": model.buffer, "k": model.servers}.get)
        except TypeError:
            value = None
        if not isinstance(value, int | float) or value != value:
            raise InputError(
                f"the count {quoted(self.text)} is no number at k={model.servers} and "
                f"b={model.buffer}. Keep a divisor above 0, as in b / max(k, 1)."
            )
        value = max(0, min(value, LARGEST))
        if isinstance(value, int):
            return value
        return math.floor(value + TIE)  # sqrt(18) * sqrt(18) falls just short of 18


@attrs.frozen
class Draw:
    """`count` colors of a pool of `of`, with `each` items of each. `is_new` ones never repeat."""

    is_new: bool
    count: Count
    each: Count
    of: Count | None


@functools.lru_cache(maxsize=4096)
def parse_count(text: str) -> Count | Draw:
    """Read what follows a `*`. Raises `ExpressionError`."""
    if text.isdigit():
        text = text.lstrip("0") or "0"  # Python's parser refuses 007
    tree = parse_tree(text, _EXAMPLE)
    match tree:
        case ast.Call(func=ast.Name(id="next" | "new" as name)):
            return _draw(name, tree)
        case _:
            return _count(tree)


def _draw(name: str, call: ast.Call) -> Draw:
    given = {keyword.arg: _count(keyword.value) for keyword in call.keywords}
    has_one_twice = len(given) < len(call.keywords)
    if len(call.args) != 1 or has_one_twice or given.keys() - _KEYWORDS[name]:
        raise ExpressionError("write next(N, of=M, each=R) or new(N, each=R)")
    return Draw(
        is_new=name == "new",
        count=_count(call.args[0]),
        each=given.get("each") or _count(ast.Constant(1)),
        of=given.get("of"),
    )


def _count(tree: ast.expr) -> Count:
    evaluate, names = evaluator(tree)
    unknown = [name for name in names if name not in ("b", "k")]
    if unknown:
        raise ExpressionError(
            f"* needs a count, which can use b and k but not {quoted(unknown[0])}, as in {_EXAMPLE}"
        )
    try:
        return Count(ast.unparse(tree), evaluate)
    except ValueError:  # Python refuses to write a number of thousands of digits
        raise ExpressionError("a number in this count is too large") from None
