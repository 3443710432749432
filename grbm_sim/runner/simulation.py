"""A run of a policy on a source: `run`, and `Simulation` to step through it."""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any, Unpack

import attrs

from grbm_sim.common.errors import InputError, PolicyError
from grbm_sim.common.global_generators import GlobalDraws, global_draws_warning
from grbm_sim.common.limits import MAX_ITEMS_IN_MEMORY, require_few_items, require_range
from grbm_sim.common.own_modules import one_call
from grbm_sim.common.progress import Progress, quiet
from grbm_sim.common.watchdog import Watchdog
from grbm_sim.eventlog.reader import arrival_of
from grbm_sim.files.paths import PathLike
from grbm_sim.model.problem import Arrival
from grbm_sim.model.state import State
from grbm_sim.runner.assembly import Assembly, arrivals_of
from grbm_sim.runner.event_logger import Logger
from grbm_sim.runner.figures import Figures, names_in
from grbm_sim.runner.result import Result
from grbm_sim.runner.timing_warnings import without_overload_figures
from grbm_sim.scenario.loader import AnySource, resolve
from grbm_sim.scenario.policy_factory import label_of
from grbm_sim.scenario.scenario import AGAINST_COST, Options, Scenario
from grbm_sim.scenario.signatures import lists_options
from grbm_sim.scenario.sources import is_script
from grbm_sim.workloads.workload import Context


@lists_options()
class Simulation(Assembly):
    """A run that you can do step by step, and look at in between.

    Use it in a `with` block if it has a log and may be left unfinished.

    Args:
        source: The items, as for `run`.
        log: A path for the event log, or True for a new file in logs/. Default: no log.
        force: Overwrite the log if it exists.
        logger: A structlog or `logging` logger, which gets each event at the level INFO.
        time_limit: The seconds that conditions on `optimum` or `ratio` may spend. Default: 30.
        **options: The options of `run`.

    Raises:
        InputError: The source or an option cannot be used.

    Example:
        >>> simulation = grbm_sim.Simulation(list("abab"), buffer=2, policy="oldest-first")
        >>> simulation.step(2)
        True
        >>> simulation.view.buffer
        {'a': 1, 'b': 1}
        >>> simulation.finish().cost
        2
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
        self._crash: PolicyError | None = None
        self._arrivals: list[Arrival] = []
        if AGAINST_COST in names_in(scenario.expect):
            self.subscribe(lambda event: self._arrivals.append(arrival_of(event)), "arrival")

    def _make_figures(self, result: Result, colors: Sequence[str] = ()) -> Figures:
        figures = super()._make_figures(result, colors)
        if self._scenario.against is not None:
            figures.values[AGAINST_COST] = None
            if result.complete and self._arrivals:
                rival = self._scenario.of_rival().on(self._arrivals)
                figures.values[AGAINST_COST] = Trial(rival).finish().cost
        return figures

    def step(self, steps: int = 1) -> bool:
        """Let more items arrive, and do all that the policy does in answer to them.

        Args:
            steps: How many items.

        Returns:
            True, or False if the input ended first. The buffer has then been emptied.

        Raises:
            PolicyError: The policy raised an exception, or broke the model.
            InputError: An item cannot be used, or the simulation is closed.
        """
        require_range("steps", steps, 0, whole=True)
        self._advance(self.view.step + steps)
        return not self.finished

    def _advance(self, until: float) -> None:
        if self._closed and not self.finished:
            raise InputError("this simulation is closed.")
        with self._noticing_global_draws():
            self._driver.advance(until, clockless=self._skips_simpy)

    @property
    def _skips_simpy(self) -> bool:
        return False

    def finish(self) -> Result:
        """Run to the end, and return the `Result`. It raises what `step` does."""
        if self._result is not None:
            return self._result
        try:
            self._advance(math.inf)
        except PolicyError as error:
            if not self._expects_crash:
                raise
            self._crash = error
            return self._judge(str(error))
        machine = self._driver.machine
        state = machine.state
        no_time_passed = state.meter is not None and machine.now == state.meter.began
        if state.timing.has_timers and state.step > 1 and no_time_passed:
            self._context.notes.warn(
                "all items arrive at one instant, so --due-after, --max-wait and --idle-after "
                "never act. Give them times by --rate or --time-column, or use --max-wait-steps."
            )
        return self._judge(None)

    def close(self) -> None:
        """Stop here. An unfinished log is closed as incomplete."""
        self._closed = True
        self._driver.stop("the script closed it")

    def __exit__(self, *_: object) -> None:
        self.close()


class Trial(Simulation):
    """One of many runs, as in `compare`. If nothing takes time, it skips SimPy to be quicker.

    It is only ever run to its end, by `finish`.
    """

    @property
    def crash(self) -> PolicyError | None:
        """The policy's crash, if an expectation asks about one, so that it was not raised."""
        return self._crash

    @property
    def _skips_simpy(self) -> bool:
        timing = self._driver.settings.timing
        return not (timing.is_parallel or timing.move_time or timing.block_time)

    def summary(self) -> Result:
        """Return the figures so far, with warnings that are worded alike in all the runs."""
        result = super().summary()
        warnings = without_overload_figures(result.warnings, self._scenario)
        return attrs.evolve(result, warnings=warnings)


