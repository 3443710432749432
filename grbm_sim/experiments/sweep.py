"""`sweep`: runs every combination of some options' values, and gives a row for each run."""

import contextlib
import functools
import itertools
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, Unpack

import attrs

from grbm_sim.experiments.chart import Chart, Point, x_axis
from grbm_sim.experiments.grid import Grid, GridPoint, checked_axes
from grbm_sim.experiments.intervals import estimate, time_figures
from grbm_sim.experiments.outdated import changed_figures, rerun_text, row_version, take_outdated
from grbm_sim.experiments.rowfile import Row, RowFile
from grbm_sim.files.output import refuse_overwrite
from grbm_sim.files.paths import PathLike
from grbm_sim.model.errors import GrbmError, describe_exception
from grbm_sim.model.json_data import json_data
from grbm_sim.model.limits import require_range
from grbm_sim.model.problem import Model
from grbm_sim.model.progress import Progress, quiet
from grbm_sim.offline.solver import solve
from grbm_sim.runner.figures import ERS_STATS, Figures
from grbm_sim.runner.simulation import Trial, in_memory
from grbm_sim.runner.table import Table
from grbm_sim.runner.timing_warnings import (
    HEAVY_COLOR,
    IGNORES_LIMITS,
    INSTANT_BLOCKS,
    has_instant_blocks,
    overload_warning,
)
from grbm_sim.runner.workers import WorkerDiedError, Workers
from grbm_sim.scenario.loader import AnySource, resolve
from grbm_sim.scenario.policy_factory import make_policy
from grbm_sim.scenario.scenario import Options, Scenario
from grbm_sim.scenario.signatures import lists_options

_SETTINGS = ("policy", "servers", "buffer", "block_cost", "seed")
_FIGURES = (
    *("items", "colors", "cost", "moves", "block_operations", "hits"),
    *(f"waiting.{u}.{f}" for u in ("steps", "time") for f in ("mean", "median", "p99", "max")),
    *("occupancy.mean", "throughput", *ERS_STATS, "fingerprint"),
)
_OF_PARALLEL = (
    *(f"response.{figure}" for figure in ("mean", "median", "p99", "max")),
    *("utilization", "overloaded"),
)
_OPTIMUM = ("lower", "upper", "ratio_low", "ratio_high")


@attrs.frozen(kw_only=True)
class Sweep:
    """The results of a sweep.

    Attributes:
        source: The input's name.
        axes: The names of the options that vary.
        rows: A row for each run, in the grid's order, with its settings, its figures, `ok` and
            `error`. With a `time_limit`, `lower` and `upper` bound the optimum, and `ratio_low` and
            `ratio_high` the run's ratio to it.
        resumed: How many rows were in the output file already.
        output: The file of the rows, or None.
        warnings: What you should know about the input or the figures.
        limits: Whether some runs have waiting limits, which the search for the optimum ignores.
            The `upper` of such a run is its own cost, and its `lower` may be far below the optimum
            under those limits.
    """

    source: str
    axes: list[str]
    rows: Table
    resumed: int
    output: Path | None
    warnings: list[str] = attrs.Factory(list)
    limits: bool = False

    @property
    def ok(self) -> bool:
        """True if no run failed, and all met their checks and expectations."""
        return all(row["ok"] for row in self.rows)

    def as_dict(self) -> dict[str, Any]:
        """Return what `--json` prints."""
        return {**attrs.asdict(self), "output": self.output and str(self.output), "ok": self.ok}

    def means(self) -> Table:
        """Return the means over seeds: a row for each combination of the other axes' values.

        `cost_low` to `cost_high` is the 95% interval of the mean `cost`. Failed runs are left out.
        """
        keys = [axis for axis in self.axes if axis != "seed"]
        groups: dict[tuple[Any, ...], list[Row]] = {}
        for row in self.rows:
            if row["error"] is None:
                groups.setdefault(tuple(row[key] for key in keys), []).append(row)
        means = Table()
        for values, rows in groups.items():
            cost = estimate([row["cost"] for row in rows])
            mean = {"cost": cost.mean, "cost_low": cost.low, "cost_high": cost.high}
            if rows[0]["lower"] is not None:
                low, high = (
                    estimate([row[f"ratio_{end}"] for row in rows]) for end in ("low", "high")
                )
                mean |= {"ratio": low.mean, "ratio_low": low.low, "ratio_high": high.high}
            means.append(
                {
                    **dict(zip(keys, values, strict=True)),
                    "runs": len(rows),
                    **mean,
                    **time_figures(rows),
                }
            )
        return means

    def chart(self, against: str | None = None) -> Chart:
        """Return what `plot` draws: the first numeric axis, with a line for each of the others.

        `against` puts "p99" or "mean" waiting, or "moving-time", on the x axis instead.
        """
        means = self.means()
        keys = [axis for axis in self.axes if axis != "seed"]
        numeric = [key for key in keys if all(type(row[key]) in (int, float) for row in means)]
        others = [key for key in keys if key != "policy"] if against else keys
        along = next(iter(numeric or others), "runs")
        x, label = (along, along) if against is None else x_axis(means, against)
        y = "ratio" if means and "ratio" in means[0] and not self.limits else "cost"
        points = []
        for row in means:
            names = [row[k] if k == "policy" else f"{k}={row[k]}" for k in keys if k != along]
            note = f"{along}={row[along]}" if against and along in keys else ""
            points.append(
                Point(", ".join(names), row[x], row[y], row[f"{y}_low"], row[f"{y}_high"], note)
            )
        return Chart(self.source, label, "ratio to the optimum" if y == "ratio" else y, points)

    def _repr_html_(self) -> str:
        return self.rows._repr_html_()


