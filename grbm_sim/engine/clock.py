"""Wait until an absolute time, with a fixed order among simultaneous events."""

import heapq
import math
from collections.abc import Collection, Generator
from typing import Any

import simpy
from simpy.events import EventPriority

Process = Generator[simpy.Event, Any, None]
_LAST = EventPriority(2)  # SimPy's own are URGENT, 0, and NORMAL, 1


def delay_to(env: simpy.Environment, time: float) -> float:
    """Return a delay that does not overshoot `time`, as SimPy's sum might by a last digit."""
    now = env.now
    delay = time - now
    if now + delay > time:
        return math.nextafter(delay, 0)
    return delay


def sleep_until(env: simpy.Environment, time: float) -> Process:
    """Wait until the clock reads exactly `time`."""
    while env.now < time:
        yield env.timeout(delay_to(env, time))


class Timer(simpy.Event):
    """Fires at `time`, or a last digit before it, after every ordinary event of that instant."""

    def __init__(self, env: simpy.Environment, time: float) -> None:
        super().__init__(env)
        self.time = time
        self._ok, self._value = True, None  # as simpy.Timeout does, which has no priority
        env.schedule(self, _LAST, max(0.0, delay_to(env, time)))


def withdraw(env: simpy.Environment, timers: Collection[Timer]) -> bool:
    """Take back timers that are no longer needed, so that they do not keep `env` running.

    They are left, and False is returned, if some other event comes after them anyway. That spares
    a pass over a long queue.

    SimPy has no call for this. So this is the one place that uses a private part of it: `_queue`,
    a heap of (time, priority, id, event). A test checks that, and pyproject.toml admits only
    SimPy 4.
    """
    queue = env._queue
    last = max(timer.time for timer in timers)
    if any(time > last and type(event) is not Timer for time, _, _, event in reversed(queue)):
        return False
    queue[:] = [entry for entry in queue if entry[-1] not in timers]
    heapq.heapify(queue)
    return True
