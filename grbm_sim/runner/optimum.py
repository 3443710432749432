"""`optimum`: the offline optimum of any source."""

import itertools
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, Unpack

import attrs

from grbm_sim.common.countdown import Countdown
from grbm_sim.common.interrupts import ctrl_c_postponed
from grbm_sim.common.limits import (
    MAX_ITEMS_IN_MEMORY,
    MAX_LOGGED_PAGING_ITEMS,
    MAX_PAGING_ITEMS,
    require_few_items,
    require_range,
)
from grbm_sim.common.own_modules import one_call
from grbm_sim.common.progress import Progress, quiet
from grbm_sim.common.table import Table
from grbm_sim.common.watchdog import Watchdog
from grbm_sim.files.output import refuse_overwrite
from grbm_sim.files.paths import PathLike
from grbm_sim.model.problem import Model
from grbm_sim.model.timed.timing import NO_LIMITS
from grbm_sim.offline.bracket import Bracket
from grbm_sim.offline.numbering.arrays import Numbered, numbered
from grbm_sim.offline.solver import Solver
from grbm_sim.policies.scheduled import Scheduled
from grbm_sim.runner.simulation import played, run
from grbm_sim.runner.textbook import textbook_remarks
from grbm_sim.scenario.idle_options import idle_option_warnings, refuse_conditions
from grbm_sim.scenario.loader import AnySource, resolve
from grbm_sim.scenario.scenario import Options, Scenario
from grbm_sim.scenario.signatures import lists_options
from grbm_sim.workloads.workload import colors_of

DEFAULT_TIME_LIMIT = 10.0
_REPORT_EVERY = 2**15  # items
_FOR_THE_LOG = ("rate", "arrivals", "block_time", "parallel", "service_time")


@attrs.frozen(kw_only=True)
class Optimum(Bracket):
    """Bounds on the least cost of an input: `lower` <= the optimum <= `upper`.

    Attributes:
        lower: No schedule costs less.
        upper: The cost of `schedule`, including the drain at the end of the input.
        exact: Whether the two bounds are equal.
        lower_method: The method that proved `lower`.
        upper_method: The method that found `schedule`.
        schedule: The operations, each with its `step`, `color` and `server`.
        items: The number of items.
        servers: The number of servers, k.
        buffer: The size of the buffer, b.
        block_cost: The cost of a block operation.
        log: The whole log of `schedule`, if one was written.
        warnings: Anything that the figures must be read with.
        interrupted: Whether Ctrl-C ended the search, or the writing of the log.
        ignores_limits: Whether a waiting limit was given. The search ignores it, so `upper` and
            `exact` then speak of the problem without it. Only `lower` holds under the limit too.

    Example:
        >>> found = grbm_sim.optimum("(a b a b)", servers=1, buffer=2)
        >>> found.lower, found.upper, found.exact
        (2, 2, True)
    """

    items: int
    servers: int
    buffer: int
    block_cost: int
    log: Path | None
    warnings: list[str]
    interrupted: bool = False
    ignores_limits: bool = False

    def as_dict(self) -> dict[str, Any]:
        """Return what `--json` prints: all but the schedule, which is in the log."""
        values = attrs.asdict(self, filter=attrs.filters.exclude("_decisions", "_names"))
        return {**values, "exact": self.exact, "log": self.log and str(self.log)}

    def _repr_html_(self) -> str:
        return Table([self.as_dict()])._repr_html_()


