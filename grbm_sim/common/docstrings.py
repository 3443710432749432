"""Completes the docstring of a result class with the fields that it inherits."""

import inspect
import re
from typing import TypeVar

T = TypeVar("T", bound=type)

_HEADING = "Attributes:\n"
_ENTRY = re.compile(r"^    (\w+): .*(?:\n     .*)*", re.MULTILINE)


def lists_inherited_fields(kind: T) -> T:
    """Add to a class's `Attributes:` the entries of its base classes that it does not have."""
    before, heading, after = inspect.cleandoc(kind.__doc__ or "").partition(_HEADING)
    if heading:  # `python -OO` drops docstrings
        entries = _entries(kind)
        for base in kind.__mro__[1:]:
            for name, text in _entries(base).items():
                entries.setdefault(name, text)
        rest = after.partition("\n\n")[2]
        kind.__doc__ = before + heading + "\n".join(entries.values()) + "\n\n" + rest
    return kind


def _entries(kind: type) -> dict[str, str]:
    """Return the text of each entry under a class's own `Attributes:`, by name."""
    section = inspect.cleandoc(kind.__doc__ or "").partition(_HEADING)[2].partition("\n\n")[0]
    return {entry[1]: entry[0] for entry in _ENTRY.finditer(section)}
