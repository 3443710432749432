"""What `shrink` returns, and the last runs of its case from which that is made."""

import itertools
import statistics

import attrs

from grbm_sim.common.docstrings import lists_inherited_fields
from grbm_sim.common.global_generators import GlobalDraws
from grbm_sim.experiments.intervals import estimate
from grbm_sim.model.problem import Arrival
from grbm_sim.offline.solver import solve
from grbm_sim.runner.figures import NEEDS_OPTIMUM
from grbm_sim.runner.repeatability import does_not_repeat, repeat_warnings
from grbm_sim.runner.simulation import Trial
from grbm_sim.runner.textbook import textbook_remarks
from grbm_sim.runner.timing_warnings import IGNORES_LIMITS
from grbm_sim.scenario.policy_factory import label_of
from grbm_sim.scenario.scenario import AGAINST_COST, Scenario
from grbm_sim.search.finding import Finding
from grbm_sim.search.shrinking.cases import Case
from grbm_sim.search.shrinking.judges import ConditionJudge, FunctionJudge


@lists_inherited_fields
@attrs.frozen(kw_only=True)
class Shrunk(Finding):
    """What `shrink` returns: a `Finding` on which the condition is proven to hold.

    Attributes:
        original_length: The number of items that it started from.
        minimal: Whether the search ended, and showed that no single item can go.
        times: The items' arrival times, or None if the condition does not need them.
        service_times: Their service times, or None likewise.
        ranges: The least and the greatest possible value of `optimum` and `ratio`, if the
            condition names them and they are not known exactly.
        seeds: If it is above 1, the policy is random, and the condition was judged by its mean cost
            over so many seeds. `cost` and `ratio` are then of that mean.
        fresh_cost: In that case, the 95% interval of the mean cost on as many other seeds, on
            which no input was chosen. Otherwise None.
        against: The scenario's rival policy, or None.
        against_cost: What that pays.
        function: The name of your own function, if that was the condition. Otherwise None.
    """

    original_length: int
    minimal: bool
    times: list[float] | None = None
    service_times: list[float] | None = None
    ranges: dict[str, tuple[float, float]] = attrs.Factory(dict)
    seeds: int = 1
    fresh_cost: tuple[float, float] | None = None
    against: str | None = None
    against_cost: float | None = None
    function: str | None = None

    def arrivals(self) -> list[Arrival]:
        """Return the sequence with its times, as a source for `run`."""
        columns = (times or itertools.repeat(None) for times in (self.times, self.service_times))
        return list(map(Arrival, self.sequence, *columns))


def describe_case(
    judge: ConditionJudge | FunctionJudge, scenario: Scenario, case: Case, seconds: float
) -> Shrunk:
    """Run a case once more, and return its figures. Its optimum may take `seconds`.

    `minimal` is false if the case has come out otherwise. The search's own figures are left at 0.
    """
    result = Trial(case.in_scenario(scenario), expect="crashed").finish()
    _, times, service_times = map(list, zip(*case.entries, strict=True))
    found = Shrunk(
        sequence=case.colors(),
        times=None if None in times else times,
        service_times=None if None in service_times else service_times,
        policy=result.policy,
        **attrs.asdict(case.model),
        seed=scenario.seed,
        cost=result.cost if result.complete else None,
        optimum=None,
        ratio=None,
        expect="",
        error=result.error,
        evaluations=0,
        interrupted=False,
        original_length=0,
        minimal=True,
    )
    if isinstance(judge, FunctionJudge):
        return _describe_by_function(found, judge, case)
    return _describe_by_condition(found, judge, case, seconds)


def _describe_by_function(found: Shrunk, judge: FunctionJudge, case: Case) -> Shrunk:
    name = judge.function.name
    if judge.failure is not None:
        found.warnings.append(f"some simpler inputs were passed over, as {judge.failure}")
    with GlobalDraws() as global_draws:
        still_holds = judge.judge(case, seconds=0).holds
    if global_draws.seen or not still_holds:
        found.warnings.append(does_not_repeat(name))
        found = attrs.evolve(found, minimal=False)
    return attrs.evolve(found, function=name)


def _describe_by_condition(
    found: Shrunk, judge: ConditionJudge, case: Case, seconds: float
) -> Shrunk:
    scenario = case.in_scenario(judge.scenario)
    condition = scenario.expect[0]
    found = attrs.evolve(found, expect=condition.text)

    doubts = repeat_warnings(scenario, case.items())
    verdict = judge.judge(case, seconds=0)
    if not doubts and verdict.decided and not verdict.holds:
        doubts = [does_not_repeat(f"policy {found.policy}")]
    if doubts:
        found = attrs.evolve(found, minimal=False, warnings=doubts)
    elif judge.by_mean:
        found = _add_mean(found, judge, case, seconds)
    elif judge.varies:
        found.warnings.append(
            f"these are the figures of one seed, {found.seed}. The cost depends on the seed, and "
            "at the start the condition did not hold for its mean."
        )

    if found.cost is None:
        return found
    if AGAINST_COST in condition.names:
        own_seed = range(found.seed, found.seed + 1)
        seeds = judge.seeds_for(case) if judge.by_mean else own_seed
        against = statistics.mean(judge.rival_costs(case, seeds))
        ratio = found.cost / against
        rival = label_of(scenario.of_rival().policy)
        found = attrs.evolve(found, against=rival, against_cost=against, ratio=ratio)
    if NEEDS_OPTIMUM.intersection(condition.names):
        found = _add_optimum(found, scenario, seconds)
    return found


def _add_mean(found: Shrunk, judge: ConditionJudge, case: Case, seconds: float) -> Shrunk:
    seeds = judge.seeds_for(case)
    costs = judge.costs(case, seeds)
    # The search has favored inputs that are lucky on its seeds, so others give the interval.
    fresh = estimate(judge.costs(case, judge.unused_seeds(case)))
    found = attrs.evolve(
        found, cost=statistics.mean(costs), seeds=len(costs), fresh_cost=(fresh.low, fresh.high)
    )
    if judge.by_seed:
        return found
    # A saved scenario runs under one seed, so it needs one under which the condition holds.
    for seed in seeds:
        if judge.trial(case, seconds, seed).finish().ok:
            return attrs.evolve(found, seed=seed)
    found.warnings.append("the condition holds for the mean cost, but under no one of its seeds.")
    return found


def _add_optimum(found: Shrunk, scenario: Scenario, seconds: float) -> Shrunk:
    assert found.cost is not None
    found.warnings.extend(textbook_remarks(scenario.model))
    if scenario.serves_early:
        found.warnings.append(IGNORES_LIMITS)
    best = solve(found.sequence, scenario.model, seconds)
    if best.lower == best.upper:
        return attrs.evolve(found, optimum=int(best.lower), ratio=found.cost / best.lower)
    ranges = {
        "optimum": (best.lower, best.upper),
        "ratio": (found.cost / best.upper, found.cost / best.lower),
    }
    return attrs.evolve(found, ratio=None, ranges=ranges)
