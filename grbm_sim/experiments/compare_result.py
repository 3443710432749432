"""What `compare` returns, and its chart."""

from typing import Any

import attrs

from grbm_sim.common.table import Table
from grbm_sim.experiments.chart import Chart, Point, x_axis
from grbm_sim.model.problem import model_text

_MOST_DRAWN_SOURCES = 12  # with more, a figure shows their means


@attrs.frozen(kw_only=True)
class Comparison:
    """The cost of several policies on the same inputs, and bounds on the optimum.

    With several inputs, `items`, `lower` and `upper` are means over them.

    Attributes:
        source: The input's name.
        items: How many items it has.
        servers: The number of servers, k.
        buffer: The size of the buffer, b.
        block_cost: The cost of a block operation.
        lower: No schedule costs less.
        upper: The cost of the cheapest schedule that was found.
        rows: A row for each `policy`, cheapest first. `cost` is the mean over its `runs`, and
            `cost_low` to `cost_high` its 95% interval. `difference` is that cost less the cost of
            `baseline`. With several inputs, `difference_low` to `difference_high` is its paired
            95% interval. `relative` is the geometric mean of the cost over that of `baseline`, from
            `relative_low` to `relative_high`, and `costs` has the cost on each input. `repeats` is
            False if the policy came out otherwise when it was run again. The ends of both intervals
            are then None, as they are for one input, or for fewer than six that all give the same.
            The mean cost over the mean optimum lies between `ratio_low` and `ratio_high`. The other
            columns are about waiting and moving time.
        warnings: What you should know about the input or the figures.
        limits: Whether the runs have waiting limits, which the search for the optimum ignores.
            `upper` is then the cost of the cheapest run, and `lower` may be far below the optimum
            under those limits.
        inputs: How many inputs each policy ran on.
        baseline: The first policy that was named.
        sources: With `each`, the name of each input, in the order of `costs`. Otherwise empty.
        title: The input's name in a figure, where a file has no folder.
    """

    source: str
    items: int
    servers: int
    buffer: int
    block_cost: int
    lower: float
    upper: float
    rows: Table
    warnings: list[str]
    limits: bool = False
    inputs: int = 1
    baseline: str = ""
    sources: list[str] = attrs.Factory(list)
    title: str = ""

    @property
    def exact(self) -> bool:
        """Whether the optimum is known exactly: `lower` equals `upper`."""
        return self.lower == self.upper

    def as_dict(self) -> dict[str, Any]:
        """Return what `--json` prints."""
        return {**attrs.asdict(self), "exact": self.exact}

    def chart(self, against: str | None = None) -> Chart:
        """Return what `plot` draws: cost by policy, or against "p99", "mean" or "moving-time"."""
        if against is None and 0 < len(self.sources) <= _MOST_DRAWN_SOURCES:
            return self._chart_of_sources()
        if against is None:
            x_label = "policy"
            points = [_make_point("", row["policy"], row, "cost") for row in self.rows]
            label = f"paired difference in cost from {self.baseline}"
            below = self._chart_of_others("difference", label, baseline_at=0)
        else:
            column, x_label = x_axis(self.rows, against)
            points = [_make_point(row["policy"], row[column], row, "cost") for row in self.rows]
            below = None
        return Chart(
            self.title or self.source,
            x_label,
            "cost",
            points,
            band=None if self.limits else (self.lower, self.upper),
            setting=f"{model_text(self.servers, self.buffer, self.block_cost)}, {self._size()}",
            bars=f"95% interval of the mean over {self._sample()}",
            below=below,
        )

    def _chart_of_sources(self) -> Chart:
        points = [
            Point(row["policy"], source, cost, cost, cost)
            for row in self.rows
            for source, cost in zip(self.sources, row["costs"], strict=True)
        ]
        label = f"cost over that of {self.baseline}, geometric mean"
        return Chart(
            self.title,
            "source",
            "cost",
            points,
            setting=model_text(self.servers, self.buffer, self.block_cost),
            bars=f"95% interval over the {self.inputs} sources",
            below=self._chart_of_others("relative", label, baseline_at=1),
        )

    def _size(self) -> str:
        if self.inputs == 1:
            return f"one input of {self.items:,} items"
        return f"means over {self.inputs:,} inputs"

    def _sample(self) -> str:
        if self.inputs > 1:
            return "the inputs"
        return f"{max(row['runs'] for row in self.rows):,} seeds of a random policy"

    def _chart_of_others(self, figure: str, label: str, baseline_at: float) -> Chart | None:
        others = [row for row in self.rows if row["policy"] != self.baseline]
        if self.inputs == 1 or not others:
            return None
        points = [_make_point("", row["policy"], row, figure) for row in others]
        return Chart("", "policy", label, points, baseline_at=baseline_at)

    def _repr_html_(self) -> str:
        return self.rows._repr_html_()


def _make_point(series: str, x: object, row: dict[str, Any], figure: str) -> Point:
    value = row[figure]
    if row[f"{figure}_low"] is None:
        return Point(series, x, value, value, value)
    return Point(series, x, value, row[f"{figure}_low"], row[f"{figure}_high"])
