"""`Station`: the engine inside a user's own SimPy environment."""

import atexit
from collections import deque
from collections.abc import Iterator
from typing import Unpack

import attrs
import simpy

from grbm_sim.engine.intake import Intake
from grbm_sim.files.paths import PathLike
from grbm_sim.model.errors import InputError, PolicyError, quoted
from grbm_sim.model.problem import Arrival, Item
from grbm_sim.runner.assembly import Assembly, Logger
from grbm_sim.runner.result import Result
from grbm_sim.scenario.scenario import Options, Scenario
from grbm_sim.workloads.traces.options import TraceOptions
from grbm_sim.workloads.workload import Workload


@attrs.frozen
class Served:
    """An item whose service has ended. Its times are those of the environment's clock."""

    color: str
    server: int
    arrived: float
    started: float
    finished: float


class Station(Assembly):
    """A buffer with its policy and parallel servers, as a part of any SimPy model.

    It takes the options of `run`, but for those that describe a source. A failure of the policy
    comes out of `env.run()`. An unfinished log is closed after a `with` block, or at exit.
    """

    def __init__(
        self,
        env: simpy.Environment,
        *,
        log: PathLike | bool | None = None,
        force: bool = False,
        logger: Logger | None = None,
        **options: Unpack[Options],
    ) -> None:
        if not isinstance(env, simpy.Environment):
            raise InputError(f"a station needs a simpy.Environment, not {quoted(env)}.")
        for key, value in options.items():
            if value is not None and key in ("rate", "arrivals", *attrs.fields_dict(TraceOptions)):
                raise InputError(f"a station gets its items from put(), so it takes no {key}.")
        self._env, self._news = env, env.event()
        self._inbox: deque[Arrival] = deque()
        self._promised: dict[int, simpy.Event] = {}  # by the item's step
        self._items, self._closed = 0, False
        self._crash: str | None = None
        source = Workload("station", lambda _: self._arrivals())
        scenario = Scenario(source=source).overridden({**options, "parallel": True})
        super().__init__(scenario, log, force, logger, env, self._deliver)
        self._intake = Intake(scenario)
        self._driver.engine.halted.callbacks.append(self._conclude)
        if self._driver.writer is not None:  # env.run(until=...) may leave it unfinished
            atexit.register(self.__exit__)

    def put(self, color: object, service_time: float | None = None) -> simpy.Event:
        """Let an item arrive now. Return the event that fires, with a `Served`, when it is done.

        Raises `InputError`, with nothing changed, for a bad item or a closed station.
        """
        if self._closed:
            raise InputError("this station is closed, and takes no more items.")
        given = Arrival(color, self._env.now, service_time)  # type: ignore[arg-type]
        item = self._intake.item(given, self._items + 1, 0.0)
        self._items += 1
        self._inbox.append(Arrival(item.color, item.time, item.service_time))
        self._promised[item.step] = done = self._env.event()
        self._tell()
        return done

    def close(self) -> None:
        """Say that the input has ended. The buffer is drained as the environment runs on."""
        self._closed = True
        self._tell()

    def result(self) -> Result:
        """Return the result. Until the drain is served it is not `complete`, and has no checks."""
        if self.finished and not self._items and self._driver.writer is not None:
            self._context.notes.warn("the station got no items, so it wrote no log.")
        if self.finished or self._crash:
            return self._judged(self._crash)
        self._driver.conclude()
        cure = "Let env.run() go on." if self._closed else "Call close(), and let env.run() go on."
        warning = f"{len(self._promised):,} of the station's items are not yet served. {cure}"
        return attrs.evolve(self.summary(), warnings=[warning] if self._promised else [])

    def __exit__(self, *_: object) -> None:
        atexit.unregister(self.__exit__)
        self._driver.stop("the script left the station unfinished")

    def _tell(self) -> None:
        if not self._news.triggered:
            self._news.succeed()

    def _arrivals(self) -> Iterator[Arrival | simpy.Event]:
        while self._inbox or not self._closed:
            if self._inbox:
                yield self._inbox.popleft()
            else:
                self._news = self._env.event()
                yield self._news

    def _deliver(self, item: Item, server: int, started: float, finished: float) -> None:
        served = Served(item.color, server, item.time, started, finished)
        self._promised.pop(item.step).succeed(served)

    def _conclude(self, _: simpy.Event) -> None:
        atexit.unregister(self.__exit__)
        try:
            self._driver.conclude()
        except PolicyError as error:
            if not self._expects_crash:
                raise
            self._crash = str(error)
