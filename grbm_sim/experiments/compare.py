"""`compare`: several policies on one input, beside the optimum."""

from collections.abc import Sequence
from typing import Any, Unpack

import attrs

from grbm_sim.experiments.chart import Chart, Point, x_axis
from grbm_sim.experiments.grid import distinct_labels
from grbm_sim.experiments.intervals import estimate, time_figures
from grbm_sim.model.errors import InputError
from grbm_sim.model.limits import MAX_SWEEP_RUNS, require_range
from grbm_sim.model.progress import Progress, quiet
from grbm_sim.offline.solver import solve
from grbm_sim.runner.optimum import DEFAULT_TIME_LIMIT
from grbm_sim.runner.result import Result
from grbm_sim.runner.simulation import Trial, in_memory
from grbm_sim.runner.table import Table
from grbm_sim.runner.timing_warnings import IGNORES_LIMITS
from grbm_sim.runner.workers import Workers
from grbm_sim.scenario.loader import AnySource, resolve
from grbm_sim.scenario.policy_factory import PolicyLike, label_of, make_policy
from grbm_sim.scenario.scenario import Options, Scenario
from grbm_sim.scenario.signatures import lists_options
from grbm_sim.workloads.workload import colors_of

MAIN_POLICIES = ("guarded", "ers", "ers-tuned", "bounded-waste", "most-common", "oldest-first")
_WORTH_A_POOL = 5000  # items; below this, starting processes takes longer than the runs


@attrs.frozen(kw_only=True)
class Comparison:
    """The cost of several policies on one input, and bounds on that input's optimum.

    Attributes:
        source: The input's name.
        items: How many items it has.
        servers: The number of servers, k.
        buffer: The size of the buffer, b.
        block_cost: The cost of a block operation.
        lower: No schedule costs less.
        upper: The cost of the cheapest schedule that was found.
        rows: A row for each `policy`, cheapest first. `cost` is the mean over its `runs`, and
            `cost_low` to `cost_high` its 95% interval. The mean's ratio to the optimum lies between
            `ratio_low` and `ratio_high`. The other columns are about waiting and moving time.
        warnings: What you should know about the input or the figures.
        limits: Whether the runs have waiting limits, which the search for the optimum ignores.
            `upper` is then the cost of the cheapest run, and `lower` may be far below the optimum
            under those limits.
    """

    source: str
    items: int
    servers: int
    buffer: int
    block_cost: int
    lower: int
    upper: int
    rows: Table
    warnings: list[str]
    limits: bool = False

    @property
    def exact(self) -> bool:
        """Whether the optimum is known exactly: `lower` equals `upper`."""
        return self.lower == self.upper

    def as_dict(self) -> dict[str, Any]:
        """Return what `--json` prints."""
        return {**attrs.asdict(self), "exact": self.exact}

    def chart(self, against: str | None = None) -> Chart:
        """Return what `plot` draws: cost by policy, or against "p99", "mean" or "moving-time"."""
        x, label = ("policy", "policy") if against is None else x_axis(self.rows, against)
        points = [
            Point(r["policy"] * (x != "policy"), r[x], r["cost"], r["cost_low"], r["cost_high"])
            for r in self.rows
        ]
        title = f"{self.source}: k={self.servers}, b={self.buffer}, block cost {self.block_cost}"
        return Chart(
            title, label, "cost", points, None if self.limits else (self.lower, self.upper)
        )

    def _repr_html_(self) -> str:
        return self.rows._repr_html_()


