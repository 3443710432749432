"""The errors that grbm_sim raises. Each message names the cause and, if it can, the cure."""

import difflib
import os
import traceback
from collections.abc import Iterable
from types import FrameType
from typing import Any


class GrbmError(Exception):
    """The base of every error that grbm_sim raises on purpose.

    Its message names the cause and, where there is one, the cure.

    Example:
        >>> try:
        ...     grbm_sim.run("missing.csv")
        ... except grbm_sim.GrbmError as error:
        ...     print(error)
        missing.csv: there is no such file.
    """


class InputError(GrbmError, ValueError):
    """A file, a spec or an option cannot be used. It is also a `ValueError`.

    Example:
        >>> try:
        ...     grbm_sim.run(["a", "b"], buffer=-1)
        ... except grbm_sim.InputError as error:
        ...     print("buffer" in str(error))
        True
    """


class CutShortError(InputError):
    """A file ends before its content does."""


class LimitError(InputError):
    """A computation has reached one of its limits."""


class OutputError(GrbmError):
    """A file cannot be written."""


class IllegalOperationError(GrbmError):
    """An arrival or an operation breaks the model."""


class PolicyError(GrbmError):
    """A policy raised an exception or ordered something that the model forbids.

    The message names the policy and the step.

    Example:
        >>> try:
        ...     grbm_sim.run(["a", "b"], buffer=1, policy=lambda view: 1 / 0)
        ... except grbm_sim.PolicyError as error:
        ...     print("ZeroDivisionError" in str(error))
        True
    """


class ScriptError(GrbmError):
    """A user's workload or subscriber raised an exception."""


class LogError(InputError):
    """A log is damaged or ends early.

    Attributes:
        line: The first line that cannot be used, counted from 1.
        cut_short: True if the log only lacks its end, and False if it is damaged.
        usable: When `replay` raises the error, the result up to the last whole step before
            `line`. Otherwise None.

    Example:
        >>> log = grbm_sim.run(["a", "b"], log="run.jsonl").log
        >>> _ = log.write_text(log.read_text().replace('"color":"a"', '"color":"c"'))
        >>> try:
        ...     grbm_sim.replay(log)
        ... except grbm_sim.LogError as error:
        ...     print(error.line, error.cut_short)
        2 False
    """

    usable: Any = None

    def __init__(self, message: str, line: int = 1, cut_short: bool = False) -> None:
        super().__init__(message)
        self.line = line
        self.cut_short = cut_short


class NotCopyableError(GrbmError, TypeError):
    """A run in progress was to be copied or pickled."""


class ExpectationError(GrbmError, AssertionError):
    """A result is not `ok`. It is also an `AssertionError`, which test runners count as failure."""


FORCE = "--force (in Python, force=True)"  # how messages name the option to overwrite a file

# What a user's code raises when it crashes. A call of `sys.exit` is a crash like any other.
CRASHES = (Exception, SystemExit)

_OURS = os.path.dirname(os.path.dirname(__file__)) + os.sep
_STANDARD_LIBRARY = os.path.dirname(traceback.__file__) + os.sep
_NOT_USERS = (_OURS, _STANDARD_LIBRARY, "<frozen", "<attrs")


def is_users_file(file: str) -> bool:
    """Tell whether a file's code is neither ours, nor Python's, nor installed."""
    is_installed = "site-packages" in file or "dist-packages" in file
    return not (file.startswith(_NOT_USERS) or is_installed)


def is_users_code(frame: FrameType) -> bool:
    """Tell whether a frame runs a user's own code."""
    is_simpy = str(frame.f_globals.get("__name__")).startswith("simpy.")
    return is_users_file(frame.f_code.co_filename) and not is_simpy


def place_of(error: BaseException) -> str:
    """Return the file and line of an exception: the last in a user's code, if there is any."""
    frames = list(traceback.walk_tb(error.__traceback__))
    if not frames:
        return ""
    outside = [entry for entry in frames if not entry[0].f_code.co_filename.startswith(_OURS)]
    users = [entry for entry in outside if is_users_code(entry[0])]
    frame, line = (users or outside or frames)[-1]
    return f"{frame.f_code.co_filename}, line {line}"


def describe_exception(error: BaseException) -> str:
    """Describe an exception by its type, its text and the last line of the user's code in it."""
    description = f"{type(error).__name__}: {error}"
    place = place_of(error)
    if place:
        return f"{description} ({place})"
    return description


def describe_failure(owner: object, error: BaseException) -> str:
    """Describe an exception of an object's methods. Say so if an attribute has hidden one."""
    for name, value in getattr(owner, "__dict__", {}).items():
        hides_method = callable(getattr(type(owner), name, None))
        kind = type(value).__name__
        if hides_method and str(error).endswith(f"{kind}' object is not callable"):
            return (
                f"TypeError: it has set self.{name} to a {kind}, but `{name}` is the name of a "
                "method. Give the attribute another name."
            )
    return describe_exception(error)


def did_you_mean(word: str, choices: Iterable[str]) -> str:
    """Return the sentence that follows "unknown X": the nearest choice, and all of them."""
    names = list(choices)
    if not names:
        return "There are none to choose from."
    listed = f"Choose from: {', '.join(names)}."
    by_lower_case = {name.lower(): name for name in names}
    nearest = difflib.get_close_matches(word[:100].lower(), by_lower_case, n=1)
    if nearest:
        return f"Did you mean {by_lower_case[nearest[0]]!r}? {listed}"
    return listed


def quoted(value: object, width: int = 60) -> str:
    """Return `repr(value)`, cut to a width that fits in a message."""
    if isinstance(value, str | bytes):
        value = value[: width + 1]  # so that a huge one is not spelled out first
    text = repr(value)
    if len(text) > width:
        return text[: width - 3] + "..."
    return text