@lists_options()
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
            "source", "policy.PARAMETER" or "source.PARAMETER".
        seeds: Repeat each combination with this many seeds, from `seed` on.
        output: A .csv or .jsonl file, which gets each row as its run ends. A sweep that finds its
            own rows there does only the runs that are missing.
        time_limit: The seconds to spend on each input's optimum. Default: it is not sought.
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
    scenario = resolve(source, options)
    given = {key for key, value in options.items() if value is not None}
    scenario = scenario.without_other_limit({*given, *(vary or {})})
    wanted = {**{k: v for k, v in scenario.sweep.items() if k not in given}, **(vary or {})}
    if seeds is not None:
        require_range("seeds", seeds, 1, whole=True)
        wanted["seed"] = range(scenario.seed, scenario.seed + seeds)
    if time_limit is not None:
        require_range("time_limit", time_limit, 0)
    axes = checked_axes(wanted)
    workload = scenario.workload()
    warnings: list[str] = []
    points = list(Grid(_portable(scenario, vary or {}, warnings), axes, time_limit))
    _refuse_hopeless(points)
    extra = [key for key in axes if key not in _SETTINGS]
    parallel = any(point.scenario.is_parallel for point in points)
    figures = [name.replace(".", "_") for name in _FIGURES + _OF_PARALLEL * parallel]
    if parallel or any(point.scenario.move_time or point.scenario.block_time for point in points):
        figures.append("moving_time")
    columns = ["format_version", "run_id", *_SETTINGS, *extra, *figures, *_OPTIMUM, "ok", "error"]
    with Workers(workers, scheduler) as pool, _resumable(output):
        file, done, copy = None, {}, None
        if output is not None:
            refuse_overwrite(output, True, workload.files)
            file = RowFile(output, columns)
            done = file.resume([point.identity for point in points], force, warnings)
        earlier = take_outdated(done, points, time_limit)
        if file is not None:
            copy = file.set_aside() if earlier else None
            file.rewrite(done.values())
        resumed = len(done)
        progress(resumed, len(points), "runs")
        missing = (point for point in points if point.identity.run_id not in done)
        for point, outcome in pool.results(functools.partial(_measure, time_limit), missing):
            done[point.identity.run_id] = row = _row(columns, point, outcome, time_limit)
            warnings += [] if isinstance(outcome, WorkerDiedError) else outcome.get("warnings", [])
            if file is not None:
                file.append(row)
            progress(len(done), len(points), "runs")
    rows = Table(done[point.identity.run_id] | _settings(point) for point in points)
    if file is not None:
        file.rewrite(rows)
    if earlier:
        changes = [changed_figures(old, done[run_id]) for run_id, old in earlier.items()]
        resumed += changes.count([])
        warnings.append(f"{output}: {rerun_text(changes)} The file as it was is in {copy}.")
    warnings += _row_warnings(points, rows)
    return Sweep(
        source=workload.label,
        axes=list(axes),
        rows=rows,
        resumed=resumed,
        output=file.path if file else None,
        warnings=_distinct(warnings),
        limits=any(point.scenario.serves_early for point in points),
    )


