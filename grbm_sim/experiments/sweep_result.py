"""What `sweep` returns: its rows, their means over seeds, and their chart."""

from pathlib import Path
from typing import Any, Self

import attrs

from grbm_sim.common.errors import ExpectationError
from grbm_sim.common.plural import count
from grbm_sim.common.table import Table
from grbm_sim.experiments.chart import Chart, Point, x_axis
from grbm_sim.experiments.grid import is_parameter
from grbm_sim.experiments.intervals import estimate, time_figures
from grbm_sim.experiments.pairing import Baselines, pair
from grbm_sim.experiments.rowfile import Row
from grbm_sim.policies.description import spelled

_AXIS_LABELS = {"buffer": "buffer size, b", "servers": "servers, k", "block_cost": "block cost"}
_SHORT_NAMES = {"servers": "k", "buffer": "b"}


@attrs.frozen(kw_only=True)
class Sweep:
    """The results of a sweep.

    Attributes:
        source: The input's name, or how many there are if the source varies.
        axes: The names of the options that vary.
        rows: A row for each run, in the grid's order, with its settings, its figures, `ok` and
            `error`. With a `time_limit`, `lower` and `upper` bound the optimum, and `ratio_low` and
            `ratio_high` the run's ratio to it.
        resumed: How many rows were in the output file already.
        output: The file of the rows, or None.
        warnings: What you should know about the input or the figures.
        limits: Whether some runs have waiting limits, which the search for the optimum ignores.
            The `upper` of such a run is its own cost, and its `lower` may be far below the optimum
            under those limits.
        settings: The options that are the same in all runs: k, b, the block cost, the policy and
            the seed, and any other that is not at its default.
        failure: Which run was the first that is not `ok`, and why. None if all are.
        unrepeatable: The policies that came out otherwise when they were run again.
        title: The input's name in a figure, where a file has no folder.
    """

    source: str
    axes: list[str]
    rows: Table
    resumed: int
    output: Path | None
    warnings: list[str] = attrs.Factory(list)
    limits: bool = False
    settings: dict[str, Any] = attrs.Factory(dict)
    failure: str | None = None
    unrepeatable: list[str] = attrs.Factory(list)
    title: str = ""

    @property
    def ok(self) -> bool:
        """True if no run failed, and all met their checks and expectations."""
        return all(row["ok"] for row in self.rows)

    def require(self) -> Self:
        """Return this sweep if it is `ok`, or else raise an `AssertionError` that says why."""
        __tracebackhide__ = True  # pytest then shows the caller's line
        failed = sum(not row["ok"] for row in self.rows)
        if failed:
            raise ExpectationError(f"{count(failed, 'run')} failed. The first, {self.failure}")
        return self

    def as_dict(self) -> dict[str, Any]:
        """Return what `--json` prints."""
        output = self.output and str(self.output)
        return {**attrs.asdict(self), "output": output, "ok": self.ok, "means": self.means()}

    def settings_text(self) -> str:
        """Return `settings` in words, such as "k=1, block cost 2, policy ers"."""
        return ", ".join(setting_text(name, value) for name, value in self.settings.items())

    @property
    def _keys(self) -> list[str]:
        """The axes that tell one row of `means` from another."""
        return [axis for axis in self.axes if axis != "seed"]

    def means(self) -> Table:
        """Return the means over seeds: a row for each combination of the other axes' values.

        `cost_low` to `cost_high` is the 95% interval of the mean `cost`. Failed runs are left out.

        With several policies or values of a parameter, each is set against a `baseline` under the
        same seed and settings: the first policy, with the first values. If it shares the parameter
        with another policy, the two are compared at the same value. `difference` and `relative`,
        with their 95% intervals, are as in `compare`. The ends of those are None if there is only
        one seed or the input is fixed, so that `inputs_vary` is False, or if `repeats` is False for
        either policy. `is_baseline` marks the baseline's own rows.

        With a `time_limit`, the mean ratio to the optimum lies between `ratio` and `ratio_at_most`.
        `ratio_low` to `ratio_high` widens that by the 95% interval over the seeds.
        """
        groups: dict[tuple[Any, ...], list[Row]] = {}
        for row in self.rows:
            if row["error"] is None:
                groups.setdefault(tuple(row[key] for key in self._keys), []).append(row)

        baselines = Baselines(self.rows, self._keys)
        means = Table()
        for values, rows in groups.items():
            setting = dict(zip(self._keys, values, strict=True))
            mean = {**setting, "runs": len(rows), **_mean_figures(rows)}
            if baselines.has_rivals:
                baseline = baselines.baseline_of(setting)
                mean |= pair(rows, groups.get(tuple(baseline.values()), []), self.unrepeatable)
                mean |= {
                    "baseline": baselines.name_of(baseline),
                    "is_baseline": baseline == setting,
                }
            mean["repeats"] = rows[0]["policy"] not in self.unrepeatable
            means.append(mean | time_figures(rows))
        return means

    def chart(self, against: str | None = None) -> Chart:
        """Return what `plot` draws: the first numeric axis, with a line for each of the others.

        `against` puts "p99" or "mean" waiting, or "moving-time", on the x axis instead.
        """
        means = self.means()
        along = self._choose_axis(means, is_noted=against is not None)
        if against is None:
            x = along
            x_label = _AXIS_LABELS.get(along, along)
        else:
            x, x_label = x_axis(means, against)
        shows_ratio = bool(means) and "ratio" in means[0] and not self.limits
        y = "ratio" if shows_ratio else "cost"

        points = []
        for row in means if against is not None else _fill_parameter(means, along):
            point = Point(
                self._name_series(row, along), row[x], row[y], row[f"{y}_low"], row[f"{y}_high"]
            )
            if against is not None and row.get(along) is not None and along in self._keys:
                point = attrs.evolve(point, note=f"{along}={row[along]}")
            points.append(point)
        return Chart(
            self.title or self.source,
            x_label,
            "ratio to the optimum" if shows_ratio else "cost",
            points,
            setting=self.settings_text(),
            bars=_describe_bars(means, shows_ratio),
        )

    def _choose_axis(self, means: Table, is_noted: bool) -> str:
        """Return the axis along which a line runs. If `is_noted`, its values become notes."""
        for key in self._keys:
            values = [row[key] for row in means if row[key] is not None]
            if all(type(value) in (int, float) for value in values):
                return key
        for key in self._keys:
            if key != "policy" or not is_noted:
                return key
        return "runs"

    def _name_series(self, row: Row, along: str) -> str:
        """Return the name of the line that a row of `means` is on."""
        names = []
        for key in self._keys:
            if key == along or row[key] is None:
                continue
            if key == "policy":
                names.append(row[key])
            else:
                names.append(setting_text(key, row[key]))
        return ", ".join(names)

    def _repr_html_(self) -> str:
        return self.rows._repr_html_()


