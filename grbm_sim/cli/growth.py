"""The text that `hunt --growth` prints."""

from collections.abc import Iterable, Iterator

from grbm_sim.cli.reports import labeled, span_text
from grbm_sim.cli.terminal import say, say_table
from grbm_sim.common.plural import count
from grbm_sim.common.table import cell_text as figure
from grbm_sim.search.growth.result import (
    A_SCHEDULE,
    THE_OPTIMUM,
    WITH_LENGTH,
    Growth,
    Size,
    axis_of,
    describe_fixed_model,
    find_start_of_rise,
    is_random,
    only_late_ratio_shows_trend,
    only_policy_pays,
)

_GUARDS = ("guarded_operations", "second_guard_operations")  # in the stats of `guarded`


def say_growth(result: Growth) -> None:
    model = f"{describe_fixed_model(result)}, seed {result.seed}"
    say([f"{result.policy} on a family of inputs ({model})", labeled("family", result.family), ""])
    if result.sizes:
        _say_sizes(result)
        say([""])
    say([*_list_remarks(result), *_describe_search(result)])


def _say_sizes(result: Growth) -> None:
    other = "a schedule's cost" if result.against == A_SCHEDULE else result.against
    headings = [result.grow, "items", "cost", other, "ratio", "late ratio"]
    rows = [_list_cells(result, size) for size in result.sizes]
    if is_random(result):
        headings.insert(-1, "95% interval")
        for row, size in zip(rows, result.sizes, strict=True):
            row.insert(-1, _spell_interval(size))
    say_table(headings, rows, left=0)


def _list_cells(result: Growth, size: Size) -> list[str]:
    counts = map(figure, (axis_of(result).size_of(size), size.items, size.cost, size.against))
    late = "" if size.late_ratio is None else f"{size.late_ratio:.2f}"
    return [*counts, f"{size.ratio:.2f}", late]


def _spell_interval(size: Size) -> str:
    if size.ratio_low is None or size.ratio_high is None:
        return ""
    return span_text(size.ratio_low, size.ratio_high, 2)


def _list_remarks(result: Growth) -> Iterator[str]:
    if result.error is not None:
        yield labeled("crashed", f"at {_name_sizes(result, [result])}: {result.error}")
        return
    if not result.repeats:
        yield labeled("ratio", "each is of one run that may not come again, and confirms nothing")
        return
    yield labeled("ratio", _explain_ratio(result))
    yield labeled("late ratio", "that of the later half of the items, without what is paid once")
    yield labeled("trend", _describe_trend(result))
    if only_late_ratio_shows_trend(result):
        cause = "the runs are short, so that what is paid once still weighs on it"
        yield labeled("", f"the ratio itself does not show this: {cause}")
    if result.longer is not None:
        yield labeled("longer run", _describe_longer_run(result, result.longer))
    acts = [size.stats[key] for size in result.sizes for key in _GUARDS if key in size.stats]
    if acts:
        yield labeled("guard", f"acted in {count(sum(acts), 'operation')} under seed {result.seed}")


def _explain_ratio(result: Growth) -> str:
    if not is_random(result):
        if result.against == THE_OPTIMUM:
            return "each is exact, as Belady's rule gives the optimum at b = 0"
        return "each is a proven lower bound on the ratio to the optimum there"
    seeds = [size.seeds for size in result.sizes if size.seeds > 1]
    return f"a mean over {span_text(min(seeds), max(seeds), 0)} seeds that the search did not use"


def _describe_trend(result: Growth) -> str:
    if result.trend == WITH_LENGTH:
        assert result.longer is not None
        extent = f"at {_name_sizes(result, [result.longer])} up to {result.longer.items:,} items"
        return f"{WITH_LENGTH}: measured {extent}, not proved"
    if result.trend is not None:
        return f"{result.trend}: measured on the late ratio, not proved"
    if start := find_start_of_rise(result):
        return f"the late ratio rises from {result.grow} = {start:,} on, but at no one rate"
    if cut := [size for size in result.sizes if size.late_cost is None]:
        return f"unknown: at {_name_sizes(result, cut)} the run was cut short"
    if unknown := [size for size in result.sizes if size.late_ratio is None]:
        cause = _explain_no_late_ratio(result, unknown)
        return f"unknown: at {_name_sizes(result, unknown)} {cause}"
    return f"no growth found in {_count_families(result)}, which proves nothing"


def _explain_no_late_ratio(result: Growth, sizes: list[Size]) -> str:
    if result.longer is None and any(map(only_policy_pays, sizes)):
        return "only the policy went on paying, but a longer run would have taken too long"
    return f"the run is too short: its later half costs {result.against} next to nothing"


def _describe_longer_run(result: Growth, longer: Size) -> str:
    axis = axis_of(result)
    row = next(size for size in result.sizes if axis.size_of(size) == axis.size_of(longer))
    verb = "stays at" if longer.against == row.against else f"goes from {figure(row.against)} to"
    return (
        f"with {longer.items:,} items at {_name_sizes(result, [longer])}, the policy's cost goes "
        f"from {figure(row.cost)} to {figure(longer.cost)}, "
        f"and that of {result.against} {verb} {figure(longer.against)}"
    )


def _name_sizes(result: Growth, sized: Iterable[Size | Growth]) -> str:
    """Return a text such as "b = 16, 64"."""
    sizes = (f"{axis_of(result).size_of(each):,}" for each in sized)
    return f"{result.grow} = {', '.join(sizes)}"


def _count_families(result: Growth) -> str:
    return "1 family" if result.evaluations == 1 else f"{result.evaluations:,} families"


def _describe_search(result: Growth) -> Iterator[str]:
    status = ", stopped by Ctrl-C" if result.interrupted else ""
    yield labeled("search", f"{_count_families(result)} tried{status}")
    if result.output is not None:
        yield labeled("scenario", f"{result.output}, which runs at any -{result.grow}")
