"""A scenario's policy, engine, log and checks, put together around one input."""

import contextlib
import os
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NoReturn, Self

import attrs
import simpy

from grbm_sim.checks.checker import Checker, CheckReport
from grbm_sim.common.errors import (
    CRASHES,
    InputError,
    NotCopyableError,
    OutputError,
    ScriptError,
    describe_exception,
    did_you_mean,
)
from grbm_sim.common.global_generators import GlobalDraws, global_draws_warning
from grbm_sim.common.own_modules import one_call
from grbm_sim.engine.machine import Machine
from grbm_sim.engine.processes import Engine
from grbm_sim.engine.servers import Delivery
from grbm_sim.eventlog.writer import LogWriter, default_path
from grbm_sim.files.output import refuse_overwrite
from grbm_sim.files.paths import PathLike
from grbm_sim.model.event_kinds import KINDS
from grbm_sim.model.events import Event, Listener
from grbm_sim.model.meter import Meter
from grbm_sim.model.summary import Settings
from grbm_sim.model.timed.timing import Timing
from grbm_sim.model.view import View
from grbm_sim.policies.description import policy_settings, spec_of
from grbm_sim.policies.ers.policy import Ers
from grbm_sim.policies.execution import machine_for
from grbm_sim.policies.policy import Policy
from grbm_sim.runner.driver import Driver
from grbm_sim.runner.event_logger import Logger, listener_for
from grbm_sim.runner.figures import NEEDS_OPTIMUM, Figures, names_in, require_holdable
from grbm_sim.runner.result import Result, fields_of
from grbm_sim.runner.textbook import textbook_remarks
from grbm_sim.runner.timing_warnings import IGNORES_LIMITS
from grbm_sim.scenario.policy_factory import has_users_code, label_of, make_policy
from grbm_sim.scenario.scenario import Scenario
from grbm_sim.scenario.sources import is_script
from grbm_sim.workloads.pacing import paced
from grbm_sim.workloads.workload import Context, Workload


def open_log(
    log: PathLike | bool | None,
    settings: Settings,
    force: bool,
    inputs: Iterable[PathLike],
    clock: object = None,
) -> LogWriter | None:
    """Return the writer for a `log` argument: a path, True for a new name in logs/, or nothing."""
    if log is None or log is False:
        return None
    if log is not True and os.fspath(log) == "-":
        raise InputError("a log goes to a file, not to -. To watch events, use run --follow.")
    path = default_path(settings.source, settings.policy) if log is True else log
    refuse_overwrite(path, force, inputs)
    return LogWriter(path, settings, force, clock)


def arrivals_of(scenario: Scenario, workload: Workload, context: Context) -> Iterable[Any]:
    """Return a scenario's input, with its times."""
    items = workload.produce(context)
    if scenario.rate is None:
        return items
    return paced(items, scenario.rate, scenario.arrivals == "poisson", scenario.seed)


def _name_users_parts(policy: Policy, label: str, scenario: Scenario) -> list[str]:
    """Name the parts of a run that are a user's code."""
    parts = []
    if has_users_code(policy):
        parts.append(f"policy {label}")
    if is_script(scenario.source):
        parts.append("the source's script")
    return parts


