"""Putting a simulation together from a scenario, and running it."""

import itertools
import math
from collections.abc import Iterable, Iterator
from typing import Any, Self, Unpack

import attrs

from grbm_sim.checks.checker import Checker, CheckReport
from grbm_sim.engine.machine import Machine
from grbm_sim.eventlog.reader import arrival_of
from grbm_sim.eventlog.writer import LogWriter, default_path
from grbm_sim.files.output import refuse_overwrite
from grbm_sim.files.paths import PathLike
from grbm_sim.model.errors import InputError, PolicyError, ScriptError, blame, did_you_mean
from grbm_sim.model.events import KINDS, Event, Listener
from grbm_sim.model.limits import MAX_ITEMS_IN_MEMORY, require_range
from grbm_sim.model.meter import Meter
from grbm_sim.model.problem import Arrival
from grbm_sim.model.state import State
from grbm_sim.model.summary import Settings
from grbm_sim.model.view import View
from grbm_sim.offline.exact import require_searchable
from grbm_sim.policies.description import policy_settings, spec_of
from grbm_sim.policies.ers.policy import Ers
from grbm_sim.policies.lazy import as_executed
from grbm_sim.policies.policy import Policy
from grbm_sim.runner.driver import Driver
from grbm_sim.runner.figures import NEEDS_OPTIMUM, Figures, names_in
from grbm_sim.runner.result import Result, fields_of
from grbm_sim.scenario.loader import AnySource, resolve
from grbm_sim.scenario.policy_factory import label_of, make_policy
from grbm_sim.scenario.scenario import Options, Scenario
from grbm_sim.workloads.pacing import paced
from grbm_sim.workloads.workload import Context, Workload


def open_log(
    log: PathLike | bool | None, settings: Settings, force: bool, inputs: Iterable[PathLike]
) -> LogWriter | None:
    """Return the writer for a `log` argument: a path, True for a new name in logs/, or nothing."""
    if log is None or log is False:
        return None
    path = default_path(settings.source, settings.policy) if log is True else log
    refuse_overwrite(path, force, inputs)
    return LogWriter(path, settings, force)


def arrivals_of(scenario: Scenario, workload: Workload, context: Context) -> Iterable[Any]:
    """Return a scenario's input, with its times."""
    items = workload.produce(context)
    if scenario.rate is None:
        return items
    return paced(items, scenario.rate, scenario.arrivals == "poisson", scenario.seed)


