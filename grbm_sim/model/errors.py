"""The errors that grbm_sim raises. Each message names the cause and, where there is one, the cure."""

import difflib
from collections.abc import Iterable


class GrbmError(Exception):
    """Base of every error that grbm_sim raises on purpose."""


class InputError(GrbmError, ValueError):
    """A file, a spec or a parameter cannot be used."""


class CutShortError(InputError):
    """A file ends before its content does."""


class OutputError(GrbmError):
    """A file cannot be written."""


class IllegalOperationError(GrbmError):
    """An arrival or an operation breaks the model."""


class PolicyError(GrbmError):
    """A policy raised an exception or broke the model."""


class WorkloadError(GrbmError):
    """A user's workload raised an exception."""


def did_you_mean(word: str, choices: Iterable[str]) -> str:
    """Return the sentence that follows "unknown X": the nearest choice, and all of them."""
    names = list(choices)
    nearest = difflib.get_close_matches(word[:100].lower(), names, n=1)
    guess = f"Did you mean {nearest[0]!r}? " if nearest else ""
    return f"{guess}Choose from: {', '.join(names)}." if names else "There are none to choose from."


def quoted(value: object, width: int = 60) -> str:
    """Return `repr(value)`, cut to a width that fits in a message."""
    text = repr(value[: width + 1] if isinstance(value, str | bytes) else value)
    return text if len(text) <= width else text[: width - 3] + "..."
