"""`compare`: several policies on the same inputs, beside the optimum."""

import functools
import statistics
from collections.abc import Iterator
from typing import Any, Unpack

import attrs

from grbm_sim.common.errors import InputError
from grbm_sim.common.limits import MAX_SWEEP_RUNS, require_range
from grbm_sim.common.progress import Progress, parts, quiet
from grbm_sim.common.table import Table
from grbm_sim.common.watchdog import Watchdog
from grbm_sim.common.workers import Workers
from grbm_sim.experiments.compare_result import Comparison
from grbm_sim.experiments.grid import distinct_labels
from grbm_sim.experiments.intervals import estimate, paired_difference, time_figures
from grbm_sim.experiments.named_policies import NamedPolicy, Policies, is_several, name_policies
from grbm_sim.offline.solver import solve
from grbm_sim.runner.optimum import DEFAULT_TIME_LIMIT
from grbm_sim.runner.result import Result
from grbm_sim.runner.simulation import Trial, in_memory
from grbm_sim.runner.textbook import textbook_remarks
from grbm_sim.runner.timing_warnings import IGNORES_LIMITS
from grbm_sim.scenario.idle_options import refuse_conditions
from grbm_sim.scenario.loader import AnySource, resolve
from grbm_sim.scenario.policy_factory import make_policy
from grbm_sim.scenario.scenario import Options, Scenario
from grbm_sim.scenario.signatures import lists_options
from grbm_sim.scenario.specs import SCRIPT_FILE
from grbm_sim.workloads.workload import colors_of

MAIN_POLICIES = ("guarded", "ers", "ers-tuned", "bounded-waste", "most-common", "oldest-first")
DEFAULT_SEEDS = 5

_WORTH_A_POOL = 5000  # items; below this, starting processes takes longer than the runs
_DRAWS_TO_TELL = 8  # a source that gives the same input under so many seeds is taken as fixed


@attrs.frozen
class _Round:
    """What happened on one input: the runs of each policy, and the bounds on the optimum."""

    runs: list[list[Result]]
    lower: int
    upper: int


@lists_options(without=("expect", "check"))
def compare(
    source: AnySource,
    policies: Policies | None = None,
    *,
    inputs: int | None = None,
    seeds: int | None = None,
    time_limit: float | None = None,
    progress: Progress = quiet,
    **options: Unpack[Options],
) -> Comparison:
    """Run several policies on the same inputs, and set their costs beside the optimum.

    Args:
        source: The input, in any form that `run` takes.
        policies: The policies, each in any form that `run` takes. A dictionary gives them the
            names that tables and legends show, and so does a spec written as "NAME=SPEC". The
            others are set against the first. Any that are given as `policy` are added. Default:
            six built-in ones, after the scenario's policy if that is your own.
        inputs: How many inputs to draw from a random source, with the seeds from `seed` on. Each
            difference then gets a 95% interval. By default one is drawn.
        seeds: How many runs a random policy gets on each input. Default: 5.
        time_limit: The seconds that the search for the optimum may take, over all inputs.
            Default: 10. If it is given, code of yours that hangs is stopped too.
        progress: A function that is told the work done, the work in all, and a status text.
        **options: The options of `run`.

    Returns:
        A `Comparison`, with a row for each policy and bounds on the optimum.

    Raises:
        InputError: The source, a policy or an option cannot be used, the input is too long, or
            `inputs` is given for a source that is not random.
        PolicyError: A policy raised an exception, or broke the model.

    Example:
        >>> found = grbm_sim.compare(list("abba"), ["oldest-first", "most-common"], buffer=1)
        >>> found.rows.columns["cost"], found.lower, found.upper
        ([3.0, 3.0], 2, 2)
    """
    refuse_conditions("compare", options)
    if inputs is not None:
        require_range("inputs", inputs, 2, MAX_SWEEP_RUNS, whole=True)
    if seeds is not None:
        require_range("seeds", seeds, 1, MAX_SWEEP_RUNS, whole=True)
    if time_limit is not None:
        require_range("time_limit", time_limit, 0)

    added = options.pop("policy", None)
    scenario = resolve(source, options)
    named = _choose_policies(scenario, policies, added)
    if added is not None and not is_several(added):  # an adaptive source plays against it
        scenario = scenario.overridden({"policy": name_policies(added)[0].policy})

    contest = _Contest(
        scenario,
        named,
        inputs=inputs or 1,
        seeds=seeds or DEFAULT_SEEDS,
        seconds=DEFAULT_TIME_LIMIT if time_limit is None else time_limit,
        watchdog=Watchdog.for_long_runs(time_limit),
    )
    found = contest.watchdog.call(lambda: contest.hold(progress))
    if (seeds or 1) > 1 and all(row["runs"] == found.inputs for row in found.rows):
        found.warnings.append(_describe_idle_seeds(found.inputs))
    return found


