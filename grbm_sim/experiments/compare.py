"""`compare`: several policies on the same inputs, beside the optimum."""

import functools
import statistics
from collections.abc import Iterator, Sequence
from typing import Any, Unpack

import attrs

from grbm_sim.common.errors import InputError
from grbm_sim.common.global_generators import blames_global_draws
from grbm_sim.common.limits import MAX_SWEEP_RUNS, require_range
from grbm_sim.common.own_modules import one_call
from grbm_sim.common.progress import Progress, parts, quiet
from grbm_sim.common.table import Table
from grbm_sim.common.watchdog import Watchdog
from grbm_sim.common.workers import Workers
from grbm_sim.experiments.chart import title_of
from grbm_sim.experiments.compare_inputs import draws_from, each_source, names_of
from grbm_sim.experiments.compare_result import Comparison
from grbm_sim.experiments.grid import distinct_labels
from grbm_sim.experiments.intervals import (
    estimate,
    paired_figures,
    paired_with_itself,
    time_figures,
)
from grbm_sim.experiments.named_policies import NamedPolicy, Policies, is_several, name_policies
from grbm_sim.offline.solver import solve
from grbm_sim.runner.optimum import DEFAULT_TIME_LIMIT
from grbm_sim.runner.repeatability import NO_VERDICT, does_not_repeat, repeats_itself
from grbm_sim.runner.result import Result
from grbm_sim.runner.simulation import Trial, adaptive_warning, in_memory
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


@attrs.frozen
class _Round:
    """What happened on one input: the runs of each policy, and the bounds on the optimum."""

    runs: list[list[Result]]
    lower: int
    upper: int


