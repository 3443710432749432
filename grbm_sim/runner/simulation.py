"""A run of a policy on a source: `run`, and `Simulation` to step through it."""

import itertools
import math
from collections.abc import Iterator
from typing import Any, Unpack

import attrs

from grbm_sim.eventlog.reader import arrival_of
from grbm_sim.files.paths import PathLike
from grbm_sim.model.errors import InputError, PolicyError
from grbm_sim.model.limits import MAX_ITEMS_IN_MEMORY, require_range
from grbm_sim.model.problem import Arrival
from grbm_sim.model.progress import Progress, quiet
from grbm_sim.model.state import State
from grbm_sim.runner.assembly import Assembly, arrivals_of
from grbm_sim.runner.event_logger import Logger
from grbm_sim.runner.result import Result
from grbm_sim.scenario.loader import AnySource, resolve
from grbm_sim.scenario.policy_factory import label_of
from grbm_sim.scenario.scenario import Options, Scenario
from grbm_sim.workloads.workload import Context


class Simulation(Assembly):
    """A run that a script can step, look at and go on with. `run` takes the same arguments.

    It is a station in an environment of its own, fed by a source. Use it in a `with` block if it
    has a log and may be left unfinished.
    """

    def __init__(
        self,
        source: AnySource,
        *,
        log: PathLike | bool | None = None,
        force: bool = False,
        logger: Logger | None = None,
        time_limit: float | None = None,
        **options: Unpack[Options],
    ) -> None:
        scenario = resolve(source, options)
        if time_limit is not None:
            scenario = attrs.evolve(scenario, time_limit=time_limit)
        super().__init__(scenario, log, force, logger)
        self._closed = False

    def step(self, steps: int = 1) -> bool:
        """Do `steps` more steps. Return False, with the buffer drained, if the input ends first."""
        require_range("steps", steps, 0, whole=True)
        self._advance(self.view.step + steps)
        return not self.finished

    def _advance(self, until: float) -> None:
        if self._closed and not self.finished:
            raise InputError("this simulation is closed.")
        self._driver.advance(until)

    def finish(self) -> Result:
        """Run to the end, and return the result with its checks and expectations."""
        if self._result is not None:
            return self._result
        try:
            self._advance(math.inf)
        except PolicyError as error:
            if not self._expects_crash:
                raise
            return self._judged(str(error))
        machine = self._driver.machine
        state, began = machine.state, machine.state.meter and machine.state.meter.began
        if state.timing.has_timers and state.step > 1 and machine.now == began:
            self._context.notes.warn(
                "all items arrive at one instant, so --due-after, --max-wait and --idle-after "
                "never act. Give them times by --rate or --time-column, or use --max-wait-steps."
            )
        return self._judged(None)

    def close(self) -> None:
        """Stop here. An unfinished log is closed as incomplete."""
        self._closed = True
        self._driver.stop("the script closed it")

    def __exit__(self, *_: object) -> None:
        self.close()


class Trial(Simulation):
    """One of the many runs of `compare` or `sweep`. If nothing takes time, it needs no clock."""

    def _advance(self, until: float) -> None:
        timing = self._driver.settings.timing
        needs_clock = timing.is_parallel or timing.move_time or timing.block_time
        self._driver.advance(until, clockless=not needs_clock)


def run(
    source: AnySource,
    *,
    log: PathLike | bool | None = None,
    force: bool = False,
    logger: Logger | None = None,
    time_limit: float | None = None,
    progress: Progress = quiet,
    **options: Unpack[Options],
) -> Result:
    """Run a policy on a source, and return the result.

    `source` is a list of colors, a trace, log or scenario file, a bundled scenario's name, a spec,
    a workload, or a generator function. The options are those of `grbm-sim run`, with underscores.
    `log` is a path, or True for a new file in logs/. `logger` is a structlog logger, which gets
    each event. Raises `GrbmError`.
    """
    simulation = Simulation(
        source, log=log, force=force, logger=logger, time_limit=time_limit, **options
    )
    if progress is not quiet:
        simulation._driver.report_to(progress, simulation._context.notes)
    return simulation.finish()


def played(scenario: Scenario, warnings: list[str]) -> Iterator[Any]:
    """Yield a scenario's input. An adaptive workload plays against the scenario's policy."""
    workload = scenario.workload()
    if not workload.adaptive:
        context = Context.of(State(scenario.model), scenario.seed)
        context.notes.warnings = warnings
        yield from arrivals_of(scenario, workload, context)
        return
    warnings.append(
        f"{workload.label} is adaptive: this is what it plays against {label_of(scenario.policy)}."
    )
    simulation = Simulation(scenario, expect=(), check=False)
    arrivals: list[Arrival] = []
    simulation.subscribe(lambda event: arrivals.append(arrival_of(event)), "arrival")
    while simulation.step():
        yield arrivals.pop()


def in_memory(scenario: Scenario, warnings: list[str]) -> list[Any]:
    """Return a scenario's whole input, for commands that go over it many times."""
    items = list(itertools.islice(played(scenario, warnings), MAX_ITEMS_IN_MEMORY + 1))
    if not items:
        raise InputError("the input is empty: it has no items.")
    if len(items) > MAX_ITEMS_IN_MEMORY:
        raise InputError(
            f"the input is above this command's limit of {MAX_ITEMS_IN_MEMORY:,} items."
        )
    return items
