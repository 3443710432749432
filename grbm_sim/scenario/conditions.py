"""Conditions such as `cost <= 12 and phases >= 1`, for expectations, breakpoints and shrinking."""

from collections.abc import Collection
from typing import Any

import attrs

from grbm_sim.common.errors import InputError, did_you_mean, quoted
from grbm_sim.common.expressions import Evaluator, ExpressionError, Lookup, evaluator, parse_tree


@attrs.frozen
class Condition:
    """A parsed condition, and the `names` of the figures that it uses.

    A figure that a run lacks is null, and neither `<` nor `>` holds for null.
    """

    text: str
    _evaluate: Evaluator = attrs.field(repr=False, eq=False)
    names: tuple[str, ...]

    @classmethod
    def parse(cls, text: str) -> "Condition":
        """Read a condition. Raises `InputError` if the text is none."""
        try:
            evaluate, names = evaluator(parse_tree(text, "cost == 3 or ratio >= 2"))
            return cls(text.strip(), evaluate, names)
        except ExpressionError as error:
            raise _fault(text, str(error)) from None

    def __reduce__(self) -> tuple[Any, ...]:
        return Condition.parse, (self.text,)

    def require_names(self, known: Collection[str]) -> None:
        """Raise `InputError` if the condition uses a name that is not `known`."""
        for name in self.names:
            if name not in known:
                hint = did_you_mean(name, known)
                raise _fault(self.text, f"{name!r} is unknown. {hint} Put text in quotes")

    def value(self, lookup: Lookup) -> Any:
        """Work it out, with `lookup` giving each name's value."""
        try:
            return self._evaluate(lookup)
        except TypeError:
            raise _fault(self.text, "it mixes text, numbers or collections") from None

    def holds(self, lookup: Lookup) -> bool:
        return bool(self.value(lookup))


def _fault(text: str, cause: str) -> InputError:
    return InputError(f"in the condition {quoted(text)}: {cause}.")
