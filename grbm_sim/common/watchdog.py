"""Stopping a call that never returns, such as that of a policy which loops for ever.

A second thread looks at the calling thread's stack a few times a second. To stop the call, it
raises an exception there, by CPython's documented C function `PyThreadState_SetAsyncExc`. That
works in any thread and on Windows. It takes effect between two Python instructions, so a signal
also wakes a main thread that sleeps. One long computation in C code cannot be ended, nor can a
sleep in another thread.
"""

import contextlib
import ctypes
import inspect
import math
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from types import FrameType
from typing import TypeVar

import attrs

from grbm_sim.common.countdown import Countdown, this_threads_clock
from grbm_sim.common.errors import LimitError, is_users_code
from grbm_sim.common.threads import start_helper_thread

T = TypeVar("T")

GRACE = 2.0  # seconds that one call of a user's code may last, once the time is up

_LEAST_PATIENCE = 5.0  # seconds, in place of GRACE, where the limit is on the optimum
_INTERVAL = 0.1  # seconds between looks at the stack
_FEWEST_LOOKS = 4  # at one call, before it can count as hanging
_REPEAT = 0.5  # seconds between attempts to stop a call, in case its code catches the exception


class StuckError(LimitError):
    """A user's code had to be stopped from outside, since it went on past its time."""


class StillRunning(BaseException):
    """Raised inside the call. Like Ctrl-C it is no `Exception`, so most handlers let it pass."""


@attrs.frozen
class Watchdog:
    """Stops work in which a user's code hangs, and lets work go on that is merely long.

    The code hangs if the `countdown` has passed, and one call of it has lasted `patience` seconds.
    A watchdog can be sent to a worker.
    """

    countdown: Countdown
    patience: float = GRACE

    @classmethod
    def for_search(cls, time_limit: float | None) -> "Watchdog":
        """Return the watchdog of a search, which is to end soon after its time limit."""
        return cls(Countdown(time_limit), max(GRACE, (time_limit or 0) / 4))

    @classmethod
    def for_long_runs(cls, time_limit: float | None) -> "Watchdog":
        """Return the watchdog of a command whose limit is on the optimum, and not on its runs.

        The runs may take any time, but no one call may take longer than the whole limit.
        """
        if time_limit is None:
            return cls(Countdown(None))
        return cls(Countdown(0), max(_LEAST_PATIENCE, time_limit))

    def call(self, function: Callable[[], T]) -> T:
        """Return `function()`, or raise `StuckError` with the line at which a user's code hangs."""
        if self.countdown.seconds == math.inf:
            return function()
        return _call_until(
            function, lambda lasted: lasted > self.patience and self.countdown.passed
        )


def call_within(seconds: float, function: Callable[[], T]) -> T:
    """Return `function()`, or raise `LimitError` if it is still running after `seconds`.

    The error is a `StuckError` if a user's code was running at that moment.
    """
    countdown = Countdown(seconds)
    return _call_until(function, lambda _: countdown.passed)


def _call_until(function: Callable[[], T], must_stop: Callable[[float], bool]) -> T:
    """Call `function`. `must_stop` is told how long a user's code has been in one call."""
    observer = _StackObserver(inspect.currentframe(), must_stop)
    try:
        with observer.watching():
            return function()
    except StillRunning:
        observer.done.set()
        if not observer.has_fired:
            raise  # it comes from an observer further out
        if observer.place is None:
            raise LimitError("it ran out of time (--time-limit).") from None
        raise StuckError(
            f"it ran out of time (--time-limit) in code that may loop for ever ({observer.place})."
        ) from None


class _StackObserver:
    """The second thread. It looks only at the frames that `base` has called."""

    def __init__(self, base: FrameType | None, must_stop: Callable[[float], bool]) -> None:
        self._base = base
        self._must_stop = must_stop
        self._caller = threading.current_thread()
        self._clock = this_threads_clock()
        self._can_signal = hasattr(signal, "SIGURG") and self._caller is threading.main_thread()
        self.done = threading.Event()
        self.has_fired = False
        self.place: str | None = None  # the user's file and line, when it first fired

    @contextlib.contextmanager
    def watching(self) -> Iterator[None]:
        with contextlib.ExitStack() as at_end:
            if self._can_signal:
                # SIGURG is otherwise ignored. Only a signal that has a handler ends a sleep.
                former = signal.signal(signal.SIGURG, lambda *_: None)
                at_end.callback(signal.signal, signal.SIGURG, former or signal.SIG_DFL)
            thread = start_helper_thread(self._watch)
            at_end.callback(thread.join)
            at_end.callback(self.done.set)
            yield

    def _watch(self) -> None:
        call: tuple[FrameType | None, ...] = ()
        since = Countdown(None, self._clock)
        looks = 0  # at the present call
        while not self.done.wait(_REPEAT if self.has_fired else _INTERVAL):
            frames = self._users_frames()
            # Each call has a new frame. A generator keeps its own, but gets a new caller's.
            present = (frames[-1], frames[-1].f_back) if frames else ()
            if not present or present != call:
                call = present
                since = Countdown(None, self._clock)
                looks = 0
            looks += 1
            # Between two looks, another thread may have kept all others waiting for long.
            lasted = since.elapsed if looks >= _FEWEST_LOOKS else 0.0
            if self.has_fired or self._must_stop(lasted):
                self._fire(frames)

    def _users_frames(self) -> list[FrameType]:
        """Return the frames of a user's code that the caller is in, the innermost first."""
        frames = []
        frame = sys._current_frames().get(self._caller.ident or 0)
        while frame is not None and frame is not self._base:
            if is_users_code(frame):
                frames.append(frame)
            frame = frame.f_back
        return frames

    def _fire(self, frames: list[FrameType]) -> None:
        if frames and not self.has_fired:
            self.place = f"{frames[0].f_code.co_filename}, line {frames[0].f_lineno}"
        self.has_fired = True
        caller = self._caller.ident or 0
        exception = ctypes.py_object(StillRunning)
        ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(caller), exception)
        if self._can_signal:
            signal.pthread_kill(caller, signal.SIGURG)