@lists_options(without=("expect", "check"))
@one_call()
def optimum(
    source: AnySource,
    *,
    time_limit: float | None = None,
    log: PathLike | bool | None = None,
    force: bool = False,
    progress: Progress = quiet,
    **options: Unpack[Options],
) -> Optimum:
    """Find the least cost at which an input can be served if it is known in advance, or bounds.

    Only moves and block operations count: the optimum ignores waiting limits and moving time. Once
    the input is read, Ctrl-C returns the bounds so far, with `interrupted` set.

    Args:
        source: The input, in any form that `run` takes.
        time_limit: The seconds for reading and searching. Default: 10. If it is given, a script of
            yours that hangs is stopped too. Writing `log` comes on top of it, and takes somewhat
            longer than a logged `run` of the same input.
        log: A path, or True for a new file in logs/. The best schedule is written there as an
            ordinary log.
        force: Overwrite `log` if it exists.
        progress: Called now and then with the work done, its total, and a line of status.
        **options: The options of `run`, such as `servers`, `buffer` and `block_cost`.

    Returns:
        An `Optimum`, with the bounds `lower` and `upper`, and a schedule that costs `upper`.

    Raises:
        InputError: The input or an option cannot be used, or the input is too long.
        GrbmError: A script of yours hangs past the time limit. The message names the line.
        OutputError: The log exists already, or cannot be written.

    Example:
        >>> grbm_sim.optimum("(a b a c b a)", servers=1, buffer=1).upper
        3
    """
    if time_limit is not None:
        require_range("time_limit", time_limit, 0)
    refuse_conditions("optimum", options)
    scenario = resolve(source, options)
    watchdog = Watchdog.for_long_runs(time_limit)
    workload = watchdog.call(scenario.workload)  # which loads a user's script
    if log is not None and not isinstance(log, bool):
        refuse_overwrite(log, force, workload.files)
    warnings = _list_caveats(scenario) + textbook_remarks(scenario.model)
    if not workload.adaptive:
        warnings += _warn_of_idle_options(options, bool(log))
    items: Iterable[Any] = _enforce_limit(played(scenario, warnings), scenario, bool(log), progress)
    if log:
        items, for_log = itertools.tee(items)
    countdown = Countdown(DEFAULT_TIME_LIMIT if time_limit is None else time_limit)
    numbers = watchdog.call(lambda: numbered(colors_of(items)))
    solver, interrupted = _search(numbers, scenario.model, countdown, progress)
    bracket = solver.bracket
    path = None
    try:
        if log:
            path = _log_schedule(
                bracket, scenario, list(for_log), log=log, force=force, progress=progress
            )
    except KeyboardInterrupt as interrupt:
        interrupted = True
        notes = getattr(interrupt, "__notes__", ())
        warnings.append(" ".join(["Ctrl-C came before the log was whole.", *notes]))
    return Optimum(
        **{str(field.alias): getattr(bracket, field.name) for field in attrs.fields(Bracket)},
        **attrs.asdict(scenario.model),
        items=len(solver.input.items),
        log=path,
        warnings=warnings,
        interrupted=interrupted,
        ignores_limits=scenario.serves_early,
    )


def _list_caveats(scenario: Scenario) -> list[str]:
    """Return a warning for each part of a scenario's timing that the optimum leaves out."""
    warnings = []
    if scenario.serves_early:
        warnings.append(
            "the optimum ignores waiting limits, so here it is only a lower bound: the best "
            "schedule that keeps the limit may cost far more."
        )
    if scenario.move_time or scenario.move_times:
        warnings.append(
            "the optimum counts each move as 1, however long it takes, and does not speak of "
            "moving time."
        )
    return warnings


def _warn_of_idle_options(options: Mapping[str, Any], logged: bool) -> list[str]:
    """Return warnings for the options that cannot act on a source which is fixed."""
    reason = "only an adaptive source depends on it"
    warnings = idle_option_warnings(options, ["policy"], reason)
    if not logged:
        warnings += idle_option_warnings(options, _FOR_THE_LOG, "only a log would have times")
    return warnings


def _search(
    numbers: Numbered, model: Model, countdown: Countdown, progress: Progress
) -> tuple[Solver, bool]:
    """Search for the optimum. Return the solver, and whether Ctrl-C stopped it."""
    solver = None
    try:
        with ctrl_c_postponed():  # there is no upper bound before Belady's first pass is over
            solver = Solver(numbers, model, max(0, countdown.left), progress)
        solver.run()
    except KeyboardInterrupt:
        if solver is None:
            raise
        return solver, True
    return solver, False


def _log_schedule(
    bracket: Bracket,
    scenario: Scenario,
    items: list[Any],
    *,
    log: PathLike | bool,
    force: bool,
    progress: Progress,
) -> Path | None:
    """Play the best schedule, without waiting limits, and return the path of its log."""

    def report(done: float, total: float, status: str) -> None:
        progress(done, total, f"writing the log: {status}")

    fixed = attrs.evolve(scenario.on(items), name=scenario.workload().label, **NO_LIMITS)
    options: Options = {"policy": Scheduled(bracket.schedule), "expect": (), "check": False}
    return run(fixed, log=log, force=force, progress=report, **options).log


def _enforce_limit(
    items: Iterator[Any], scenario: Scenario, logged: bool, progress: Progress
) -> Iterator[Any]:
    """Pass the items on, counting them against the limit that applies."""
    if scenario.buffer:
        limit = MAX_ITEMS_IN_MEMORY
        note = f" With b = 0 it is {MAX_PAGING_ITEMS:,}."
    elif logged:
        limit = MAX_LOGGED_PAGING_ITEMS
        note = f" Without a log it is {MAX_PAGING_ITEMS:,}."
    else:
        limit = MAX_PAGING_ITEMS
        note = ""
    require_few_items(scenario.workload().known_length(scenario.model), limit, note)
    for count, item in enumerate(items):
        if count == limit:
            require_few_items(count + 1, limit, note)
        if count % _REPORT_EVERY == 0:
            progress(0, 1, f"reading: {count:,} items")
        yield item
