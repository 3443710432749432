"""Setting each mean of a sweep against its baseline: the first policy, under the same seeds."""

from collections.abc import Collection, Mapping
from typing import Any

from grbm_sim.experiments.grid import is_parameter
from grbm_sim.experiments.intervals import paired_figures, paired_with_itself
from grbm_sim.experiments.rowfile import Row

Setting = dict[str, Any]  # a value for each axis but the seed

_UNPAIRED = dict.fromkeys(
    f"{figure}{end}" for figure in ("difference", "relative") for end in ("", "_low", "_high")
)


class Baselines:
    """Finds the baseline of each setting in a sweep's `rows`.

    That is the first row's policy, with that row's values of its parameters. But where it shares a
    varied parameter with another policy, the two are compared at the same value.
    """

    def __init__(self, rows: list[Row], axes: list[str]) -> None:
        self._first = rows[0]
        self._parameters = list(filter(is_parameter, axes))
        self._policy_axes = [axis for axis in axes if axis == "policy" or is_parameter(axis)]
        rivals = [row for row in rows if "policy" in axes and row["policy"] != rows[0]["policy"]]
        self._shared = {
            axis
            for axis in self._parameters
            if self._first[axis] is not None and any(row[axis] is not None for row in rivals)
        }
        self.has_rivals = any(
            row[axis] != self._first[axis] for row in rows for axis in self._policy_axes
        )

    def baseline_of(self, setting: Setting) -> Setting:
        baseline = dict(setting)
        for axis in self._policy_axes:
            if axis not in self._shared or setting[axis] is None:
                baseline[axis] = self._first[axis]
        return baseline

    def name_of(self, setting: Setting) -> str:
        """Return the policy of a setting with its parameters, as in "mine, decay=0.5"."""
        names = [setting["policy"]] if "policy" in setting else []
        for axis in self._parameters:
            if setting[axis] is not None:
                names.append(f"{axis.removeprefix('policy.')}={setting[axis]}")
        return ", ".join(names)


def pair(rows: list[Row], baseline: list[Row], unrepeatable: Collection[str]) -> Mapping[str, Any]:
    """Return the paired figures of some runs, over the seeds that the baseline ran under too."""
    baseline_costs = {row["seed"]: row["cost"] for row in baseline}
    paired = [row for row in rows if row["seed"] in baseline_costs]
    inputs_vary = len(paired) > 1 and not (_is_one_run(rows) or _is_one_run(baseline))
    repeat = all(row["policy"] not in unrepeatable for row in rows + baseline)

    if not paired:
        figures = _UNPAIRED
    elif rows is baseline and inputs_vary:
        figures = paired_with_itself()
    else:
        costs = [row["cost"] for row in paired]
        others = [baseline_costs[row["seed"]] for row in paired]
        figures = paired_figures(costs, others, with_intervals=repeat and inputs_vary)
    return {**figures, "inputs_vary": inputs_vary}


def _is_one_run(rows: list[Row]) -> bool:
    """Tell whether all seeds gave the same run. Then the input is fixed, as a trace is."""
    return len({row["fingerprint"] for row in rows}) == 1
