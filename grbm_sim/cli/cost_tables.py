"""The tables that `compare` and `sweep` print."""

from typing import Any

from grbm_sim.cli.reports import span_text
from grbm_sim.cli.terminal import say, say_table
from grbm_sim.common.plural import count
from grbm_sim.common.table import Table, cell_text
from grbm_sim.experiments.compare_result import Comparison
from grbm_sim.experiments.sweep_result import Sweep
from grbm_sim.model.problem import model_text

Row = dict[str, Any]

_TIMES = {
    "mean_wait_steps": "wait, steps",
    "p99_wait_steps": "p99, steps",
    "mean_wait_time": "wait, time",
    "p99_wait_time": "p99, time",
    "moving_time": "moving time",
}
_ONE_INPUT = [
    "A difference on one fixed input has no interval: that cannot show how inputs vary.",
    "With a random source, --inputs N draws N inputs and gives each difference an interval.",
]


def say_comparison(result: Comparison) -> None:
    say([_heading_of_comparison(result)])
    _say_costs(result.rows, ["policy"], [], result.limits)
    if len(result.rows) < 2:
        return
    if result.inputs == 1:
        say(["", *_ONE_INPUT])
    else:
        say(["", f"Cost less that of {result.baseline}, on the same items:"])
        _say_differences(result.rows, ["policy"], result.baseline)


def _heading_of_comparison(result: Comparison) -> str:
    model = model_text(result.servers, result.buffer, result.block_cost)
    size = count(result.items, "item")
    digits = 0
    if result.inputs > 1:
        size = f"means over {result.inputs:,} inputs of {size}"
        digits = 1
    best = span_text(result.lower, result.upper, digits)
    if result.limits:
        best = f"at least {result.lower:,.{digits}f} (its search ignores waiting limits)"
    return f"{result.source}: {size}, {model}, optimum {best}"


def say_sweep(result: Sweep) -> None:
    heading = f"{result.source}: {count(len(result.rows), 'run')}"
    if result.resumed:
        heading += f", {result.resumed:,} of them resumed"
    if result.settings:
        heading += f" ({result.settings_text()})"
    say([heading])

    means = result.means()
    keys = [axis for axis in result.axes if axis != "seed"]
    _say_costs(means, keys, ["runs"], result.limits)
    if any(row.get("difference_low") is not None for row in means):
        baseline = result.rows[0]["policy"]
        say(["", f"Cost less that of {baseline}, under the same seeds:"])
        _say_differences(means, keys, baseline)
    elif any("difference" in row for row in means):
        say(["", _explain_no_interval(means)])
    if result.output is not None:
        say([f"rows: {result.output}"])


def _explain_no_interval(means: Table) -> str:
    if all(row["runs"] == 1 for row in means):
        return "One seed gives the differences no interval. With a random source, add --seeds N."
    return "A fixed input gives no interval for a difference: it cannot show how inputs vary."


def _say_costs(rows: Table, keys: list[str], counts: list[str], limits: bool) -> None:
    columns = {key: [str(row[key]) for row in rows] for key in keys + counts}
    columns["cost"] = [f"{row['cost']:,.1f}" for row in rows]
    columns["95% interval"] = [_interval_of_cost(row) for row in rows]
    columns["/ optimum"] = [_describe_ratio(row, limits) for row in rows]
    for key, heading in _TIMES.items():
        columns[heading] = [cell_text(row[key]) for row in rows]
    columns["servers' load"] = ["overloaded" if row["overloaded"] else "" for row in rows]
    _say_columns(columns, left=len(keys))


def _interval_of_cost(row: Row) -> str:
    if row["cost_low"] == row["cost_high"]:
        return ""
    return f"{row['cost_low']:,.1f} to {row['cost_high']:,.1f}"


def _describe_ratio(row: Row, limits: bool) -> str:
    if "ratio_low" not in row:
        return ""
    if limits:  # the optimum then has only a lower bound, and so a ratio only an upper one
        return f"at most {row['ratio_high']:,.2f}"
    return span_text(row["ratio_low"], row["ratio_high"], 2)


def _say_differences(rows: Table, keys: list[str], baseline: str) -> None:
    others = [row for row in rows if row["policy"] != baseline and row["difference"] is not None]
    columns = {key: [str(row[key]) for row in others] for key in keys}
    columns["difference"] = [f"{row['difference']:+,.2f}" for row in others]
    columns["95% interval"] = [_interval_of_difference(row) for row in others]
    columns["verdict"] = [_judge_difference(row) for row in others]
    _say_columns(columns, left=len(keys))


def _interval_of_difference(row: Row) -> str:
    if row["difference_low"] is None:
        return ""
    return f"{row['difference_low']:+,.2f} to {row['difference_high']:+,.2f}"


def _judge_difference(row: Row) -> str:
    if row["difference_low"] is None:
        return ""
    if row["difference_high"] < 0:
        return "excludes 0: costs less"
    if row["difference_low"] > 0:
        return "excludes 0: costs more"
    return "includes 0: no difference shown"


def _say_columns(columns: dict[str, list[str]], left: int) -> None:
    """Print a table. A column that no row has anything for is left out."""
    shown = {heading: cells for heading, cells in columns.items() if any(cells)}
    say_table(list(shown), zip(*shown.values(), strict=True), left)
