"""Stopping a call that never returns, such as that of a policy which loops for ever."""

import ctypes
import os
import sysconfig
import threading
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from grbm_sim.model.errors import LimitError

T = TypeVar("T")

_FOLDERS = Path(__file__).parents[1], sysconfig.get_path("stdlib"), sysconfig.get_path("purelib")
_NOT_USERS = ("<frozen", "<attrs", *(f"{folder}{os.sep}" for folder in _FOLDERS))
_REPEAT = 0.5  # seconds between attempts, in case the code catches the exception


class StuckError(LimitError):
    """A user's code had to be stopped from outside, since it went on past its time."""


class StillRunning(BaseException):
    """Raised inside the call. Like Ctrl-C it is no `Exception`, so most handlers let it pass."""


def call_within(seconds: float, function: Callable[[], T]) -> T:
    """Return `function()`, or raise `LimitError` if it is still running after `seconds`.

    The error is a `StuckError` if a user's code was running at that moment.

    A second thread raises an exception in this one, by CPython's documented C function
    `PyThreadState_SetAsyncExc`. Unlike an alarm signal, that works in any thread and on Windows.
    It takes effect between two Python instructions, so it cannot end one long call of C code.
    """
    done, caller = threading.Event(), ctypes.c_ulong(threading.get_ident())

    def watch() -> None:
        wait = min(seconds, threading.TIMEOUT_MAX)
        while not done.wait(wait):
            ctypes.pythonapi.PyThreadState_SetAsyncExc(caller, ctypes.py_object(StillRunning))
            wait = _REPEAT

    watcher = threading.Thread(target=watch, daemon=True)
    try:
        try:
            watcher.start()
            return function()
        finally:
            done.set()
            watcher.join()
    except StillRunning as error:
        done.set()
        frames = traceback.extract_tb(error.__traceback__)
        users = [frame for frame in frames if not frame.filename.startswith(_NOT_USERS)]
        if not users:
            raise LimitError("it ran out of time (--time-limit).") from None
        place = f" ({users[-1].filename}, line {users[-1].lineno})"
        raise StuckError(
            f"it ran out of time (--time-limit) in code that may loop for ever{place}."
        ) from None
