"""`shrink`: cutting a sequence down while a condition holds."""

import itertools
from pathlib import Path
from typing import Any, Unpack

import attrs

from grbm_sim.adversary import finding
from grbm_sim.adversary.finding import Finding
from grbm_sim.adversary.shrinker import Entries, Entry, OutOfTimeError, Shrinker, untimed
from grbm_sim.files.paths import PathLike
from grbm_sim.model.deadline import Deadline
from grbm_sim.model.errors import InputError
from grbm_sim.model.limits import require_range
from grbm_sim.model.problem import Arrival, plain
from grbm_sim.model.progress import Progress, quiet
from grbm_sim.runner.figures import NEEDS_OPTIMUM, Figures
from grbm_sim.runner.simulation import in_memory
from grbm_sim.scenario.loader import AnySource, resolve
from grbm_sim.scenario.scenario import Options
from grbm_sim.workloads.workload import colors_of


@attrs.frozen(kw_only=True)
class Shrunk(Finding):
    """`minimal` means that the search ended: no single item can go without losing the condition.

    The items' `times` and `service_times` are None unless the condition needs them.
    """

    original_length: int
    minimal: bool
    times: list[float] | None = None
    service_times: list[float] | None = None
    warnings: list[str] = attrs.Factory(list)

    def arrivals(self) -> list[Arrival]:
        columns = (times or itertools.repeat(None) for times in (self.times, self.service_times))
        return list(map(Arrival, self.sequence, *columns))


def _entries(items: list[Any], service_time: float | None) -> Entries:
    """Return the items, so that all have a time or none has, and the same for service times."""
    given = [item if isinstance(item, Arrival) else Arrival(item) for item in items]
    now = None if all(item.time is None for item in given) else 0.0
    default = None if all(item.service_time is None for item in given) else service_time or 0.0
    entries = []
    for item, color in zip(given, colors_of(given), strict=True):
        now = now if item.time is None else plain(item.time)
        service = default if item.service_time is None else plain(item.service_time)
        entries.append(Entry(color, now, service))
    return tuple(entries)


def shrink(
    source: AnySource,
    condition: str | None = None,
    *,
    lower_model: bool = False,
    time_limit: float | None = None,
    output: PathLike | None = None,
    force: bool = False,
    progress: Progress = quiet,
    **options: Unpack[Options],
) -> Shrunk:
    """Cut `source` down while `condition` holds, by default the scenario's expectations.

    With `lower_model`, b and k may fall too. On Ctrl-C or after `time_limit` seconds, the result is
    the best so far. `output` gets a scenario file. The items keep their times only if the
    condition needs them.
    """
    if time_limit is not None:
        require_range("time_limit", time_limit, 0)
    deadline = Deadline(time_limit)
    scenario = resolve(source, options)
    if condition is None:
        parts = [part.text for part in scenario.expect]
        condition = parts[0] if len(parts) == 1 else " and ".join(f"({part})" for part in parts)
    if not condition:
        raise InputError("say what must go on holding, with --while CONDITION.")
    finding.require_savable(scenario, output, force)
    warnings: list[str] = []
    entries = _entries(in_memory(scenario, warnings), scenario.service_time)
    scenario = scenario.on([]).overridden({"expect": condition, "check": False})
    shrinker = Shrinker(scenario, dict.fromkeys([untimed(entries), entries]), deadline, progress)
    if not (start := shrinker.best[1].expectations[0]).holds:
        values = ", ".join(f"{name} is {value}" for name, value in start.values.items())
        raise InputError(f"{condition} does not hold at the start: {values}.")
    minimal = interrupted = False
    try:
        shrinker.shrink(lower_model)
        minimal = True
    except (KeyboardInterrupt, OutOfTimeError) as reason:
        interrupted = isinstance(reason, KeyboardInterrupt)
    case, result = shrinker.best
    colors, times, service_times = map(list, zip(*case.entries, strict=True))
    figures, wanted = Figures(result, colors), bool(NEEDS_OPTIMUM & start.values.keys())
    found = Shrunk(
        sequence=colors,
        times=None if None in times else times,
        service_times=None if None in service_times else service_times,
        warnings=warnings,
        policy=result.policy,
        **attrs.asdict(case.model),
        seed=scenario.seed,
        cost=result.cost if result.complete else None,
        optimum=figures("optimum") if wanted else None,
        ratio=figures("ratio") if wanted else None,
        expect=start.condition,
        error=result.error,
        evaluations=shrinker.evaluations,
        interrupted=interrupted,
        output=None if output is None else Path(output),
        original_length=len(entries),
        minimal=minimal,
    )
    if output is not None:
        finding.save(found, scenario, f"Shrunk from {len(entries):,} items.", output, force)
    return found
