"""Postponing Ctrl-C while code runs that would lose it, or would lose a result by it."""

import contextlib
import signal
import threading
from collections.abc import Callable, Iterator
from types import FrameType


@contextlib.contextmanager
def ctrl_c_postponed() -> Iterator[Callable[[], None]]:
    """Let Ctrl-C take effect only when the block ends, or when it calls the function that it gets.

    Only the main thread receives Ctrl-C, so in another one this does nothing.
    """
    handler = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or not callable(handler):
        yield lambda: None
        return
    pressed: list[FrameType | None] = []

    def let_through() -> None:
        if pressed:
            frame = pressed[0]
            pressed.clear()
            handler(signal.SIGINT, frame)

    signal.signal(signal.SIGINT, lambda _, frame: pressed.append(frame))
    try:
        yield let_through
    finally:
        signal.signal(signal.SIGINT, handler)
        let_through()
