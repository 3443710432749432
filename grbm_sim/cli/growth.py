"""The text that `hunt --growth` prints."""

from collections.abc import Iterator

from grbm_sim.adversary.growth.result import Growth
from grbm_sim.cli.reports import labeled
from grbm_sim.cli.terminal import say, say_table
from grbm_sim.eventlog.narrate import count
from grbm_sim.runner.table import cell_text as figure


def say_growth(result: Growth) -> None:
    model = f"k={result.servers}, block cost {result.block_cost}, seed {result.seed}"
    say([f"{result.policy} on a family of inputs ({model})", labeled("family", result.family), ""])
    other = "a schedule's cost" if result.against == "a schedule" else result.against
    rows = (
        [*map(figure, (s.buffer, s.items, s.cost, s.against)), f"{s.ratio:.2f}"]
        for s in result.sizes
    )
    say_table(["b", "items", "cost", other, "ratio"], rows, left=0)
    say(["", *_remarks(result), *_search(result)])


def _remarks(result: Growth) -> Iterator[str]:
    if result.error is not None:
        yield labeled("crashed", f"at b = {result.buffer:,}: {result.error}")
        return
    yield labeled("ratio", "each is a proven lower bound on the ratio to the optimum there")
    trend = f"{result.trend}: measured, not proved" if result.trend else "none that all sizes show"
    yield labeled("trend", trend)
    acts = [s.stats["guarded_operations"] for s in result.sizes if "guarded_operations" in s.stats]
    if acts:
        yield labeled("guard", f"acted in {count(sum(acts), 'operation')} of these runs")


def _search(result: Growth) -> Iterator[str]:
    status = ", stopped by Ctrl-C" if result.interrupted else ""
    yield labeled("search", f"{count(result.evaluations, 'input')} tried{status}")
    if result.output is not None:
        yield labeled("scenario", f"{result.output}, which runs at any -b")
