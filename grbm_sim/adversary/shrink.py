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
from grbm_sim.model.docstrings import lists_inherited_fields
from grbm_sim.model.errors import InputError
from grbm_sim.model.limits import require_range
from grbm_sim.model.problem import Arrival, plain
from grbm_sim.model.progress import Progress, quiet
from grbm_sim.offline.solver import solve
from grbm_sim.runner.figures import NEEDS_OPTIMUM
from grbm_sim.runner.simulation import in_memory
from grbm_sim.runner.timing_warnings import IGNORES_LIMITS
from grbm_sim.scenario.loader import AnySource, resolve
from grbm_sim.scenario.scenario import Options
from grbm_sim.scenario.signatures import lists_options
from grbm_sim.workloads.workload import colors_of

_LAST_LOOK = 5  # seconds, for the result's own optimum


@lists_inherited_fields
@attrs.frozen(kw_only=True)
class Shrunk(Finding):
    """What `shrink` returns: a `Finding` on which the condition is proven to hold.

    Attributes:
        original_length: The number of items that it started from.
        minimal: Whether the search ended, and showed that no single item can go.
        times: The items' arrival times, or None if the condition does not need them.
        service_times: Their service times, or None likewise.
        ranges: The least and the greatest possible value of `optimum` and `ratio`, if the
            condition names them and they are not known exactly.
    """

    original_length: int
    minimal: bool
    times: list[float] | None = None
    service_times: list[float] | None = None
    ranges: dict[str, tuple[float, float]] = attrs.Factory(dict)

    def arrivals(self) -> list[Arrival]:
        """Return the sequence with its times, as a source for `run`."""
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


@lists_options()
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
    """Make an input as short and simple as it can be, while a condition on its run still holds.

    A step is kept only if the condition is proven. On Ctrl-C the result is the best so far.

    Args:
        source: The input, as for `run`.
        condition: Such as "ratio > 2" or "crashed". By default, the scenario's expectations.
        lower_model: Whether b and k may be lowered too.
        time_limit: Seconds after which the best so far is returned. By default there is none.
        output: A .toml file to save the result in, as a scenario.
        force: Whether `output` may be overwritten.
        progress: Called now and then with the work done, the work in all, and a few words.
        **options: The options of a run.

    Returns:
        The short `sequence`, with its figures.

    Raises:
        InputError: The condition does not hold at the start, or cannot be decided there.

    Example:
        >>> grbm_sim.shrink("(a b c)*20", "cost >= 3", buffer=2, policy="oldest-first").sequence
        ['a', 'b', 'c']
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
        verdict = "does not hold" if start.decided else "could not be decided in time"
        cure = "" if start.decided else " Ask for less, or start from a shorter input."
        raise InputError(f"{condition} {verdict} at the start: {start.values_text()}.{cure}")
    minimal = interrupted = False
    try:
        shrinker.shrink(lower_model)
        minimal = not shrinker.undecided
    except (KeyboardInterrupt, OutOfTimeError) as reason:
        interrupted = isinstance(reason, KeyboardInterrupt)
    case, result = shrinker.best
    colors, times, service_times = map(list, zip(*case.entries, strict=True))
    optimum, ranges = None, {}
    if NEEDS_OPTIMUM & start.values.keys() and result.complete:
        best = solve(colors, case.model, _LAST_LOOK / (10 if interrupted else 1))
        warnings += [IGNORES_LIMITS] * scenario.serves_early
        low, high = best.lower, best.upper
        if low == high:
            optimum = int(low)
        else:
            ranges = {"optimum": (low, high), "ratio": (result.cost / high, result.cost / low)}
    if shrinker.undecided:
        warnings.append(
            f"{shrinker.undecided:,} simpler inputs were passed over, as their optimum could not "
            "be bounded closely enough in time. So it may be possible to shrink this further."
        )
    found = Shrunk(
        sequence=colors,
        times=None if None in times else times,
        service_times=None if None in service_times else service_times,
        warnings=warnings,
        policy=result.policy,
        **attrs.asdict(case.model),
        seed=scenario.seed,
        cost=result.cost if result.complete else None,
        optimum=optimum,
        ratio=result.cost / optimum if optimum else None,
        ranges=ranges,
        expect=start.condition,
        error=result.error,
        evaluations=shrinker.evaluations,
        interrupted=interrupted,
        output=None if output is None else Path(output),
        original_length=len(entries),
        minimal=minimal,
    )
    if output is not None:
        origin = f"Shrunk from {len(entries):,} items."
        finding.save(found, found.arrivals(), scenario, origin, output, force)
    return found
