"""Finding the policies of a sweep that do not repeat themselves."""

from collections.abc import Collection, Iterator

from grbm_sim.common.errors import FORCE, GrbmError
from grbm_sim.common.global_generators import blames_global_draws
from grbm_sim.common.table import Table
from grbm_sim.common.watchdog import Watchdog
from grbm_sim.experiments.grid import GridPoint
from grbm_sim.experiments.rowfile import Row
from grbm_sim.runner.repeatability import NO_VERDICT, does_not_repeat, repeats_itself
from grbm_sim.scenario.policy_factory import label_of
from grbm_sim.scenario.sources import is_script


def find_unrepeatable(
    points: list[GridPoint], rows: Table, resumed: Collection[str], time_limit: float | None
) -> dict[str, list[str]]:
    """Run the first and the last run of each policy again, and return those that differ.

    Each is given by its name, with what its rows call it under each value of its parameters.
    `resumed` has the IDs of rows from a file, which are run again only if a policy has no others.
    """
    runs_of: dict[str | None, list[tuple[GridPoint, Row]]] = {}
    for point, row in zip(points, rows, strict=True):
        if row["error"] is None:
            runs_of.setdefault(point.values.get("policy"), []).append((point, row))

    unrepeatable = {}
    for name, runs in runs_of.items():
        new = [(point, row) for point, row in runs if row["run_id"] not in resumed] or runs
        tested = new if len(new) < 2 else [new[0], new[-1]]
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


def warn_of_unrepeatable(
    unrepeatable: dict[str, list[str]], points: list[GridPoint], warned: list[str], resumed: bool
) -> Iterator[str]:
    """Yield a warning for each such policy, unless one that is `warned` has named the cause."""
    for name, labels in unrepeatable.items():
        scenario = next(point.scenario for point in points if point.policy in labels)
        if blames_global_draws(warned, label_of(scenario.policy)):
            continue
        who = f"policy {name}"
        if is_script(scenario.source):
            who += ", or the source's script,"
        warning = does_not_repeat(who, NO_VERDICT)
        if resumed:
            warning = (
                f"the resumed rows may be out of date: if a file that {name} reads has changed, "
                f"such as its weights, start afresh with {FORCE}. Or else {warning}"
            )
        yield warning
