"""`sweep`: runs every combination of some options' values, and gives a row for each run."""

import contextlib
import functools
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, Unpack

import attrs

from grbm_sim.common.errors import GrbmError
from grbm_sim.common.limits import require_range
from grbm_sim.common.own_modules import one_call
from grbm_sim.common.plural import count
from grbm_sim.common.progress import Progress, quiet
from grbm_sim.common.table import Table
from grbm_sim.common.watchdog import Watchdog
from grbm_sim.common.workers import WorkerDiedError, Workers
from grbm_sim.experiments.chart import title_of
from grbm_sim.experiments.grid import Axes, Grid, GridPoint, by_axis_name, checked_axes, shown_value
from grbm_sim.experiments.identity import SETTINGS
from grbm_sim.experiments.named_policies import is_several, name_policies
from grbm_sim.experiments.outdated import changed_figures, rerun_text, take_outdated
from grbm_sim.experiments.rowfile import Row, RowFile
from grbm_sim.experiments.sweep_repeats import find_unrepeatable, warn_of_unrepeatable
from grbm_sim.experiments.sweep_result import Sweep, setting_text
from grbm_sim.experiments.sweep_row import (
    BASIC_SETTINGS,
    Measurement,
    columns_for,
    make_row,
    measure,
    settings_cells,
)
from grbm_sim.files.output import refuse_overwrite
from grbm_sim.files.paths import PathLike
from grbm_sim.runner.simulation import in_memory
from grbm_sim.runner.textbook import textbook_remarks
from grbm_sim.runner.timing_warnings import (
    HEAVY_COLOR,
    IGNORES_LIMITS,
    INSTANT_BLOCKS,
    has_instant_blocks,
    overload_warning,
)
from grbm_sim.scenario.idle_options import idle_option_warnings
from grbm_sim.scenario.loader import AnySource, resolve
from grbm_sim.scenario.policy_factory import label_of, make_policy
from grbm_sim.scenario.scenario import Options, Scenario
from grbm_sim.scenario.signatures import lists_options

_SAMPLED_RUNS = 100  # of a large grid, to see whether any run can begin


@lists_options()
@one_call()
def sweep(
    source: AnySource,
    vary: Mapping[str, Iterable[Any]] | None = None,
    *,
    seeds: int | None = None,
    output: PathLike | None = None,
    time_limit: float | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    force: bool = False,
    progress: Progress = quiet,
    **options: Unpack[Options],
) -> Sweep:
    """Run every combination of some options' values, and return a row for each run.

    A run that fails does not stop the sweep: its row has the message under `error`.

    Args:
        source: The input, in any form that `run` takes. A scenario's [sweep] table is used too.
        vary: The values to try for each option, such as `{"buffer": [4, 8]}`. A key may also be
            "source", "policy.PARAMETER" or "source.PARAMETER". A policy that lacks the parameter
            runs once, so that it can be the baseline. A dictionary of policies gives them names, as
            in `compare`. Several may also be given as `policy`.
        seeds: Repeat each combination with this many seeds, from `seed` on.
        output: A .csv or .jsonl file, which gets each row as its run ends. A sweep that finds its
            own rows there does only the runs that are missing.
        time_limit: The seconds to spend on each input's optimum. Default: it is not sought.
            If it is given, a run fails in which code of yours hangs.
        workers: How many processes to use, or 0 to run in this one. Default: one a core.
        scheduler: The address of a Dask scheduler, to run on its cluster.
        force: Start afresh, and overwrite `output`.
        progress: A function that is told the work done, the work in all, and a status text.
        **options: The options of `run`.

    Returns:
        A `Sweep`, whose `rows` pandas and polars take as they are.

    Raises:
        InputError: The source, an axis or an option cannot be used.
        GrbmError: `output` is from another sweep, or cannot be written.

    Example:
        >>> found = grbm_sim.sweep("(a b)*4", {"buffer": [0, 8]}, policy="most-common", workers=0)
        >>> [(row["buffer"], row["cost"]) for row in found.rows]
        [(0, 8), (8, 2)]
    """
    if time_limit is not None:
        require_range("time_limit", time_limit, 0)
    given: dict[str, Any] = {key: value for key, value in options.items() if value is not None}
    varied = _gather_varied_axes(vary or {}, given)
    scenario = resolve(source, given).without_other_limit({*given, *varied})
    axes = _combine_axes(scenario, varied, given, seeds)
    warnings = idle_option_warnings(given, varied, "the sweep varies it")
    if "seed" in varied and seeds is not None:
        warnings.append("the values given for seed have no effect, since seeds replaces them.")

    def plan() -> list[GridPoint]:
        portable = _make_portable(scenario, varied, warnings)
        points = list(Grid(portable, axes, time_limit))
        _refuse_hopeless(points)
        return points

    points = Watchdog.for_long_runs(time_limit).call(plan)
    work = _SweepRows(points, columns_for(points, list(axes)), time_limit, warnings)
    with Workers(workers, scheduler) as pool, _say_how_to_resume(output):
        if output is not None:
            refuse_overwrite(output, force=True, inputs=scenario.workload().files)
            work.resume(RowFile(output, work.columns), force)
        work.run_missing(pool, progress)
    rows = work.finish()

    if scheduler is not None and pool.unsent:
        warnings.append(
            f"{count(pool.unsent, 'run')} ran in this process, since the cluster could not be sent "
            "the policy or the source as this program holds it."
        )
    warnings += _warn_of_rows(points, rows)
    unrepeatable = find_unrepeatable(points, rows, work.resumed_ids, time_limit)
    warnings += list(warn_of_unrepeatable(unrepeatable, points, warnings, work.resumed > 0))

    workload = scenario.workload()
    name = workload.label
    title = title_of(workload)
    if "source" in axes:
        name = title = count(len(set(rows.columns["source"])), "source")
    return Sweep(
        source=name,
        title=title,
        unrepeatable=[label for labels in unrepeatable.values() for label in labels],
        axes=list(axes),
        rows=rows,
        resumed=work.resumed,
        output=None if output is None else Path(output),
        warnings=_drop_repeats(warnings),
        limits=any(point.scenario.serves_early for point in points),
        settings=_find_shared_settings(scenario, axes),
        failure=work.first_failure(),
    )


