"""The search behind every `hunt`: simulated annealing, in tasks that workers can do apart.

A task changes its current input a little, and keeps the change if the score is higher, or only
slightly lower. A `SearchProblem` says what an input is, how it changes and how it scores.
"""

import abc
import math
from collections.abc import Callable
from typing import Generic, TypeVar

import attrs
import numpy as np

from grbm_sim.common.countdown import Countdown
from grbm_sim.model.randomness import Stream
from grbm_sim.policies.policy import Policy
from grbm_sim.scenario.policy_factory import policy_maker
from grbm_sim.scenario.scenario import Scenario

G = TypeVar("G")  # an input, in a form that can be hashed and sorted

# Scores an input, with infinity for a crash. The second argument is the least score of interest:
# for an input that falls short of it, any lower number will do.
Judge = Callable[[G, float], float]

SEARCH_SEEDS = 6  # the runs of a random policy behind one score

_SCOUTS = 125  # fresh inputs, the best of which a search starts from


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
    start: tuple[float, G] | None
    evaluations: int
    countdown: Countdown


def search(task: SearchTask[G]) -> tuple[tuple[float, G] | None, int]:
    """Return the best input that a task saw with its score, and how many it evaluated."""
    _, island = task.key
    problem = task.problem.for_island(island)
    seed = problem.scenario.seed
    rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(Stream.SEARCH, *task.key)))
    score = problem.judge(range(seed, seed + SEARCH_SEEDS))
    best = current = task.start
    temperature = problem.pace.temperature
    scouting = min(_SCOUTS, task.evaluations // 2) if task.start is None else 0
    for done in range(task.evaluations):
        if task.countdown.passed or (best is not None and best[0] == math.inf):
            return best, done
        if current is None or done < scouting:
            genes, slack = problem.fresh(rng, task.key), 0.0
        else:
            genes, slack = problem.mutated(current[1], rng), rng.exponential(temperature)
        bar = -math.inf
        if current is not None:
            level = current[0] / problem.handicap(current[1])
            bar = level * (1 - slack if level >= 0 else 1 + slack)  # a user's score may be negative
        handicap = problem.handicap(genes)
        candidate = (score(genes, bar * handicap), genes)
        if candidate[0] / handicap >= bar:
            current = candidate
        if best is None or candidate[0] >= best[0]:
            best = candidate
    return best, task.evaluations