def _choose_policies(
    scenario: Scenario, policies: Policies | None, added: Policies | None
) -> list[NamedPolicy]:
    if policies is None and added is None:
        return [*_find_own_policy(scenario), *name_policies(MAIN_POLICIES)]
    named = []
    if policies is not None:
        named = name_policies(policies)
    if added is not None:
        named += [entry for entry in name_policies(added) if entry not in named]
    if not named:
        raise InputError("compare needs a list of policies.")
    return named


def _find_own_policy(scenario: Scenario) -> list[NamedPolicy]:
    """Return the scenario's policy if it is the user's own, with a path that works from here."""
    spec = scenario.policy
    if not isinstance(spec, str) or not SCRIPT_FILE.search(spec):
        return []
    located = SCRIPT_FILE.sub(lambda file: str(scenario.policy_folder / file[0]), spec)
    return [NamedPolicy(located, spec)]


def _describe_idle_seeds(inputs: int) -> str:
    message = "no policy was seen to draw a random number, so each ran under one of --seeds."
    if inputs > 1:
        return message
    return f"{message} The input is fixed: to draw several from a random source, use --inputs."


@attrs.define
class _Contest:
    """Runs every policy on each input in turn, so that only one input is in memory."""

    scenario: Scenario
    policies: list[NamedPolicy]
    inputs: int
    seeds: int
    seconds: float
    watchdog: Watchdog
    warnings: list[str] = attrs.Factory(list)

    def hold(self, progress: Progress) -> Comparison:
        for entry in self.policies:
            make_policy(entry.policy)  # a bad one is refused before any work
        if self.inputs > 1:
            self._require_random_source()

        items = self._draw(0)
        is_large = len(items) * self.inputs >= _WORTH_A_POOL
        rounds = []
        with Workers(None if is_large else 0) as workers:
            for number, report in enumerate(parts(progress, self.inputs)):
                if number > 0:
                    items = self._draw(number)
                rounds.append(self._play_round(number, items, workers, report))
        return self._summarize(rounds)

    def _draw(self, number: int) -> list[Any]:
        seeded = self.scenario.overridden({"seed": self.scenario.seed + number})
        return in_memory(seeded, self.warnings)

    def _require_random_source(self) -> None:
        if not self.scenario.workload().once:
            first = self._what_decides(self._draw(0))
            others = (self._what_decides(self._draw(n)) for n in range(1, _DRAWS_TO_TELL))
            if any(other != first for other in others):
                return
        raise InputError(
            f"{self.scenario.workload().label} is a fixed input: every seed gives the same items. "
            "One input says nothing of how a difference varies from input to input, so it has no "
            "interval. Leave out --inputs, or name a random source, such as zipf."
        )

    def _what_decides(self, items: list[Any]) -> list[Any]:
        """Return what a run's cost can depend on: the colors, and under a limit their times."""
        return items if self.scenario.serves_early else list(colors_of(items))

    def _play_round(
        self, number: int, items: list[Any], workers: Workers, progress: Progress
    ) -> _Round:
        fixed = self.scenario.on(items).overridden({"expect": (), "check": False})
        tasks = [fixed.overridden({"policy": entry.policy}) for entry in self.policies]
        stages = len(tasks) + 1  # the last is the optimum

        # Each input has seeds of its own. A seed that is lucky for a policy would otherwise be so
        # on every input, and the interval would be too narrow.
        first_seed = self.scenario.seed + number * self.seeds
        seeds = range(first_seed, first_seed + self.seeds)
        runs: dict[int, list[Result]] = {}
        progress(0, stages, "policies")
        for position, results in workers.map(
            functools.partial(_run_policy, self.watchdog, seeds), tasks
        ):
            runs[position] = results
            progress(len(runs), stages, "policies")

        def report(done: float, total: float, status: str) -> None:
            progress(len(tasks) + done / (total or 1), stages, status)

        bracket = solve(colors_of(items), self.scenario.model, self.seconds / self.inputs, report)
        # Every run is a schedule too, and may beat what the search had time for.
        upper = min(result.cost for results in runs.values() for result in results)
        if not self.scenario.serves_early:
            upper = min(upper, bracket.upper)
        return _Round([runs[position] for position in range(len(tasks))], bracket.lower, upper)

    def _summarize(self, rounds: list[_Round]) -> Comparison:
        scenario = self.scenario
        policies = [entry.policy for entry in self.policies]
        labels = distinct_labels(policies, [entry.label for entry in self.policies])
        lower = statistics.mean(played.lower for played in rounds)
        upper = statistics.mean(played.upper for played in rounds)
        rows = [_make_row(label, place, rounds, lower, upper) for place, label in enumerate(labels)]

        warnings = [*self.warnings, *textbook_remarks(scenario.model)]
        if scenario.serves_early:
            warnings.append(IGNORES_LIMITS)
        warnings += _gather_warnings(labels, rounds)
        return Comparison(
            source=scenario.workload().label,
            items=round(statistics.fmean(played.runs[0][0].items for played in rounds)),
            **attrs.asdict(scenario.model),
            lower=lower,
            upper=upper,
            rows=Table(sorted(rows, key=lambda row: row["cost"])),
            warnings=list(dict.fromkeys(warnings)),
            limits=scenario.serves_early,
            inputs=self.inputs,
            baseline=labels[0],
        )