class Assembly:
    """The base of `Station` and `Simulation`, which differ only in where their items come from."""

    @one_call()
    def __init__(
        self,
        scenario: Scenario,
        log: PathLike | bool | None,
        force: bool,
        logger: Logger | None,
        *,
        env: simpy.Environment | None = None,
        deliver: Delivery | None = None,
    ) -> None:
        self._scenario = scenario
        model = scenario.model
        workload = scenario.workload()
        self._policy = make_policy(scenario.policy, scenario.policy_folder)
        settings = Settings(
            **attrs.asdict(model),
            **policy_settings(label_of(scenario.policy), self._policy, model),
            seed=scenario.seed,
            timing=Timing(**scenario.of_servers()),
            source=workload.label.encode(errors="replace").decode(),
        )
        writer = open_log(log, settings, force, workload.files, env)
        state = settings.empty_state(Meter())
        self._context = Context.of(state, scenario.seed)
        self._global_draws = GlobalDraws()
        self._users_parts = _name_users_parts(self._policy, settings.policy, scenario)
        now = 0.0 if env is None else float(env.now)
        with self._noticing_global_draws():
            machine = machine_for(self._policy, state, scenario.seed, now=now)
        arrivals = arrivals_of(scenario, workload, self._context)
        self._driver = Driver(settings, Engine(machine, arrivals, env, deliver), writer)
        self._result: Result | None = None
        if logger is not None:
            self.subscribe(listener_for(logger, self._context.notes.warn))

        self._checkers: list[Checker] = []
        self._colors: list[str] = []  # the input, if a condition needs its optimum
        asked = names_in(scenario.expect)
        self._expects_crash = bool(asked & {"crashed", "error"})
        if scenario.check or asked & {"check_failed", "failed_checks"}:
            self._attach_checkers(machine)
        if asked & NEEDS_OPTIMUM:
            self._prepare_for_optimum(workload)
        if scenario.expect:  # an unknown name is refused before the run
            figures = self._make_figures(self.summary())
            for condition in scenario.expect:
                figures.require_known(condition)

    def _prepare_for_optimum(self, workload: Workload) -> None:
        """Keep the input's colors, and warn of what their optimum does not say."""
        model = self._scenario.model
        if not self._expects_crash:  # a crash may end the run within the limit
            require_holdable(workload.known_length(model))
        self._driver.machine.listeners.append(self._keep_color)
        if self._scenario.serves_early:
            self._context.notes.warn(IGNORES_LIMITS)
        for remark in textbook_remarks(model):
            self._context.notes.warn(remark)

    @contextlib.contextmanager
    def _noticing_global_draws(self) -> Iterator[None]:
        """Warn if the user's code draws a number in this block that the seed does not decide."""
        if not self._users_parts:
            yield
            return
        try:
            with self._global_draws:
                yield
        finally:
            if self._global_draws.seen:
                self._context.notes.warn(global_draws_warning(" or ".join(self._users_parts)))

    def _make_figures(self, result: Result, colors: Sequence[str] = ()) -> Figures:
        """Return what the conditions on `result` may name."""
        return Figures(result, colors, self._scenario.time_limit)

    def _keep_color(self, event: Event) -> None:
        if event.event == "arrival":
            require_holdable(event.step)
            self._colors.append(str(event.color))

    def _attach_checkers(self, real: Machine) -> None:
        """Check the run itself, and each shadow run of `ers` that its policy keeps."""
        for machine in real.family():
            policy = machine.policy
            if machine is real:
                label = self._driver.settings.policy
            elif isinstance(policy, Ers):
                label = f"shadow {spec_of(policy)}"
            else:
                continue
            model = machine.state.model
            constants = policy.constants(model) if isinstance(policy, Ers) else None
            checker = Checker(label, model, constants, machine.state.timing)
            self._checkers.append(checker)
            machine.listeners.append(checker.observe)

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
        """Whether the policy has drawn a random number, so that another run may differ."""
        return self._driver.machine.is_random() or self._global_draws.seen

    def subscribe(self, listener: Listener, *kinds: str) -> None:
        """Call `listener` with each event from now on.

        Args:
            listener: A function of an `Event`.
            *kinds: Kinds of event, such as "move". If any are given, it gets only those.

        Raises:
            InputError: There is no such kind.
        """
        for kind in kinds:
            if kind not in KINDS:
                raise InputError(f"there is no kind of event {kind!r}. {did_you_mean(kind, KINDS)}")

        def tell(event: Event) -> None:
            if kinds and event.event not in kinds:
                return
            try:
                listener(event)
            except OutputError:
                raise
            except CRASHES as error:
                raise ScriptError(
                    f"a subscriber failed in step {event.step} with {describe_exception(error)}"
                ) from error

        self._driver.machine.listeners.append(tell)

    def summary(self) -> Result:
        """Return the figures so far, without checks and expectations."""
        writer = self._driver.writer
        notes = self._context.notes
        summary = self._driver.summary()
        return Result(
            **fields_of(summary),
            log=writer.path if writer is not None and writer.started else None,
            skipped_rows=notes.skipped_rows,
            warnings=[*notes.warnings, *self._driver.warnings(summary)],
        )

    def _judge(self, crash: str | None) -> Result:
        """Return the result of a run that is over, with its checks and expectations."""
        if self._result is None:
            checks: list[CheckReport] = []
            if not crash:
                checks = [checker.report() for checker in self._checkers]
            result = attrs.evolve(self.summary(), checks=checks, error=crash)
            figures = self._make_figures(result, self._colors)
            judged = [figures.judge(condition) for condition in self._scenario.expect]
            self._result = attrs.evolve(result, expectations=judged)
        return self._result

    def __reduce__(self) -> NoReturn:
        raise NotCopyableError(
            f"a {type(self).__name__} cannot be copied or pickled, as SimPy's processes cannot. "
            "Give it a log, and go on from any step of that with grbm_sim.fork."
        )

    def __enter__(self) -> Self:
        return self
