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
_ONE_SEED = "One seed gives the differences no interval. With a random source, add --seeds N."
_FIXED_INPUT = "A fixed input gives no interval for a difference: it cannot show how inputs vary."
_JOINED = "The files were joined into one input. With --each, each file is an input of its own."
_ENOUGH_INPUTS = 10
_FEW_INPUTS = (
    f"With fewer than {_ENOUGH_INPUTS} inputs, an interval may miss the true mean in more than 5% "
    "of cases."
)


def say_comparison(result: Comparison, is_joined: bool) -> None:
    say([_heading_of_comparison(result)])
    _say_costs(result.rows, ["policy"], [], result.limits, with_interval=not result.sources)
    if result.sources:
        say(["", "Cost on each source:"])
        _say_sources(result)
    if is_joined:
        say(["", _JOINED])
    if len(result.rows) < 2:
        return
    if result.inputs == 1:
        say(["", *_ONE_INPUT])
        return

    repeats = all(row["repeats"] for row in result.rows if row["policy"] == result.baseline)
    others = [row for row in result.rows if row["policy"] != result.baseline]
    say(["", f"Cost less that of {result.baseline}, on the same items:"])
    _say_differences(others, ["policy"], baseline_repeats=repeats)
    if result.sources:
        say(["", f"Cost over that of {result.baseline}, as a geometric mean:"])
        _say_relative_costs(others, baseline_repeats=repeats)
    if result.inputs < _ENOUGH_INPUTS:
        say([_FEW_INPUTS])


def _say_sources(result: Comparison) -> None:
    costs = zip(result.sources, *(row["costs"] for row in result.rows), strict=True)
    lines = [[source, *(f"{cost:,.1f}" for cost in of_source)] for source, *of_source in costs]
    say_table(["source", *(row["policy"] for row in result.rows)], lines)


def _say_relative_costs(rows: list[Row], baseline_repeats: bool) -> None:
    columns = {"policy": [row["policy"] for row in rows]}
    columns["relative"] = [f"{row['relative']:,.3f}" for row in rows]
    columns["95% interval"] = [_spell_interval(row, "relative", ",.3f") for row in rows]
    columns["verdict"] = [_judge(row, "relative", 1, baseline_repeats) for row in rows]
    _say_columns(columns, left=1)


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
    if any("difference" in row for row in means):
        _say_pairs(result, means, keys)
    if result.output is not None:
        say([f"rows: {result.output}"])


def _say_pairs(result: Sweep, means: Table, keys: list[str]) -> None:
    others = [row for row in means if not row["is_baseline"] and row["difference"] is not None]
    if all(row["runs"] == 1 for row in means):
        say(["", _ONE_SEED])
    elif others and not any(row["inputs_vary"] for row in others):
        say(["", _FIXED_INPUT])
    elif others:
        baselines = {row["baseline"] for row in others}
        name = result.rows[0]["policy"] + " at the same values"
        if len(baselines) == 1:
            name = baselines.pop()
        say(["", f"Cost less that of {name}, under the same seeds:"])
        repeats = result.rows[0]["policy"] not in result.unrepeatable
        _say_differences(others, keys, baseline_repeats=repeats)
        if min(row["runs"] for row in others) < _ENOUGH_INPUTS:
            say([_FEW_INPUTS])


def _say_costs(
    rows: Table, keys: list[str], counts: list[str], limits: bool, with_interval: bool = True
) -> None:
    columns = _key_columns(rows, keys + counts)
    columns["cost"] = [f"{row['cost']:,.1f}" for row in rows]
    if with_interval:  # over sources of different sizes, it would show little but those sizes
        columns["95% interval"] = [_interval_of_cost(row) for row in rows]
    columns["/ optimum"] = [_describe_ratio(row, limits) for row in rows]
    if not limits:
        columns["its 95% interval"] = [_interval_of_ratio(row) for row in rows]
    for key, heading in _TIMES.items():
        if any(row[key] for row in rows):  # in paging, nothing ever waits
            columns[heading] = [cell_text(row[key]) for row in rows]
    columns["servers' load"] = ["overloaded" if row["overloaded"] else "" for row in rows]
    _say_columns(columns, left=len(keys))


def _key_columns(rows: list[Row], keys: list[str]) -> dict[str, list[str]]:
    return {key: ["" if row[key] is None else str(row[key]) for row in rows] for key in keys}


def _interval_of_cost(row: Row) -> str:
    if row["cost_low"] == row["cost_high"]:
        return ""
    return _spell_interval(row, "cost", ",.1f")


def _describe_ratio(row: Row, limits: bool) -> str:
    """Return the mean ratio, as a range only if the optimum is not known exactly."""
    if "ratio_low" not in row:
        return ""
    if "ratio_at_most" in row:  # of a sweep, whose `ratio_low` and `ratio_high` are an interval
        least, most = row["ratio"], row["ratio_at_most"]
    else:
        least, most = row["ratio_low"], row["ratio_high"]
    if limits:  # the optimum then has only a lower bound, and so a ratio only an upper one
        return f"at most {most:,.2f}"
    return span_text(least, most, 2)


def _interval_of_ratio(row: Row) -> str:
    """Return the interval of a sweep's mean ratio over its seeds, if they differ."""
    if "ratio_at_most" not in row or row["ratio_low"] == row["ratio"]:
        return ""
    return _spell_interval(row, "ratio", ",.2f")


def _say_differences(rows: list[Row], keys: list[str], baseline_repeats: bool) -> None:
    columns = _key_columns(rows, keys)
    columns["difference"] = [f"{row['difference']:+,.2f}" for row in rows]
    columns["95% interval"] = [_spell_interval(row, "difference", "+,.2f") for row in rows]
    columns["verdict"] = [_judge(row, "difference", 0, baseline_repeats) for row in rows]
    _say_columns(columns, left=len(keys))


def _spell_interval(row: Row, figure: str, style: str) -> str:
    if row[f"{figure}_low"] is None:
        return ""
    return f"{row[f'{figure}_low']:{style}} to {row[f'{figure}_high']:{style}}"


def _judge(row: Row, figure: str, even: int, baseline_repeats: bool) -> str:
    """Return the verdict on a paired figure, which is `even` if two policies cost the same."""
    if not row["repeats"]:
        return "none: it does not repeat itself"
    if not baseline_repeats:
        return "none: the baseline does not repeat itself"
    if row[f"{figure}_low"] is None:
        return "none: too few inputs that differ"
    if row[f"{figure}_high"] < even:
        return f"excludes {even}: costs less"
    if row[f"{figure}_low"] > even:
        return f"excludes {even}: costs more"
    return f"includes {even}: no difference shown"


def _say_columns(columns: dict[str, list[str]], left: int) -> None:
    """Print a table. A column that no row has anything for is left out."""
    shown = {heading: cells for heading, cells in columns.items() if any(cells)}
    say_table(list(shown), zip(*shown.values(), strict=True), left)
