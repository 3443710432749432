"""The search behind every `hunt`: simulated annealing, in tasks that workers can do apart.

A task changes its current input a little, and keeps the change if the score is higher, or only
slightly lower. A `SearchProblem` says what an input is, how it changes and how it scores.
"""

import abc
import math
from collections.abc import Callable, Iterable
from typing import Generic, NamedTuple, TypeVar

import attrs
import numpy as np

from grbm_sim.common.countdown import Countdown
from grbm_sim.model.randomness import Stream
from grbm_sim.policies.policy import Policy
from grbm_sim.scenario.policy_factory import policy_maker
from grbm_sim.scenario.scenario import Scenario

G = TypeVar("G")  # an input, in a form that can be hashed and sorted


SEARCH_SEEDS = 6  # the runs of a random policy behind one score

_SCOUTS = 125  # fresh inputs, the best of which a search starts from


class Candidate(NamedTuple, Generic[G]):
    """An input and its `score`, which is None if the policy crashed on it."""

    genes: G
    score: float | None

    @property
    def rank(self) -> float:
        """The score by which inputs are compared. A crash is as bad as an unbounded ratio."""
        return math.inf if self.score is None else self.score

    @property
    def ends_search(self) -> bool:
        """Whether no input can be better: the policy crashed, or the score is unbounded."""
        return self.score is None or self.score == math.inf


Judge = Callable[[G], Candidate[G]]


def sort_best_first(candidates: Iterable[Candidate[G]]) -> list[Candidate[G]]:
    """Sort by rank. Ties go by the input, so that the order of arrival does not matter."""
    return sorted(candidates, key=lambda each: (each.rank, each.genes), reverse=True)


@attrs.frozen
class Pace:
    """How far a search strays, and how soon it gives up on a start."""

    temperature: float  # the typical loss that is accepted, as a share of the score
    task_size: int  # evaluations
    patience: int  # tasks without gain, after which a search starts afresh


@attrs.frozen
class SearchProblem(abc.ABC, Generic[G]):
    """The inputs on which `scenario`'s policy is set against the optimum, or against `rival`'s."""

    scenario: Scenario
    rival: Scenario | None

    @property
    @abc.abstractmethod
    def pace(self) -> Pace:
        """The settings of the annealing."""

    @abc.abstractmethod
    def judge(self, seeds: range) -> Judge[G]:
        """Return the function that scores an input, with these seeds for the policies."""

    @abc.abstractmethod
    def fresh(self, rng: np.random.Generator, key: tuple[int, int]) -> G:
        """Return a random input, for the task with this `key`."""

    @abc.abstractmethod
    def mutated(self, parent: G, rng: np.random.Generator) -> G:
        """Return an input that differs a little from `parent`."""

    def for_island(self, island: int) -> "SearchProblem[G]":
        """Return the problem as one of the searches that run side by side is to take it."""
        return self

    def makers(self) -> list[Callable[[], Policy]]:
        """Return a function that makes the policy, and one for the rival if there is one."""
        return [policy_maker(each.policy) for each in (self.scenario, self.rival) if each]

    def handicap(self, genes: G) -> float:
        """Return what the score is divided by while choosing a step, though not in the ranking."""
        return 1.0


@attrs.frozen
class SearchTask(Generic[G]):
    """A stretch of annealing. Its `key` alone seeds it, so it does the same on any worker."""

    problem: SearchProblem[G]
    key: tuple[int, int]
    start: Candidate[G] | None
    evaluations: int
    countdown: Countdown


def search(task: SearchTask[G]) -> tuple[Candidate[G] | None, int]:
    """Return the best input that a task saw, and how many it evaluated."""
    _, island = task.key
    problem = task.problem.for_island(island)
    seed = problem.scenario.seed
    rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(Stream.SEARCH, *task.key)))
    judge = problem.judge(range(seed, seed + SEARCH_SEEDS))
    best = current = task.start
    temperature = problem.pace.temperature
    scouting = min(_SCOUTS, task.evaluations // 2) if task.start is None else 0
    for done in range(task.evaluations):
        if task.countdown.passed or (best is not None and best.ends_search):
            return best, done
        if current is None or done < scouting:
            genes = problem.fresh(rng, task.key)
            slack = 0.0
        else:
            genes = problem.mutated(current.genes, rng)
            slack = rng.exponential(temperature)
        candidate = judge(genes)
        if current is None or _is_acceptable(problem, candidate, current, slack):
            current = candidate
        if best is None or candidate.rank >= best.rank:
            best = candidate
    return best, task.evaluations


def _is_acceptable(
    problem: SearchProblem[G], candidate: Candidate[G], current: Candidate[G], slack: float
) -> bool:
    """Tell whether `candidate` falls short of `current` by at most the share `slack`."""
    level = current.rank / problem.handicap(current.genes)
    factor = 1 - slack if level >= 0 else 1 + slack  # a user's score may be negative
    return candidate.rank / problem.handicap(candidate.genes) >= level * factor
