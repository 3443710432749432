"""The clock of time limits, which stands still while compiled code is made or loaded."""

import contextlib
import time
from collections.abc import Iterator

_paused = 0.0


def clock() -> float:
    return time.monotonic() - _paused


@contextlib.contextmanager
def off_the_clock() -> Iterator[None]:
    global _paused
    began = clock()
    try:
        yield
    finally:
        _paused = time.monotonic() - began