class Simulation:
    """A run that a script can step, look at and go on with. `run` takes the same arguments.

    Use it in a `with` block if it has a log and may be left unfinished.
    """

    def __init__(
        self,
        source: AnySource,
        *,
        log: PathLike | bool | None = None,
        force: bool = False,
        **options: Unpack[Options],
    ) -> None:
        self._scenario = scenario = resolve(source, options)
        model, workload = scenario.model, scenario.workload()
        self._policy = make_policy(scenario.policy, scenario.policy_folder)
        settings = Settings(
            **attrs.asdict(model),
            **policy_settings(label_of(scenario.policy), self._policy, model),
            seed=scenario.seed,
            move_time=float(scenario.move_time),
            block_time=float(scenario.block_time),
            source=workload.label.encode(errors="replace").decode(),
        )
        writer = open_log(log, settings, force, workload.files)
        state = State(model, Meter())
        machine = Machine(state, as_executed(self._policy), scenario.seed)
        self._context = Context.of(state, scenario.seed)
        arrivals = arrivals_of(scenario, workload, self._context)
        self._driver = Driver(settings, machine, arrivals, writer)
        self._result: Result | None = None
        self._closed = False
        self._asked = names_in(scenario.expect)
        self._checkers: list[Checker] = []
        if scenario.check or self._asked & {"check_failed", "failed_checks"}:
            self._attach_checkers(machine)
        self._colors: list[str] = []
        if self._asked & NEEDS_OPTIMUM:
            machine.listeners.append(self._keep_color)
        if scenario.expect:
            figures = Figures(self.summary())
            for condition in scenario.expect:
                figures.require_known(condition)

    def _keep_color(self, event: Event) -> None:
        if event.event == "arrival":
            require_searchable(event.step, 0)
            self._colors.append(str(event.color))

    def _attach_checkers(self, real: Machine) -> None:
        for machine in real.family():
            policy, model = machine.policy, machine.state.model
            label, constants = self._driver.settings.policy, None
            if isinstance(policy, Ers):
                constants = policy.constants(model)
                label = label if machine is real else f"shadow {spec_of(policy)}"
            elif machine is not real:
                continue
            self._checkers.append(Checker(label, model, constants))
            machine.listeners.append(self._checkers[-1].observe)

    @property
    def view(self) -> View:
        """The buffer, the servers and the cost as they are now."""
        return self._driver.machine.view

    @property
    def policy(self) -> Policy:
        """The policy that is running."""
        return self._policy

    @property
    def finished(self) -> bool:
        """Whether the input has ended and the buffer is drained."""
        return self._driver.engine.finished

    @property
    def is_random(self) -> bool:
        """Whether the policy has drawn a random number, so that another seed may differ."""
        return self._driver.machine.is_random()

    def subscribe(self, listener: Listener, *kinds: str) -> None:
        """Call `listener` with each event from now on, or with those of the given kinds."""
        for kind in kinds:
            if kind not in KINDS:
                raise InputError(f"there is no kind of event {kind!r}. {did_you_mean(kind, KINDS)}")

        def tell(event: Event) -> None:
            if not kinds or event.event in kinds:
                try:
                    listener(event)
                except Exception as error:
                    cause = f"a subscriber failed in step {event.step} with {blame(error)}"
                    raise ScriptError(cause) from error

        self._driver.machine.listeners.append(tell)

    def step(self, steps: int = 1) -> bool:
        """Do `steps` more steps. Return False, with the buffer drained, if the input ends first."""
        require_range("steps", steps, 0, whole=True)
        self._advance(self.view.step + steps)
        return not self.finished

    def _advance(self, until: float) -> None:
        if self._closed and not self.finished:
            raise InputError("this simulation is closed.")
        self._driver.advance(until)

    def summary(self) -> Result:
        """Return the figures so far, without checks and expectations."""
        writer, notes = self._driver.writer, self._context.notes
        return Result(
            **fields_of(self._driver.summary()),
            log=writer.path if writer is not None and writer.started else None,
            skipped_rows=notes.skipped_rows,
            warnings=list(notes.warnings),
        )

    def finish(self) -> Result:
        """Run to the end, and return the result with its checks and expectations."""
        if self._result is None:
            crash = None
            try:
                self._advance(math.inf)
            except PolicyError as error:
                if not self._asked & {"crashed", "error"}:
                    raise
                crash = str(error)
            checks: list[CheckReport] = [] if crash else [c.report() for c in self._checkers]
            result = attrs.evolve(self.summary(), checks=checks, error=crash)
            figures = Figures(result, self._colors)
            judged = [figures.judge(condition) for condition in self._scenario.expect]
            self._result = attrs.evolve(result, expectations=judged)
        return self._result

    def close(self) -> None:
        """Stop here. An unfinished log is closed as incomplete."""
        self._closed = True
        self._driver.stop("the script closed it")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def run(
    source: AnySource,
    *,
    log: PathLike | bool | None = None,
    force: bool = False,
    **options: Unpack[Options],
) -> Result:
    """Run a policy on a source, and return the result.

    `source` is a list of colors, a trace, log or scenario file, a bundled scenario's name, a spec,
    a workload, or a generator function. The options are those of `grbm-sim run`, with underscores.
    `log` is a path, or True for a new file in logs/. Raises `GrbmError`.
    """
    return Simulation(source, log=log, force=force, **options).finish()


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
