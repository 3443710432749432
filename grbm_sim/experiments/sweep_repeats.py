"""Finding the policies of a sweep that do not repeat themselves."""

from collections.abc import Iterable, Iterator

from grbm_sim.common.errors import FORCE, GrbmError
from grbm_sim.common.table import Table
from grbm_sim.common.watchdog import Watchdog
from grbm_sim.experiments.grid import GridPoint
from grbm_sim.experiments.rowfile import Row
from grbm_sim.runner.repeatability import NO_VERDICT, does_not_repeat, repeats_itself
from grbm_sim.scenario.scenario import Scenario
from grbm_sim.scenario.sources import is_script


def find_unrepeatable(
    points: list[GridPoint], rows: Table, time_limit: float | None
) -> dict[str, list[str]]:
    """Run the first and the last run of each policy again, and return those that differ.

    Each is given by its name, with what its rows call it under each value of its parameters.
    """
    runs_of: dict[str | None, list[tuple[GridPoint, Row]]] = {}
    for point, row in zip(points, rows, strict=True):
        if row["error"] is None:
            runs_of.setdefault(point.values.get("policy"), []).append((point, row))

    unrepeatable = {}
    for name, runs in runs_of.items():
        tested = runs if len(runs) < 2 else [runs[0], runs[-1]]
        if not all(_comes_again(point, row, time_limit) for point, row in tested):
            labels = list(dict.fromkeys(point.policy for point, _ in runs))
            unrepeatable[name or labels[0]] = labels
    return unrepeatable


def _comes_again(point: GridPoint, row: Row, time_limit: float | None) -> bool:
    earlier = (row["fingerprint"], row["items"])
    try:
        watchdog = Watchdog.for_long_runs(time_limit)
        return watchdog.call(lambda: repeats_itself(point.scenario, earlier))
    except GrbmError:  # which the first run did not raise
        return False


def warn_of_unrepeatable(names: Iterable[str], scenario: Scenario, resumed: int) -> Iterator[str]:
    for name in names:
        who = f"policy {name}"
        if is_script(scenario.source):
            who += ", or the source's script,"
        warning = does_not_repeat(who, NO_VERDICT)
        if resumed:
            warning += f" If a file that it reads has changed since the resumed runs, use {FORCE}."
        yield warning
