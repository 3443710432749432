"""Time limits in real seconds, for every search.

They share one clock, which stands still while compiled code is made or loaded.
"""

import contextlib
import math
import time
from collections.abc import Iterator
from typing import Any

import attrs

_paused = 0.0  # seconds that this process has spent off the clock
_stopped_at: float | None = None  # what the clock shows while it stands still


def _clock() -> float:
    if _stopped_at is not None:
        return _stopped_at
    return time.monotonic() - _paused


@contextlib.contextmanager
def off_the_clock() -> Iterator[None]:
    """Keep the time spent in this block from counting against any countdown of this process."""
    global _paused, _stopped_at
    outer = _stopped_at
    began = _clock()
    _stopped_at = began
    try:
        yield
    finally:
        _paused = time.monotonic() - began
        _stopped_at = outer


def _seconds(limit: float | None) -> float:
    return math.inf if limit is None else limit


@attrs.frozen
class Countdown:
    """A limit of `seconds` from now, or no limit for None.

    It can be sent to a worker on the same machine, whose monotonic clock is the same.
    """

    seconds: float = attrs.field(converter=_seconds)
    _began: float = attrs.Factory(_clock)

    @property
    def elapsed(self) -> float:
        """The seconds since it was set."""
        return _clock() - self._began

    @property
    def left(self) -> float:
        """The seconds that remain, which are negative once it has passed."""
        return self.seconds - self.elapsed

    @property
    def passed(self) -> bool:
        """Whether the time is up."""
        return self.left <= 0

    def __reduce__(self) -> tuple[Any, ...]:
        return _received, (self.seconds, self._began + _paused)


def _received(seconds: float, began: float) -> Countdown:
    return Countdown(seconds, began - _paused)
