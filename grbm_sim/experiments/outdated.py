"""Rows of a sweep's file that an earlier version wrote, and whose figures may be wrong."""

import itertools
import math
from typing import Any

from grbm_sim.common.plural import count
from grbm_sim.experiments.grid import GridPoint
from grbm_sim.experiments.rowfile import Row
from grbm_sim.model.summary import serial_moving_time
from grbm_sim.policies.guarded import Guarded
from grbm_sim.scenario.scenario import Scenario
from grbm_sim.scenario.specs import spec_name


def row_version(scenario: Scenario, time_limit: float | None) -> int:
    """Return the format version of a row: the latest in which its figures have changed."""
    specs = [spec for spec in (scenario.policy, scenario.against) if isinstance(spec, str)]
    if Guarded.name in map(spec_name, specs):
        return 3
    if scenario.is_parallel or (scenario.serves_early and time_limit is not None):
        return 2
    return 1


def take_outdated(
    done: dict[str, Row], points: list[GridPoint], time_limit: float | None
) -> dict[str, Row]:
    """Remove and return the rows whose figures an earlier version may have had wrong.

    The rows that stay get their `moving_time`, which such a version did not write.
    """
    outdated = {}
    for point in points:
        run_id = point.identity.run_id
        row = done.get(run_id)
        if row is None:
            continue
        if row["format_version"] < row_version(point.scenario, time_limit):
            outdated[run_id] = done.pop(run_id)
        elif row.get("moving_time", 0) is None and row["error"] is None:
            counts = row["moves"], row["block_operations"]
            row["moving_time"] = serial_moving_time(point.scenario, *counts)
    return outdated


def changed_figures(old: Row, new: Row) -> list[str]:
    """Return the figures in which a row of an earlier version differs from today's."""

    def same(first: Any, second: Any) -> bool:
        if isinstance(first, float) and isinstance(second, float):
            return math.isclose(first, second, rel_tol=1e-9)
        return bool(first == second)

    names = list(new)[list(new).index("items") :]  # the settings come before it
    return [name for name in names if name != "moving_time" and not same(old[name], new[name])]


def rerun_text(changes: list[list[str]]) -> str:
    """Say how many rows ran again, and what changed. `changes` has each row's `changed_figures`."""
    names = ", ".join(dict.fromkeys(itertools.chain(*changes)))
    outcome = "none changed"
    if names:
        changed_rows = [figures for figures in changes if figures]
        outcome = f"{len(changed_rows):,} changed, in {names}"
    return (
        f"{count(len(changes), 'row')} from an earlier grbm-sim ran again, since figures of timed "
        f"runs and of guarded have been corrected: {outcome}."
    )
