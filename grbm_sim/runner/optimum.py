"""`optimum`: the offline optimum of any source."""

import itertools
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, Unpack

import attrs

from grbm_sim.files.output import refuse_overwrite
from grbm_sim.files.paths import PathLike
from grbm_sim.model.errors import InputError
from grbm_sim.model.limits import (
    MAX_ITEMS_IN_MEMORY,
    MAX_LOGGED_PAGING_ITEMS,
    MAX_PAGING_ITEMS,
    require_range,
)
from grbm_sim.model.progress import Progress, quiet
from grbm_sim.model.timing import NO_LIMITS
from grbm_sim.offline.bracket import Bracket
from grbm_sim.offline.solver import Solver
from grbm_sim.policies.scheduled import Scheduled
from grbm_sim.runner.simulation import played, run
from grbm_sim.runner.table import Table
from grbm_sim.scenario.loader import AnySource, resolve
from grbm_sim.scenario.scenario import Options
from grbm_sim.workloads.workload import colors_of

DEFAULT_TIME_LIMIT = 10.0
_REPORT_EVERY = 2**15  # items


@attrs.frozen(kw_only=True)
class Optimum(Bracket):
    """`lower` <= the optimum <= `upper`, and `schedule`, followed by the drain, costs `upper`."""

    items: int
    servers: int
    buffer: int
    block_cost: int
    log: Path | None
    warnings: list[str]
    interrupted: bool = False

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
    progress: Progress = quiet,
    **options: Unpack[Options],
) -> Optimum:
    """Bracket the least cost that any schedule has on `source`, searching for `time_limit` seconds.

    With `log`, the schedule behind `upper` is written as an ordinary log. Ctrl-C ends the
    search early, with the bracket so far and `interrupted` set.
    """
    require_range("time_limit", time_limit, 0)
    scenario = resolve(source, options)
    if log is not None and not isinstance(log, bool):
        refuse_overwrite(log, force, scenario.workload().files)
    warnings: list[str] = []
    items: Iterable[Any] = _limited(
        played(scenario, warnings), scenario.buffer, bool(log), progress
    )
    if log:
        items, for_log = itertools.tee(items)
    solver, interrupted = Solver(colors_of(items), scenario.model, time_limit, progress), False
    try:
        solver.run()
    except KeyboardInterrupt:
        interrupted = True
    bracket = solver.bracket
    path = None
    if log:
        fixed = attrs.evolve(
            scenario.on(list(for_log)), name=scenario.workload().label, **NO_LIMITS
        )
        schedule = Scheduled(bracket.schedule)
        path = run(fixed, policy=schedule, log=log, force=force, expect=(), check=False).log
    return Optimum(
        **{str(field.alias): getattr(bracket, field.name) for field in attrs.fields(Bracket)},
        **attrs.asdict(scenario.model),
        items=len(solver.input.items),
        log=path,
        warnings=warnings,
        interrupted=interrupted,
    )


def _limited(items: Iterator[Any], buffer: int, logged: bool, progress: Progress) -> Iterator[Any]:
    """Pass the items on, counting them against the limit that applies."""
    if buffer:
        limit, note = MAX_ITEMS_IN_MEMORY, f" With b = 0 it is {MAX_PAGING_ITEMS:,}."
    elif logged:
        limit, note = MAX_LOGGED_PAGING_ITEMS, f" Without a log it is {MAX_PAGING_ITEMS:,}."
    else:
        limit, note = MAX_PAGING_ITEMS, ""
    for count, item in enumerate(items):
        if count == limit:
            raise InputError(f"the input is above this command's limit of {limit:,} items.{note}")
        if not count % _REPORT_EVERY:
            progress(0, 1, f"reading: {count:,} items")
        yield item