def _row_warnings(points: list[GridPoint], rows: Table) -> Iterator[str]:
    """Yield the warnings that follow from the rows, so that resumed runs have them too."""
    for point, row in zip(points, rows, strict=True):
        if has_instant_blocks(point.scenario, row["block_operations"] or 0):
            yield INSTANT_BLOCKS
        if row.get("overloaded"):
            yield overload_warning(point.scenario)
        if row["lower"] is not None and point.scenario.serves_early:
            yield IGNORES_LIMITS


def _distinct(warnings: list[str]) -> list[str]:
    """Return each warning once. Of those on a heavy color, whose figures vary, one is enough."""
    kept = {
        HEAVY_COLOR if text.startswith(HEAVY_COLOR) else text: text for text in sorted(warnings)
    }
    return list(kept.values())


@contextlib.contextmanager
def _resumable(output: PathLike | None) -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt as interrupt:
        if output is not None:
            interrupt.add_note(f"The rows so far are in {output}. Run the sweep again to go on.")
        raise


def _portable(scenario: Scenario, vary: Mapping[str, Any], warnings: list[str]) -> Scenario:
    """Return the scenario in a form that another process, in another folder, can run many times."""
    if scenario.workload().once:
        scenario = scenario.on(in_memory(scenario, warnings))
    return attrs.evolve(
        scenario,
        source_folder=(Path() if "source" in vary else scenario.source_folder).resolve(),
        policy_folder=(Path() if "policy" in vary else scenario.policy_folder).resolve(),
    )


def _refuse_hopeless(points: list[GridPoint]) -> None:
    """Raise the first run's error if no run can even begin, as with a misspelled parameter."""
    errors = []
    for point in itertools.islice(points, 0, None, max(1, len(points) // 100)):
        try:
            make_policy(point.scenario.policy, point.scenario.policy_folder)
            point.scenario.workload()
        except GrbmError as error:
            errors.append(error)
        else:
            return
    raise errors[0]


def _measure(time_limit: float | None, point: GridPoint) -> Row:
    try:
        simulation, colors = Trial(point.scenario), []
        if time_limit is not None:
            simulation.subscribe(lambda event: colors.append(str(event.color)), "arrival")
        result = simulation.finish()
        figures = Figures(result)
        row = {name.replace(".", "_"): figures(name) for name in _FIGURES + _OF_PARALLEL}
        row["moving_time"] = result.moving_time
        if time_limit is not None and result.complete:
            lower, upper = _bracket(tuple(colors), point.scenario.model, time_limit)
            upper = result.cost if point.scenario.serves_early else min(upper, result.cost)
            row |= dict(
                zip(_OPTIMUM, (lower, upper, result.cost / upper, result.cost / lower), strict=True)
            )
    except (Exception, SystemExit) as error:
        return {"error": str(error) if isinstance(error, GrbmError) else describe_exception(error)}
    return {**row, "ok": result.ok, "warnings": result.warnings}


@functools.lru_cache(maxsize=16)
def _bracket(colors: tuple[str, ...], model: Model, time_limit: float) -> tuple[int, int]:
    bracket = solve(colors, model, time_limit)
    return bracket.lower, bracket.upper


def _settings(point: GridPoint) -> Row:
    """Return a row's first cells. A resumed row gets them too, as CSV does not keep types."""
    stated = {key: getattr(point.scenario, key) for key in _SETTINGS}
    return point.values | stated | {"policy": point.policy}


def _row(
    columns: list[str], point: GridPoint, outcome: Row | WorkerDiedError, time_limit: float | None
) -> Row:
    values = {"error": str(outcome)} if isinstance(outcome, WorkerDiedError) else outcome
    if "error" in values:
        values = {"ok": False, "error": json_data(" ".join(values["error"].split()))}  # one line
    version = row_version(point.scenario, time_limit)
    values = {"format_version": version, "run_id": point.identity.run_id, **values}
    values |= _settings(point)
    return {name: values.get(name) for name in columns}