def _gather_varied_axes(vary: Mapping[str, Any], given: dict[str, Any]) -> dict[str, Any]:
    """Return the axes that the caller gave. Several policies, or a named one, move here."""
    axes = list(vary.items())
    policy = given.get("policy")
    if policy is not None and (is_several(policy) or name_policies(policy)[0].name):
        axes.insert(0, ("policy", given.pop("policy")))
    return by_axis_name(axes)


def _combine_axes(
    scenario: Scenario, varied: dict[str, Any], given: Mapping[str, Any], seeds: int | None
) -> Axes:
    """Return the scenario's axes and the caller's. An option that is given is no axis."""
    own = by_axis_name(scenario.sweep.items())
    axes = {key: values for key, values in own.items() if key not in given}
    axes |= varied
    if seeds is not None:
        require_range("seeds", seeds, 1, whole=True)
        axes["seed"] = range(scenario.seed, scenario.seed + seeds)
    return checked_axes(axes)


def _make_portable(scenario: Scenario, varied: Mapping[str, Any], warnings: list[str]) -> Scenario:
    """Return the scenario in a form that another process, in another folder, can run many times."""
    if scenario.workload().once:
        scenario = scenario.on(in_memory(scenario, warnings))
    # The caller's paths start from here, and a scenario file's from its own folder.
    source_folder = Path() if "source" in varied else scenario.source_folder
    policy_folder = Path() if "policy" in varied else scenario.policy_folder
    return attrs.evolve(
        scenario, source_folder=source_folder.resolve(), policy_folder=policy_folder.resolve()
    )


