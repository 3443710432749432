"""The text that `hunt --growth` prints."""

from collections.abc import Iterator

from grbm_sim.cli.reports import labeled, span_text
from grbm_sim.cli.terminal import say, say_table
from grbm_sim.common.plural import count
from grbm_sim.common.table import cell_text as figure
from grbm_sim.search.growth.result import A_SCHEDULE, Growth, Size, is_growing, is_random


def say_growth(result: Growth) -> None:
    model = f"k={result.servers}, block cost {result.block_cost}, seed {result.seed}"
    say([f"{result.policy} on a family of inputs ({model})", labeled("family", result.family), ""])
    if result.sizes:
        _say_sizes(result)
        say([""])
    say([*_list_remarks(result), *_describe_search(result)])


def _say_sizes(result: Growth) -> None:
    other = "a schedule's cost" if result.against == A_SCHEDULE else result.against
    headings = ["b", "items", "cost", other, "ratio", "late ratio"]
    rows = [_list_cells(size) for size in result.sizes]
    if is_random(result):
        headings.insert(-1, "95% interval")
        for row, size in zip(rows, result.sizes, strict=True):
            row.insert(-1, _spell_interval(size))
    say_table(headings, rows, left=0)


def _list_cells(size: Size) -> list[str]:
    counts = map(figure, (size.buffer, size.items, size.cost, size.against))
    late = "" if size.late_ratio is None else f"{size.late_ratio:.2f}"
    return [*counts, f"{size.ratio:.2f}", late]


def _spell_interval(size: Size) -> str:
    if size.ratio_low is None or size.ratio_high is None:
        return ""
    return span_text(size.ratio_low, size.ratio_high, 2)


def _list_remarks(result: Growth) -> Iterator[str]:
    if result.error is not None:
        yield labeled("crashed", f"at b = {result.buffer:,}: {result.error}")
        return
    if not result.repeats:
        yield labeled("ratio", "each is of one run that may not come again, and confirms nothing")
        return
    yield labeled("ratio", _explain_ratio(result))
    yield labeled("late ratio", "that of the later half of the items, without what is paid once")
    yield labeled("trend", _describe_trend(result))
    acts = [s.stats["guarded_operations"] for s in result.sizes if "guarded_operations" in s.stats]
    if acts:
        yield labeled("guard", f"acted in {count(sum(acts), 'operation')} under seed {result.seed}")


def _explain_ratio(result: Growth) -> str:
    if not is_random(result):
        return "each is a proven lower bound on the ratio to the optimum there"
    seeds = [size.seeds for size in result.sizes if size.seeds > 1]
    return f"a mean over {span_text(min(seeds), max(seeds), 0)} seeds that the search did not use"


def _describe_trend(result: Growth) -> str:
    if result.trend is not None:
        return f"{result.trend}: measured on the late ratio, not proved"
    if is_growing(result):
        return "the late ratio rises, but at no one rate that all sizes show"
    unknown = [f"{size.buffer:,}" for size in result.sizes if size.late_ratio is None]
    if unknown:
        cause = "the run was too short, or only the policy went on paying"
        return f"unknown: at b = {', '.join(unknown)} {cause}"
    return f"no growth found in {_count_families(result)}, which proves nothing"


def _count_families(result: Growth) -> str:
    return "1 family" if result.evaluations == 1 else f"{result.evaluations:,} families"


def _describe_search(result: Growth) -> Iterator[str]:
    status = ", stopped by Ctrl-C" if result.interrupted else ""
    yield labeled("search", f"{_count_families(result)} tried{status}")
    if result.output is not None:
        yield labeled("scenario", f"{result.output}, which runs at any -b")
