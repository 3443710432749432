"""Parallel servers. Each is a SimPy process for as long as it has work."""

from collections import deque
from collections.abc import Callable

import simpy

from grbm_sim.engine.clock import Process, delay_to, sleep_until
from grbm_sim.model.problem import Item
from grbm_sim.model.timed.queues import Job

# Told an item whose service has just ended, its server, and when that service began and ended.
Delivery = Callable[[Item, int, float, float], None]


class Servers:
    """Does the servers' jobs in simulated time, and tells `deliver` of each finished item."""

    def __init__(self, env: simpy.Environment, deliver: Delivery | None) -> None:
        self._env = env
        self._deliver = deliver
        self._jobs: dict[int, deque[Job]] = {}
        self._processes: dict[int, simpy.Process] = {}

    def give(self, job: Job) -> None:
        """Put a job into its server's queue."""
        if job.server not in self._jobs:
            self._jobs[job.server] = deque()
            self._processes[job.server] = self._env.process(self._work(job.server))
        self._jobs[job.server].append(job)

    def _work(self, server: int) -> Process:
        """Do one server's jobs until it has none: move, then serve each item and deliver it."""
        env = self._env
        jobs = self._jobs[server]
        while jobs:
            job = jobs.popleft()
            started = job.times[0]
            if started > job.starts:
                yield from sleep_until(env, started)
            for position, item in enumerate(job.items, 1):
                finished = job.times[position]
                while env.now < finished:  # `sleep_until`, without a generator for each item
                    yield env.timeout(delay_to(env, finished))
                if self._deliver is not None:
                    self._deliver(item, server, started, finished)
                started = finished
        del self._jobs[server], self._processes[server]

    def all_done(self) -> simpy.Event:
        """Return the event that fires when the jobs given so far are done."""
        return self._env.all_of(list(self._processes.values()))