def _refuse_hopeless(points: list[GridPoint]) -> None:
    """Raise the first run's error if no run can even begin, as with a misspelled parameter."""
    errors = []
    stride = max(1, len(points) // _SAMPLED_RUNS)
    for point in points[::stride]:
        try:
            make_policy(point.scenario.policy, point.scenario.policy_folder)
            point.scenario.workload()
        except GrbmError as error:
            errors.append(error)
        else:
            return
    raise errors[0]


@attrs.define
class _SweepRows:
    """The rows of a sweep, as they are read from its file or are run. The keys are run IDs."""

    points: list[GridPoint]
    columns: list[str]
    time_limit: float | None
    warnings: list[str]
    resumed: int = 0
    resumed_ids: frozenset[str] = frozenset()  # of the rows that did not run again
    _file: RowFile | None = None
    _done: dict[str, Row] = attrs.Factory(dict)
    _outdated: dict[str, Row] = attrs.Factory(dict)  # rows of an earlier version, which run again
    _failures: dict[str, list[str]] = attrs.Factory(dict)

    def resume(self, file: RowFile, force: bool) -> None:
        """Take over the rows in `file` that are still true, and leave only those in it."""
        self._file = file
        self._done = file.resume([point.identity for point in self.points], force, self.warnings)
        self._outdated = take_outdated(self._done, self.points, self.time_limit)
        if self._outdated:
            file.set_aside()
        file.rewrite(self._done.values())
        self.resumed = len(self._done)
        self.resumed_ids = frozenset(self._done)

    def run_missing(self, pool: Workers, progress: Progress) -> None:
        """Do each run that has no row yet, and add its row to the file as soon as it ends."""
        missing = [point for point in self.points if point.identity.run_id not in self._done]
        progress(len(self._done), len(self.points), "runs")
        for point, outcome in pool.results(functools.partial(measure, self.time_limit), missing):
            if isinstance(outcome, WorkerDiedError):
                outcome = Measurement.of_error(outcome)
            row = make_row(self.columns, point, outcome, self.time_limit)
            self._done[point.identity.run_id] = row
            self._failures[point.identity.run_id] = outcome.failures
            self.warnings += outcome.warnings
            if self._file is not None:
                self._file.append(row)
            progress(len(self._done), len(self.points), "runs")

    def finish(self) -> Table:
        """Return the rows in the grid's order, and put the file into that order too."""
        rows = Table(
            self._done[point.identity.run_id] | settings_cells(point) for point in self.points
        )
        if self._file is not None:
            self._file.rewrite(rows)
            self._report_outdated(self._file)
        return rows

    def _report_outdated(self, file: RowFile) -> None:
        changes = [changed_figures(old, self._done[key]) for key, old in self._outdated.items()]
        if changes:
            self.resumed += changes.count([])
            self.warnings.append(
                f"{file.path}: {rerun_text(changes)} The file as it was is in {file.set_aside()}."
            )

    def first_failure(self) -> str | None:
        """Name the first run that is not ok by its axes' values, and say why it is not."""
        for point in self.points:
            row = self._done[point.identity.run_id]
            if row["ok"]:
                continue
            values = ", ".join(setting_text(key, value) for key, value in point.values.items())
            cause = row["error"] or " ".join(self._failures_of(point))
            return f"with {values or 'no axes'}: {cause}"
        return None

    def _failures_of(self, point: GridPoint) -> list[str]:
        if point.identity.run_id not in self._failures:  # a resumed row does not say which
            return measure(None, point).failures
        return self._failures[point.identity.run_id]


@contextlib.contextmanager
def _say_how_to_resume(output: PathLike | None) -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt as interrupt:
        if output is not None:
            interrupt.add_note(f"The rows so far are in {output}. Run the sweep again to go on.")
        raise


def _find_shared_settings(scenario: Scenario, axes: Axes) -> dict[str, Any]:
    """Return each option that is no axis, if every row shows it or it is not at its default."""
    values = attrs.asdict(scenario.model)
    if "policy" not in axes:
        values["policy"] = label_of(scenario.policy)
    values["seed"] = scenario.seed
    defaults = Scenario(source=[])
    for name in SETTINGS:
        if name not in BASIC_SETTINGS and getattr(scenario, name) != getattr(defaults, name):
            values[name] = shown_value(name, getattr(scenario, name))
    if "move_times" in values:
        values["move_times"] = str(scenario.move_times_file or "a table")
    return {name: value for name, value in values.items() if name not in axes}


def _warn_of_rows(points: list[GridPoint], rows: Table) -> Iterator[str]:
    """Yield the warnings that follow from the rows, so that resumed runs have them too."""
    for point, row in zip(points, rows, strict=True):
        if has_instant_blocks(point.scenario, row["block_operations"] or 0):
            yield INSTANT_BLOCKS
        if row.get("overloaded"):
            yield overload_warning(point.scenario)
        if row["lower"] is not None:
            yield from textbook_remarks(point.scenario.model)
            if point.scenario.serves_early:
                yield IGNORES_LIMITS


def _drop_repeats(warnings: list[str]) -> list[str]:
    """Return each warning once. Of those on a heavy color, whose figures vary, one is enough."""
    kept = {}
    for text in sorted(warnings):
        kind = HEAVY_COLOR if text.startswith(HEAVY_COLOR) else text
        kept[kind] = text
    return list(kept.values())
