"""Deciding whether a simpler case still shows what `shrink` started from."""

import statistics
from typing import NamedTuple, Protocol

import attrs

from grbm_sim.common.errors import (
    GrbmError,
    IllegalOperationError,
    PolicyError,
    ScriptError,
    place_of,
)
from grbm_sim.runner.figures import Figures
from grbm_sim.runner.result import Expectation, Result
from grbm_sim.runner.simulation import Trial
from grbm_sim.scenario.own_code.users_function import UsersFunction
from grbm_sim.scenario.scenario import AGAINST_COST, Scenario
from grbm_sim.search.sequences.confirmation import FRESH_SEEDS, fresh_seeds
from grbm_sim.search.shrinking.cases import Case

_NAMES_OF_COST = {"cost", "ratio", AGAINST_COST}
_FEWEST_SEEDS = 10  # if this many give the same cost, that is taken as the mean
_ITEMS_FOR_A_MEAN = 20_000  # over all its seeds, so that a long input gets fewer


class Verdict(NamedTuple):
    """Whether a case is as wanted. It is not `decided` if its optimum took too long."""

    holds: bool
    decided: bool = True
    reason: str = ""  # the values behind it, in words


class Judge(Protocol):
    """In both methods, a condition may spend `seconds` on the case's optimum."""

    def start(self, case: Case, seconds: float) -> Verdict:
        """Judge the case to start from, and note what a simpler one must have in common with it."""

    def judge(self, case: Case, seconds: float) -> Verdict:
        """Judge a simpler case."""


@attrs.define
class FunctionJudge:
    """Keeps a user's function true. A simpler case on which it fails is passed over."""

    function: UsersFunction
    failure: ScriptError | None = None  # the latest

    def start(self, case: Case, seconds: float) -> Verdict:
        value = self.function(case.items())
        try:
            return Verdict(bool(value), reason=f"it returned {value!r}")
        except ValueError as error:  # as an array does
            raise ScriptError(f"{self.function.name} must return true or false: {error}") from None

    def judge(self, case: Case, seconds: float) -> Verdict:
        try:
            return self.start(case, seconds)
        except ScriptError as error:
            self.failure = error
            return Verdict(False)


@attrs.define
class ConditionJudge:
    """Keeps the scenario's one expectation true, in the same way as it was at the start.

    So a crash stays the same exception from the same line. For a random policy, a condition on the
    cost goes on holding under the scenario's seed if it did, and for the mean if it did.
    """

    scenario: Scenario
    by_seed: bool = True
    by_mean: bool = False
    varies: bool = False  # whether the condition is on a cost that depends on the seed
    _fault: tuple[str, str] | None = None

    def start(self, case: Case, seconds: float) -> Verdict:
        trial = self.trial(case, seconds)
        result = trial.finish()
        expectation = result.expectations[0]
        self._fault = _fault_of(trial.crash)
        self.by_seed = expectation.holds
        self.by_mean = self.varies = False
        if result.complete and _NAMES_OF_COST & expectation.values.keys():
            sides = self._sample(case, self.seeds_for(case))
            self.varies = any(len(set(costs)) > 1 for costs in sides.values())
            self.by_mean = self.varies and self._judge_means(case, result, sides, seconds).holds
        return Verdict(self.by_seed or self.by_mean, expectation.decided, expectation.values_text())

    def judge(self, case: Case, seconds: float) -> Verdict:
        try:
            trial = self.trial(case, seconds)
            result = trial.finish()
            if _fault_of(trial.crash) != self._fault:
                return Verdict(False)
            verdict = _verdict(result.expectations[0])
            if not self.by_mean or (self.by_seed and not verdict.holds):
                return verdict
            sides = self._sample(case, self.seeds_for(case))
        except PolicyError:  # a crash is another fault, unless it is asked for
            return Verdict(False)
        return _verdict(self._judge_means(case, result, sides, seconds))

    def trial(self, case: Case, seconds: float, seed: int | None = None) -> Trial:
        return Trial(case.in_scenario(self.scenario), time_limit=seconds, seed=seed)

    def seeds_for(self, case: Case) -> range:
        """Return the seeds of a case's mean. They are those on which `hunt` confirms a finding."""
        affordable = _ITEMS_FOR_A_MEAN // len(case.entries)
        return fresh_seeds(self.scenario.seed)[: max(_FEWEST_SEEDS, affordable)]

    def costs(self, case: Case, seeds: range) -> list[int]:
        """Return what the policy pays under each seed, or under as few as it takes."""
        return _costs(case.in_scenario(self.scenario), seeds)

    def unused_seeds(self, case: Case) -> range:
        """Return as many seeds as `seeds_for` does, on which no case was chosen."""
        used = self.seeds_for(case)
        return range(used.start + FRESH_SEEDS, used.stop + FRESH_SEEDS)

    def rival_costs(self, case: Case, seeds: range) -> list[int]:
        return _costs(case.in_scenario(self.scenario.of_rival()), seeds)

    def _sample(self, case: Case, seeds: range) -> dict[str, list[int]]:
        """Return the costs of the policy and of any rival, under their names in a condition."""
        sides = {"cost": self.costs(case, seeds)}
        if AGAINST_COST in self.scenario.expect[0].names:
            sides[AGAINST_COST] = self.rival_costs(case, seeds)
        return sides

    def _judge_means(
        self, case: Case, result: Result, sides: dict[str, list[int]], seconds: float
    ) -> Expectation:
        means = {name: statistics.fmean(costs) for name, costs in sides.items()}
        mean_result = attrs.evolve(result, cost=means["cost"])  # type: ignore[arg-type]
        figures = Figures(mean_result, case.colors(), seconds)
        figures.values |= means
        return figures.judge(self.scenario.expect[0])


def _verdict(expectation: Expectation) -> Verdict:
    return Verdict(expectation.holds, expectation.decided, expectation.values_text())


def _costs(scenario: Scenario, seeds: range) -> list[int]:
    costs: list[int] = []
    for seed in seeds:
        trial = Trial(scenario, seed=seed, expect=())
        costs.append(trial.finish().cost)
        if not trial.is_random or (len(costs) == _FEWEST_SEEDS and len(set(costs)) == 1):
            break
    return costs


def _fault_of(crash: PolicyError | None) -> tuple[str, str] | None:
    """Return what tells one crash from another: its exception's type, and where it was raised."""
    if crash is None:
        return None
    cause: BaseException = crash
    # Our own errors only pass a failure on, but for the one that says how the model was broken.
    while isinstance(cause, GrbmError) and not isinstance(cause, IllegalOperationError):
        if cause.__cause__ is None:
            break
        cause = cause.__cause__
    return type(cause).__qualname__, place_of(cause)