@lists_options(without=("expect", "check"))
@one_call()
def compare(
    source: AnySource | Sequence[AnySource],
    policies: Policies | None = None,
    *,
    inputs: int | None = None,
    each: bool = False,
    seeds: int | None = None,
    time_limit: float | None = None,
    workers: int | None = None,
    progress: Progress = quiet,
    **options: Unpack[Options],
) -> Comparison:
    """Run several policies on the same inputs, and set their costs beside the optimum.

    Args:
        source: The input, in any form that `run` takes. With `each`, a list of such sources.
        policies: The policies, each in any form that `run` takes. A dictionary gives them the
            names that tables and legends show, and so does a spec written as "NAME=SPEC". The
            others are set against the first. Any that are given as `policy` are added. Default:
            six built-in ones, after the scenario's policy if that is your own.
        inputs: How many inputs to draw from a random source, with the seeds from `seed` on. Each
            difference then gets a 95% interval. By default one is drawn.
        each: Take each source of the list as one input, such as a day. Each difference then gets a
            95% interval. Without it, the files of a list are joined into one input.
        seeds: How many runs a random policy gets on each input. Default: 5.
        time_limit: The seconds that the search for the optimum may take, over all inputs.
            Default: 10. If it is given, code of yours that hangs is stopped too.
        workers: How many processes to use, or 0 to run in this one. Default: one a core, if the
            inputs have 5,000 items or more.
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
    if each and inputs is not None:
        raise InputError("--each names the inputs, and --inputs draws them. Give only one.")

    added = options.pop("policy", None)
    sources = each_source(source, options) if each else [resolve(source, options)]
    named = _choose_policies(sources[0], policies, added)
    sources = [_choose_target(scenario, named[0], added) for scenario in sources]

    experiment = _Experiment(
        named,
        seeds=seeds or DEFAULT_SEEDS,
        seconds=DEFAULT_TIME_LIMIT if time_limit is None else time_limit,
        workers=workers,
        watchdog=Watchdog.for_long_runs(time_limit),
    )
    found = experiment.watchdog.call(lambda: experiment.run(sources, inputs or 1, progress))
    if (seeds or 1) > 1 and all(row["runs"] == found.inputs for row in found.rows):
        found.warnings.append(_describe_idle_seeds(found.inputs))
    return found


def _choose_policies(
    scenario: Scenario, policies: Policies | None, added: Policies | None
) -> list[NamedPolicy]:
    if policies is None and added is None:
        return [*_find_own_policy(scenario), *name_policies(MAIN_POLICIES)]
    listed = [] if policies is None else name_policies(policies)
    named = list(listed)
    for entry in [] if added is None else name_policies(added):
        if not any(other.name == entry.name and other.has_policy(entry.policy) for other in listed):
            named.append(entry)
    if not named:
        raise InputError("compare needs a list of policies.")
    return named


def _choose_target(scenario: Scenario, first: NamedPolicy, added: Policies | None) -> Scenario:
    """Return the scenario with the policy that an adaptive source is to play against."""
    if added is not None and not is_several(added):
        return scenario.overridden({"policy": name_policies(added)[0].policy})
    if scenario.names_policy:
        return scenario
    return scenario.overridden({"policy": first.policy})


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
class _Experiment:
    """Runs every policy on each input in turn, so that only one input is in memory."""

    policies: list[NamedPolicy]
    seeds: int
    seconds: float
    workers: int | None
    watchdog: Watchdog
    warnings: list[str] = attrs.Factory(list)

    def run(self, sources: list[Scenario], draws: int, progress: Progress) -> Comparison:
        """Compare the policies on each of several `sources`, or on so many `draws` from one."""
        for entry in self.policies:
            make_policy(entry.policy)  # a bad one is refused before any work
        inputs = sources if len(sources) > 1 else draws_from(sources[0], draws, self.warnings)

        items = in_memory(inputs[0], self.warnings)
        workers = self.workers
        if workers is None and len(items) * len(inputs) < _WORTH_A_POOL:
            workers = 0
        seconds = self.seconds / len(inputs)
        rounds = []
        with Workers(workers) as pool:
            for number, report in enumerate(parts(progress, len(inputs))):
                if number > 0:
                    items = in_memory(inputs[number], self.warnings)
                # Each input has seeds of its own. A seed that is lucky for a policy would otherwise
                # be so on every input, and the interval would be too narrow.
                seed = inputs[0].seed + number * self.seeds
                fixed = attrs.evolve(inputs[number].on(items), seed=seed, expect=(), check=False)
                rounds.append(self._play_round(fixed, items, seconds, pool, report))
                if number == 0:
                    repeats = self._test_repeatability(fixed, rounds[0])
        return self._summarize(sources, rounds, repeats)

    def _test_repeatability(self, fixed: Scenario, played: _Round) -> list[bool]:
        """Tell for each policy whether this process gets the run again that it had in a round."""
        repeats = []
        for entry, (first, *_) in zip(self.policies, played.runs, strict=True):
            scenario = fixed.overridden({"policy": entry.policy})
            repeats.append(repeats_itself(scenario, earlier=(first.fingerprint, first.items)))
        return repeats

    def _play_round(
        self,
        fixed: Scenario,
        items: list[Any],
        seconds: float,
        workers: Workers,
        progress: Progress,
    ) -> _Round:
        """Run each policy on the input of `fixed`, and spend `seconds` on its optimum."""
        tasks = [fixed.overridden({"policy": entry.policy}) for entry in self.policies]
        stages = len(tasks) + 1  # the last is the optimum

        seeds = range(fixed.seed, fixed.seed + self.seeds)
        runs: dict[int, list[Result]] = {}
        progress(0, stages, "policies")
        for position, results in workers.map(
            functools.partial(_run_policy, self.watchdog, seeds), tasks
        ):
            runs[position] = results
            progress(len(runs), stages, "policies")

        def report(done: float, total: float, status: str) -> None:
            progress(len(tasks) + done / (total or 1), stages, status)

        bracket = solve(colors_of(items), fixed.model, seconds, report)
        # Every run is a schedule too, and may beat what the search had time for.
        upper = min(result.cost for results in runs.values() for result in results)
        if not fixed.serves_early:
            upper = min(upper, bracket.upper)
        return _Round([runs[position] for position in range(len(tasks))], bracket.lower, upper)

    def _summarize(
        self, sources: list[Scenario], rounds: list[_Round], repeats: list[bool]
    ) -> Comparison:
        scenario = sources[0]
        policies = [entry.policy for entry in self.policies]
        labels = distinct_labels(policies, [entry.label for entry in self.policies])
        lower = statistics.mean(played.lower for played in rounds)
        upper = statistics.mean(played.upper for played in rounds)
        rows = [
            _make_row(label, place, rounds, repeats, lower, upper)
            for place, label in enumerate(labels)
        ]

        workload = scenario.workload()
        name = workload.label
        title = title_of(workload)
        if len(sources) > 1:
            name = title = f"{len(sources):,} sources"
        return Comparison(
            source=name,
            title=title,
            sources=names_of(sources) if len(sources) > 1 else [],
            items=round(statistics.fmean(played.runs[0][0].items for played in rounds)),
            **attrs.asdict(scenario.model),
            lower=lower,
            upper=upper,
            rows=Table(sorted(rows, key=lambda row: row["cost"])),
            warnings=list(dict.fromkeys(self._list_warnings(sources, labels, rounds, repeats))),
            limits=scenario.serves_early,
            inputs=len(rounds),
            baseline=labels[0],
        )

    def _list_warnings(
        self, sources: list[Scenario], labels: list[str], rounds: list[_Round], repeats: list[bool]
    ) -> Iterator[str]:
        adaptive = {adaptive_warning(each): each for each in sources if each.workload().adaptive}
        for warning in self.warnings:
            if warning in adaptive:
                yield f"{warning} {self._say_who_was_attacked(adaptive[warning])}"
            else:
                yield warning
        yield from textbook_remarks(sources[0].model)
        if sources[0].serves_early:
            yield IGNORES_LIMITS
        yield from _gather_warnings(labels, rounds)
        for label, is_repeatable, (run, *_) in zip(labels, repeats, rounds[0].runs, strict=True):
            if not (is_repeatable or blames_global_draws(run.warnings, run.policy)):
                yield does_not_repeat(f"policy {label}", NO_VERDICT)

    def _say_who_was_attacked(self, scenario: Scenario) -> str:
        target = scenario.policy
        has_row = any(entry.has_policy(target) or entry.name == target for entry in self.policies)
        attacked = "Only that row was attacked" if has_row else "No row here was attacked"
        return (
            f"{attacked}, and the other policies only get the same items. To let it attack each "
            "policy, use sweep."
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
    label: str, place: int, rounds: list[_Round], repeats: list[bool], lower: float, upper: float
) -> dict[str, Any]:
    """Return the figures of the policy at `place`. Each input counts the same in them."""
    results = [result for played in rounds for result in played.runs[place]]
    costs = _mean_costs(place, rounds)
    cost = estimate(costs)
    if len(rounds) == 1:  # the interval is then over the policy's seeds, not over the inputs
        cost = estimate([result.cost for result in results])
    paired = paired_figures(costs, _mean_costs(0, rounds), repeats[place] and repeats[0])
    if place == 0 and len(rounds) > 1:
        paired = paired_with_itself()
    return {
        "policy": label,
        "cost": cost.mean,
        "cost_low": cost.low,
        "cost_high": cost.high,
        "runs": len(results),
        **paired,
        "ratio_low": cost.mean / upper,
        "ratio_high": cost.mean / lower,
        **time_figures([_flatten_figures(result) for result in results]),
        "repeats": repeats[place],
        "costs": costs,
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
