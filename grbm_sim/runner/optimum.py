"""`optimum`: the offline optimum of any source."""

import time
from pathlib import Path
from typing import Any, Unpack

import attrs

from grbm_sim.files.output import refuse_overwrite
from grbm_sim.files.paths import PathLike
from grbm_sim.model.limits import require_range
from grbm_sim.model.timing import NO_LIMITS
from grbm_sim.offline.bracket import Bracket
from grbm_sim.offline.solver import solve
from grbm_sim.policies.scheduled import Scheduled
from grbm_sim.runner.simulation import in_memory, run
from grbm_sim.runner.table import Table
from grbm_sim.scenario.loader import AnySource, resolve
from grbm_sim.scenario.scenario import Options
from grbm_sim.workloads.workload import colors_of

DEFAULT_TIME_LIMIT = 10.0


@attrs.frozen(kw_only=True)
class Optimum(Bracket):
    """`lower` <= the optimum <= `upper`, and `schedule`, followed by the drain, costs `upper`."""

    items: int
    servers: int
    buffer: int
    block_cost: int
    log: Path | None
    warnings: list[str]

    def as_dict(self) -> dict[str, Any]:
        """Return what `--json` prints: all but the schedule, which is in the log."""
        values = attrs.asdict(self, filter=attrs.filters.exclude("_decisions", "_names"))
        return {**values, "exact": self.exact, "log": self.log and str(self.log)}

    def _repr_html_(self) -> str:
        return Table([self.as_dict()])._repr_html_()


def optimum(
    source: AnySource,
    *,
    time_limit: float = DEFAULT_TIME_LIMIT,
    log: PathLike | bool | None = None,
    force: bool = False,
    **options: Unpack[Options],
) -> Optimum:
    """Bracket the least cost that any schedule has on `source`, searching for `time_limit` seconds.

    With `log`, the schedule behind `upper` is written as an ordinary log.
    """
    require_range("time_limit", time_limit, 0)
    deadline = time.monotonic() + time_limit
    scenario = resolve(source, options)
    if log is not None and not isinstance(log, bool):
        refuse_overwrite(log, force, scenario.workload().files)
    warnings: list[str] = []
    items = in_memory(scenario, warnings)
    colors = list(colors_of(items))
    bracket = solve(colors, scenario.model, max(0.0, deadline - time.monotonic()))
    path = None
    if log:
        fixed = attrs.evolve(scenario.on(items), name=scenario.workload().label, **NO_LIMITS)
        schedule = Scheduled(bracket.schedule)
        path = run(fixed, policy=schedule, log=log, force=force, expect=(), check=False).log
    return Optimum(
        **{str(field.alias): getattr(bracket, field.name) for field in attrs.fields(Bracket)},
        **attrs.asdict(scenario.model),
        items=len(items),
        log=path,
        warnings=warnings,
    )
