"""Stopping a call that never returns, such as that of a policy which loops for ever."""

import ctypes
import threading
from collections.abc import Callable
from typing import TypeVar

from grbm_sim.model.errors import blame
from grbm_sim.offline.game.holdings import LimitError

T = TypeVar("T")

_REPEAT = 0.5  # seconds between attempts, in case the code catches the exception


class StuckError(LimitError):
    """A call had to be stopped from outside, since it went on past its time."""


class StillRunning(BaseException):
    """Raised inside the call. Like Ctrl-C it is no `Exception`, so most handlers let it pass."""


def call_within(seconds: float, function: Callable[[], T]) -> T:
    """Return `function()`, or raise `StuckError` if it is still running after `seconds`.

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
        place = blame(error).partition(": ")[2]
        raise StuckError(
            f"it ran out of time (--time-limit) in code that may loop for ever{place}."
        ) from None
