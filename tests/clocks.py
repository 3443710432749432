"""Fixtures that replace the clock of all time limits, so that no result depends on speed.

Every test has `stopped_clock`, unless it asks for another. A subprocess has the real clock.
"""

import itertools
import threading
from pathlib import Path
from types import SimpleNamespace

import pytest

from grbm_sim.common import countdown

_REAL = countdown.time


def set_clock(monkeypatch, read):
    monkeypatch.setattr(countdown, "time", SimpleNamespace(monotonic=read))


@pytest.fixture(autouse=True)
def stopped_clock(monkeypatch):
    """No time passes, so every limit is ample. What waits for some time to pass needs `ticks`."""
    set_clock(monkeypatch, lambda: 0.0)


@pytest.fixture
def real_clock(monkeypatch):
    """For a test that waits for a limit, and whose result is the same however far the work got."""
    set_clock(monkeypatch, _REAL.monotonic)


@pytest.fixture
def ticks(monkeypatch):
    """A clock that goes on by a hundredth of a second whenever the test's own thread reads it."""
    ticks = itertools.count()
    thread = threading.current_thread()
    now = 0.0

    def read():
        nonlocal now
        if threading.current_thread() is thread:
            now = next(ticks) / 100
        return now

    set_clock(monkeypatch, read)
    return ticks


@pytest.fixture
def time_is_up(monkeypatch):
    """A file `late`. The clock stands still until that is made, and then gains 3 s a reading."""
    late = Path("late").absolute()
    seconds = itertools.count(3, 3)
    set_clock(monkeypatch, lambda: next(seconds) if late.exists() else 0.0)
    return late
