"""Time limits in real seconds, for every search.

Each thread has a clock, which all its limits read. It stands still while that thread makes or loads
compiled code. No thread can stop another's clock.
"""

import contextlib
import math
import threading
import time
from collections.abc import Iterator
from typing import Any

import attrs


@attrs.define
class Clock:
    """The real time, less the time for which this clock has stood still.

    Only its own thread stops it, but a watchdog reads it from another.
    """

    _paused: float = 0.0  # the seconds that it has stood still
    _stopped_at: float | None = None  # what it shows while it stands still

    def read(self) -> float:
        stopped_at = self._stopped_at
        if stopped_at is not None:
            return stopped_at
        return time.monotonic() - self._paused

    @contextlib.contextmanager
    def stopped(self) -> Iterator[None]:
        outer = self._stopped_at
        began = self.read()
        try:
            self._stopped_at = began
            yield
        finally:
            self._paused = time.monotonic() - began
            self._stopped_at = outer


class _OfThread(threading.local):
    def __init__(self) -> None:
        self.clock = Clock()


_of_thread = _OfThread()


def this_threads_clock() -> Clock:
    return _of_thread.clock


@contextlib.contextmanager
def off_the_clock() -> Iterator[None]:
    """Keep the time spent in this block from counting against any countdown of this thread."""
    with this_threads_clock().stopped():
        yield


def _seconds(limit: float | None) -> float:
    return math.inf if limit is None else limit


@attrs.frozen
class Countdown:
    """A limit of `seconds` from now, or no limit for None.

    It can be sent to a worker on the same machine, whose monotonic clock is the same.
    """

    seconds: float = attrs.field(converter=_seconds)
    _clock: Clock = attrs.field(factory=this_threads_clock, eq=False)
    _began: float = attrs.field()

    @_began.default
    def _now(self) -> float:
        return self._clock.read()

    @property
    def elapsed(self) -> float:
        """The seconds since it was set."""
        return self._clock.read() - self._began

    @property
    def left(self) -> float:
        """The seconds that remain, which are negative once it has passed."""
        return self.seconds - self.elapsed

    @property
    def passed(self) -> bool:
        """Whether the time is up."""
        return self.left <= 0

    def __reduce__(self) -> tuple[Any, ...]:
        return _received, (self.seconds, time.monotonic() - self.elapsed)


def _received(seconds: float, really_began: float) -> Countdown:
    clock = this_threads_clock()
    elapsed = time.monotonic() - really_began
    return Countdown(seconds, clock, clock.read() - elapsed)