def _run_policy(watchdog: Watchdog, seeds: range, scenario: Scenario) -> list[Result]:
    """Run a policy under each seed, or just once if it draws no random number."""

    def run_seeds() -> Iterator[Result]:
        for seed in seeds:
            trial = Trial(scenario, seed=seed)
            yield trial.finish()
            if not trial.is_random:
                return

    return watchdog.call(lambda: list(run_seeds()))


def _make_row(
    label: str, place: int, rounds: list[_Round], lower: float, upper: float
) -> dict[str, Any]:
    """Return the figures of the policy at `place`. Each input counts the same in them."""
    results = [result for played in rounds for result in played.runs[place]]
    costs = _mean_costs(place, rounds)
    cost = estimate(costs)
    if len(rounds) == 1:  # the interval is then over the policy's seeds, not over the inputs
        cost = estimate([result.cost for result in results])
    return {
        "policy": label,
        "cost": cost.mean,
        "cost_low": cost.low,
        "cost_high": cost.high,
        "runs": len(results),
        **paired_difference(costs, _mean_costs(0, rounds)),
        "ratio_low": cost.mean / upper,
        "ratio_high": cost.mean / lower,
        **time_figures([_flatten_figures(result) for result in results]),
    }


def _mean_costs(place: int, rounds: list[_Round]) -> list[float]:
    """Return a policy's cost on each input, as the mean over its seeds."""
    return [statistics.fmean(result.cost for result in played.runs[place]) for played in rounds]


def _flatten_figures(result: Result) -> dict[str, Any]:
    return {name.replace(".", "_"): value for name, value in result.figures().items()}


def _gather_warnings(labels: list[str], rounds: list[_Round]) -> Iterator[str]:
    """Yield each warning once, with the policies that it is about unless it is about all."""
    about: dict[str, dict[str, None]] = {}
    for place, label in enumerate(labels):
        for played in rounds:
            for run in played.runs[place]:
                for warning in run.warnings:
                    about.setdefault(warning, {})[label] = None
    for warning, names in about.items():
        if len(names) == len(set(labels)):
            yield warning
        else:
            yield f"with {', '.join(names)}: {warning}"
