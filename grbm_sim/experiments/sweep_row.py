"""One run of a sweep: doing it, and the row that it gives."""

import functools
from typing import Any

import attrs

from grbm_sim.common.errors import CRASHES, GrbmError, describe_exception
from grbm_sim.common.json_data import json_data
from grbm_sim.common.watchdog import Watchdog
from grbm_sim.experiments.grid import GridPoint
from grbm_sim.experiments.outdated import row_version
from grbm_sim.experiments.rowfile import Row
from grbm_sim.model.problem import Model
from grbm_sim.offline.solver import solve
from grbm_sim.runner.figures import ERS_STATS, Figures
from grbm_sim.runner.simulation import Trial

BASIC_SETTINGS = ("policy", "servers", "buffer", "block_cost", "seed")  # every row has these

_SPREAD = ("mean", "median", "p99", "max")
_FIGURES = (
    *("items", "colors", "cost", "moves", "block_operations", "hits"),
    *(f"waiting.steps.{figure}" for figure in _SPREAD),
    *(f"waiting.time.{figure}" for figure in _SPREAD),
    *("occupancy.mean", "throughput", *ERS_STATS, "fingerprint"),
)
_OF_PARALLEL = (*(f"response.{figure}" for figure in _SPREAD), "utilization", "overloaded")
_OF_OPTIMUM = ("lower", "upper", "ratio_low", "ratio_high")


@attrs.frozen
class Measurement:
    """What one run gave: the cells of its row, its warnings, and what it failed to meet."""

    cells: Row
    warnings: list[str] = attrs.Factory(list)
    failures: list[str] = attrs.Factory(list)

    @classmethod
    def of_error(cls, error: BaseException) -> "Measurement":
        message = str(error) if isinstance(error, GrbmError) else describe_exception(error)
        one_line = " ".join(message.split())
        return cls({"ok": False, "error": json_data(one_line)})


def columns_for(points: list[GridPoint], axes: list[str]) -> list[str]:
    """Return the columns of a sweep's rows. Those that none of its runs would fill are left out."""
    scenarios = [point.scenario for point in points]
    is_parallel = any(scenario.is_parallel for scenario in scenarios)
    takes_time = any(scenario.move_time or scenario.block_time for scenario in scenarios)

    columns = ["format_version", "run_id", *BASIC_SETTINGS]
    columns += [axis for axis in axes if axis not in BASIC_SETTINGS]
    columns += map(_column_name, _FIGURES)
    if is_parallel:
        columns += map(_column_name, _OF_PARALLEL)
    if is_parallel or takes_time:
        columns.append("moving_time")
    return [*columns, *_OF_OPTIMUM, "ok", "error"]


def _column_name(figure: str) -> str:
    return figure.replace(".", "_")


def measure(time_limit: float | None, point: GridPoint) -> Measurement:
    """Do one run. With a `time_limit`, also bound its input's optimum."""
    try:
        return Watchdog.for_long_runs(time_limit).call(lambda: _run_and_measure(time_limit, point))
    except CRASHES as error:
        return Measurement.of_error(error)


def _run_and_measure(time_limit: float | None, point: GridPoint) -> Measurement:
    scenario = point.scenario
    trial = Trial(scenario)
    colors: list[str] = []
    if time_limit is not None:
        trial.subscribe(lambda event: colors.append(str(event.color)), "arrival")
    result = trial.finish()

    figures = Figures(result)
    cells = {_column_name(name): figures(name) for name in _FIGURES + _OF_PARALLEL}
    cells |= {"moving_time": result.moving_time, "ok": result.ok}
    if time_limit is not None and result.complete:
        lower, upper = _bound_optimum(tuple(colors), scenario.model, time_limit)
        if scenario.serves_early or result.cost < upper:
            upper = result.cost
        cells |= {"lower": lower, "upper": upper}
        cells |= {"ratio_low": result.cost / upper, "ratio_high": result.cost / lower}
    return Measurement(cells, result.warnings, result.failures())


@functools.lru_cache(maxsize=16)
def _bound_optimum(colors: tuple[str, ...], model: Model, time_limit: float) -> tuple[int, int]:
    bracket = solve(colors, model, time_limit)
    return bracket.lower, bracket.upper


def settings_cells(point: GridPoint) -> Row:
    """Return a row's first cells. A resumed row gets them too, as CSV does not keep types."""
    basic = {key: getattr(point.scenario, key) for key in BASIC_SETTINGS}
    return point.values | basic | {"policy": point.policy}


def make_row(
    columns: list[str], point: GridPoint, measurement: Measurement, time_limit: float | None
) -> Row:
    cells: dict[str, Any] = {
        "format_version": row_version(point.scenario, time_limit),
        "run_id": point.identity.run_id,
        **measurement.cells,
        **settings_cells(point),
    }
    return {name: cells.get(name) for name in columns}