@lists_options()
@one_call()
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
    """Run a policy on a source of items, and return the cost and the other figures.

    The options from `servers` on are those of `grbm-sim run`. One that is given overrides the value
    in a scenario file, and one that is None keeps that value or else its default.

    Args:
        source: The items. A list of colors or of `Arrival` objects, a data frame, the path of a
            trace, a log or a scenario file, a bundled scenario's name, a generator's spec such as
            "zipf:items=500", a workload, or a generator function.
        log: A path for the event log, or True for a new file in logs/. Default: no log.
        force: Overwrite the log if it exists.
        logger: A structlog or `logging` logger, which gets each event at the level INFO.
        time_limit: The seconds that conditions on `optimum` or `ratio` may spend. Default: 30.
            If it is given, code of yours that hangs is stopped too.
        progress: A function that is told the work done, the work in all, and a status text.
        **options: The options of `grbm-sim run`, with underscores. They override a scenario's.

    Returns:
        The `Result`. A check or an expectation that fails raises nothing, and makes `ok` false.
        In a test, call its `require()`.

    Raises:
        InputError: The source or an option cannot be used.
        PolicyError: The policy raised an exception, or broke the model.
        GrbmError: The log cannot be written, or a script of yours failed.

    Example:
        >>> grbm_sim.run(list("abab"), servers=1, buffer=2, policy="oldest-first").cost
        2
    """

    def start_and_finish() -> Result:
        simulation = Simulation(
            source, log=log, force=force, logger=logger, time_limit=time_limit, **options
        )
        if progress is not quiet:
            simulation._driver.report_to(progress, simulation._context.notes)
        return simulation.finish()

    if time_limit is not None:
        require_range("time_limit", time_limit, 0)
    return Watchdog.for_long_runs(time_limit).call(start_and_finish)


def played(scenario: Scenario, warnings: list[str]) -> Iterator[Any]:
    """Yield a scenario's input. An adaptive workload plays against the scenario's policy."""
    workload = scenario.workload()
    if workload.adaptive:
        yield from _play_against_policy(scenario, warnings)
        return
    context = Context.of(State(scenario.model), scenario.seed)
    context.notes.warnings = warnings
    if not is_script(scenario.source):
        yield from arrivals_of(scenario, workload, context)
        return
    with GlobalDraws() as draws:
        yield from arrivals_of(scenario, workload, context)
    if draws.seen:
        context.notes.warn(global_draws_warning("the source's script"))


def adaptive_warning(scenario: Scenario) -> str:
    source = scenario.workload().label
    return f"{source} is adaptive: this is what it plays against {label_of(scenario.policy)}."


def _play_against_policy(scenario: Scenario, warnings: list[str]) -> Iterator[Arrival]:
    warnings.append(adaptive_warning(scenario))
    simulation = Simulation(scenario, expect=(), check=False)
    arrivals: list[Arrival] = []
    simulation.subscribe(lambda event: arrivals.append(arrival_of(event)), "arrival")
    while simulation.step():
        yield arrivals.pop()


def in_memory(scenario: Scenario, warnings: list[str]) -> list[Any]:
    """Return a scenario's whole input, for commands that go over it many times."""
    require_few_items(scenario.workload().known_length(scenario.model), MAX_ITEMS_IN_MEMORY)
    items = list(itertools.islice(played(scenario, warnings), MAX_ITEMS_IN_MEMORY + 1))
    if not items:
        raise InputError("the input is empty: it has no items.")
    require_few_items(len(items), MAX_ITEMS_IN_MEMORY)
    return items
