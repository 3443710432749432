"""The errors that grbm_sim raises. Each message names the cause and, if it can, the cure."""

import difflib
import os
import sysconfig
import traceback
from collections.abc import Iterable
from typing import Any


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


class ScriptError(GrbmError):
    """A user's workload or subscriber raised an exception."""


class LogError(InputError):
    """A log is unusable from `line` on. `cut_short` tells a missing end from damage.

    When `replay` raises it, `usable` is the result up to the last whole step before that line.
    """

    usable: Any = None

    def __init__(self, message: str, line: int = 1, cut_short: bool = False) -> None:
        super().__init__(message)
        self.line = line
        self.cut_short = cut_short


def blame(error: BaseException) -> str:
    """Describe an exception by its type, its text and the last line of the user's code in it."""
    ours = (os.path.dirname(os.path.dirname(__file__)) + os.sep, "<")
    libraries = (sysconfig.get_path("stdlib"), sysconfig.get_path("purelib"))
    frames = traceback.extract_tb(error.__traceback__)
    theirs = [frame for frame in frames if not frame.filename.startswith(ours)]
    own_code = [frame for frame in theirs if not frame.filename.startswith(libraries)]
    last = (own_code or theirs or frames)[-1:]
    place = "".join(f" ({frame.filename}, line {frame.lineno})" for frame in last)
    return f"{type(error).__name__}: {error}{place}"


def did_you_mean(word: str, choices: Iterable[str]) -> str:
    """Return the sentence that follows "unknown X": the nearest choice, and all of them."""
    names = list(choices)
    by_lower_case = {name.lower(): name for name in names}
    nearest = difflib.get_close_matches(word[:100].lower(), by_lower_case, n=1)
    guess = f"Did you mean {by_lower_case[nearest[0]]!r}? " if nearest else ""
    return f"{guess}Choose from: {', '.join(names)}." if names else "There are none to choose from."


def quoted(value: object, width: int = 60) -> str:
    """Return `repr(value)`, cut to a width that fits in a message."""
    text = repr(value[: width + 1] if isinstance(value, str | bytes) else value)
    return text if len(text) <= width else text[: width - 3] + "..."