def setting_text(name: str, value: object) -> str:
    """Return an option with its value, as headings and legends show it."""
    if name in ("block_cost", "policy", "seed"):
        return f"{name.replace('_', ' ')} {value}"
    return f"{_SHORT_NAMES.get(name, name)}={spelled(value)}"


def _mean_figures(rows: list[Row]) -> dict[str, float]:
    cost = estimate([row["cost"] for row in rows])
    figures = {"cost": cost.mean, "cost_low": cost.low, "cost_high": cost.high}
    if rows[0]["lower"] is not None:
        least = estimate([row["ratio_low"] for row in rows])
        most = estimate([row["ratio_high"] for row in rows])
        figures |= {"ratio": least.mean, "ratio_at_most": most.mean}
        figures |= {"ratio_low": least.low, "ratio_high": most.high}
    return figures


def _fill_parameter(means: Table, axis: str) -> list[Row]:
    """Repeat the row of a policy that lacks a parameter at each value, as a flat line."""
    if not is_parameter(axis):
        return means
    values = dict.fromkeys(row[axis] for row in means if row[axis] is not None)
    filled = []
    for row in means:
        if row[axis] is None:
            filled += [row | {axis: value} for value in values]
        else:
            filled.append(row)
    return filled


def _describe_bars(means: Table, shows_ratio: bool) -> str:
    runs = max((row["runs"] for row in means), default=1)
    interval = f"95% interval of the mean over {count(runs, 'seed')}"
    if not shows_ratio:
        return interval
    bounds = "what the bounds on the optimum leave open. Points use its upper bound"
    if runs == 1:
        return bounds
    return f"{interval}, and {bounds}"
