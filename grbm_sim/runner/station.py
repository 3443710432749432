"""`Station`: the engine inside a user's own SimPy environment."""

import atexit
from collections import deque
from collections.abc import Iterator
from typing import Unpack

import attrs
import simpy

from grbm_sim.common.errors import InputError, PolicyError, quoted
from grbm_sim.engine.intake import Intake
from grbm_sim.files.paths import PathLike
from grbm_sim.model.problem import Item
from grbm_sim.runner.assembly import Assembly
from grbm_sim.runner.event_logger import Logger
from grbm_sim.runner.result import Result
from grbm_sim.scenario.scenario import Options, Scenario
from grbm_sim.scenario.signatures import lists_options
from grbm_sim.traces.options import TraceOptions
from grbm_sim.workloads.workload import Workload

_OF_SOURCES = ("rate", "arrivals", *attrs.fields_dict(TraceOptions))  # options that it refuses


@attrs.frozen
class Served:
    """An item whose service has ended. Its times are those of the environment's clock.

    Attributes:
        color: Its color, as text.
        server: The server that served it, from 0.
        arrived: When it was put into the station.
        started: When its service began.
        finished: When its service ended.
    """

    color: str
    server: int
    arrived: float
    started: float
    finished: float


@lists_options(without=(*_OF_SOURCES, "parallel"))
class Station(Assembly):
    """A buffer with its policy and parallel servers, as a part of your own SimPy model.

    Your processes `put` items in, and may wait for their service. A failure of the policy comes
    out of `env.run()`. An unfinished log is closed after a `with` block, or when Python exits.

    Args:
        env: The SimPy environment whose clock the station uses.
        log: A path for the event log, or True for a new file in logs/. Each station needs its own.
        force: Overwrite the log if it exists.
        logger: A structlog or `logging` logger, which gets each event at the level INFO.
        **options: The options of `run`, except for those that describe a source.

    Raises:
        InputError: An option cannot be used.
        GrbmError: The log exists, or is that of another station.

    Example:
        >>> import simpy
        >>> env = simpy.Environment()
        >>> station = grbm_sim.Station(env, buffer=0, policy="oldest-first", move_time=4)
        >>> done = station.put("red", service_time=2)
        >>> env.run(until=10)
        >>> done.value.finished, station.result().utilization
        (6.0, 0.6)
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
            if value is not None and key in _OF_SOURCES:
                raise InputError(f"a station gets its items from put(), so it takes no {key}.")
        self._env = env
        self._news: simpy.Event | None = None  # on which the engine waits for an item
        self._inbox: deque[Item] = deque()
        self._promised: dict[int, simpy.Event] = {}  # by the item's step
        self._items = 0
        self._closed = False
        self._crash: str | None = None
        source = Workload("station", lambda _: self._arrivals())
        scenario = Scenario(source=source).overridden({**options, "parallel": True})
        super().__init__(scenario, log, force, logger, env=env, deliver=self._deliver)
        if options.get("parallel") is False:
            self._context.notes.warn(
                "parallel has no effect, since a station's servers always are."
            )
        self._intake = Intake(scenario)
        self._driver.engine.halted.callbacks.append(self._conclude)
        if self._driver.writer is not None:  # env.run(until=...) may leave it unfinished
            atexit.register(self.__exit__)

    def put(self, color: object, service_time: float | None = None) -> simpy.Event:
        """Let an item arrive now.

        Args:
            color: Its color: text or a number.
            service_time: How long a server works on it. Default: the station's `service_time`.

        Returns:
            A SimPy event that fires when its service ends. The event's value is a `Served`.

        Raises:
            InputError: The item is bad, or the station is closed. Nothing has changed then.
        """
        if self._closed:
            raise InputError("this station is closed, and takes no more items.")
        env = self._env
        item = self._intake.item_now(color, service_time, self._items + 1, env.now)
        self._items += 1
        self._inbox.append(item)
        done = simpy.Event(env)
        self._promised[item.step] = done
        self._wake_engine()
        return done

    def close(self) -> None:
        """Say that the input has ended. The buffer is drained as the environment runs on."""
        self._closed = True
        self._wake_engine()

    def result(self) -> Result:
        """Return the result of the run, or of the time from the first arrival up to now.

        Until the station is closed and all its items are served, the result is not `complete` and
        has no checks. Waiting then covers the items whose service has begun, and response times
        and throughput those whose service has ended. It can be asked for at any time.
        """
        if self.finished and not self._items and self._driver.writer is not None:
            self._context.notes.warn("the station got no items, so it wrote no log.")
        if self.finished or self._crash:
            return self._judge(self._crash)
        self._driver.conclude()
        result = self.summary()
        if not self._promised:
            return result
        cure = "Let env.run() go on." if self._closed else "Call close(), and let env.run() go on."
        warning = f"{len(self._promised):,} of the station's items are not yet served. {cure}"
        return attrs.evolve(result, warnings=[warning, *result.warnings])

    def __exit__(self, *_: object) -> None:
        atexit.unregister(self.__exit__)
        self._driver.stop("the script left the station unfinished")

    def _wake_engine(self) -> None:
        if self._news is not None:
            self._news.succeed()
            self._news = None

    def _arrivals(self) -> Iterator[Item | simpy.Event]:
        while self._inbox or not self._closed:
            if self._inbox:
                yield self._inbox.popleft()
            else:
                self._news = simpy.Event(self._env)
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