@lists_options(without=("policy", "expect", "check"))
def compare(
    source: AnySource,
    policies: Sequence[PolicyLike] = MAIN_POLICIES,
    *,
    seeds: int = 5,
    time_limit: float = DEFAULT_TIME_LIMIT,
    progress: Progress = quiet,
    **options: Unpack[Options],
) -> Comparison:
    """Run several policies on the same input, and set their costs beside the optimum.

    Args:
        source: The input, in any form that `run` takes. A random one is drawn once, with `seed`.
        policies: The policies, each in any form that `run` takes. Default: six built-in ones.
        seeds: How many runs a policy gets if it is random. They use the seeds from `seed` on.
        time_limit: The seconds that the search for the optimum may take.
        progress: A function that is told the work done, the work in all, and a status text.
        **options: The options of `run`.

    Returns:
        A `Comparison`, with a row for each policy and bounds on the optimum.

    Raises:
        InputError: The source, a policy or an option cannot be used, or the input is too long.
        PolicyError: A policy raised an exception, or broke the model.

    Example:
        >>> found = grbm_sim.compare(list("abba"), ["oldest-first", "most-common"], buffer=1)
        >>> found.rows.columns["cost"], found.lower, found.upper
        ([3.0, 3.0], 2, 2)
    """
    require_range("seeds", seeds, 1, MAX_SWEEP_RUNS, whole=True)
    require_range("time_limit", time_limit, 0)
    if isinstance(policies, str) or not policies:
        raise InputError("compare needs a list of policies.")
    for policy in policies:
        make_policy(policy)
    scenario = resolve(source, options)
    warnings: list[str] = []
    items = in_memory(scenario, warnings)
    fixed = scenario.on(items).overridden({"expect": (), "check": False})
    tasks = [(fixed.overridden({"policy": policy}), seeds) for policy in policies]
    runs: dict[int, list[Result]] = {}
    progress(0, len(tasks) + 1, "policies")
    with Workers(None if len(items) >= _WORTH_A_POOL else 0) as workers:
        for position, results in workers.map(_over_seeds, tasks):
            runs[position] = results
            progress(len(runs), len(tasks) + 1, "policies" if len(runs) < len(tasks) else "optimum")
    bracket = solve(
        colors_of(items),
        scenario.model,
        time_limit,
        lambda done, total, text: progress(len(tasks) + done / (total or 1), len(tasks) + 1, text),
    )
    # Every run is a schedule too, and on a long input one may beat what the search had time for.
    upper = min(result.cost for results in runs.values() for result in results)
    if scenario.serves_early:
        warnings.append(IGNORES_LIMITS)
    else:
        upper = min(upper, bracket.upper)
    labels = distinct_labels(policies, list(map(label_of, policies)))
    rows = [_row(label, runs[i], bracket.lower, upper) for i, label in enumerate(labels)]
    return Comparison(
        source=scenario.workload().label,
        items=len(items),
        **attrs.asdict(scenario.model),
        lower=bracket.lower,
        upper=upper,
        rows=Table(sorted(rows, key=lambda row: row["cost"])),
        warnings=list(dict.fromkeys(warnings + _run_warnings(labels, runs))),
        limits=scenario.serves_early,
    )


def _run_warnings(labels: list[str], runs: dict[int, list[Result]]) -> list[str]:
    """Return each warning of the runs once, with the policies that it is about unless it is all."""
    about: dict[str, dict[str, None]] = {}
    for position, label in enumerate(labels):
        for result in runs[position]:
            for warning in result.warnings:
                about.setdefault(warning, {})[label] = None
    return [
        warning if len(names) == len(set(labels)) else f"with {', '.join(names)}: {warning}"
        for warning, names in about.items()
    ]


def _over_seeds(task: tuple[Scenario, int]) -> list[Result]:
    scenario, seeds = task
    results = []
    for seed in range(scenario.seed, scenario.seed + seeds):
        simulation = Trial(scenario, seed=seed)
        results.append(simulation.finish())
        if not simulation.is_random:
            break
    return results


def _row(policy: str, results: list[Result], lower: int, upper: int) -> dict[str, Any]:
    cost = estimate([result.cost for result in results])
    return {
        "policy": policy,
        "cost": cost.mean,
        "cost_low": cost.low,
        "cost_high": cost.high,
        "runs": len(results),
        "ratio_low": cost.mean / upper,
        "ratio_high": cost.mean / lower,
        **time_figures([_flat(result) for result in results]),
    }


def _flat(result: Result) -> dict[str, Any]:
    return {name.replace(".", "_"): value for name, value in result.figures().items()}
