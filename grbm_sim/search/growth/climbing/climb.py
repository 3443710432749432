"""One task of the search: a climb from one family to better ones, by small random changes."""

import contextlib
import functools
from collections.abc import Callable
from typing import NamedTuple

import attrs
import numpy as np

from grbm_sim.common.countdown import Countdown
from grbm_sim.model.randomness import Stream
from grbm_sim.search.growth.climbing.estimator import Estimator
from grbm_sim.search.growth.climbing.score import Sizes, score_family
from grbm_sim.search.growth.families.changes import Changer
from grbm_sim.search.growth.families.family import Family
from grbm_sim.search.growth.length import count_fills, is_worth_trying
from grbm_sim.search.growth.playing.matchup import Matchup
from grbm_sim.search.growth.playing.player import OutOfTimeError

_SCOUTS = 60  # random families, from the best of which a climb with no start begins
_PATIENCE = 80  # families in a row that bring no gain, after which a climb ends
_GAIN = 1.02  # what counts as one
_LOSS = 0.98  # a step may go down to this share of the climb's best score
_SHORT_LAP = 10  # its items, for each of the k + b places
_MOST_DRAWS = 200  # in search of a family that is new and worth trying


class Scored(NamedTuple):
    """A family and its score."""

    score: float
    family: Family


@attrs.frozen(kw_only=True)
class Climb:
    """A climb that is yet to be done. Its `number` seeds it, so it is the same on any worker.

    It tries at most `evaluations` families, for at most `seconds`, and never past `countdown`.
    """

    matchup: Matchup
    sizes: Sizes
    number: int
    start: Scored | None
    evaluations: int
    seconds: float
    countdown: Countdown


def climb(task: Climb) -> tuple[Scored | None, int]:
    """Return the best family of a climb, and how many it has tried. Raises `CrashError`."""

    def work() -> tuple[Scored | None, int]:
        climber = _Climber(task)
        with contextlib.suppress(OutOfTimeError):
            climber.run()
        return climber.best, climber.tried

    return task.matchup.watch(work)


def rescore(task: Climb) -> Scored | None:
    """Return a task's start with its score at the task's sizes, or None if the time runs out."""
    assert task.start is not None
    family = task.start.family

    def work() -> float:
        return score_family(family, Estimator(task.matchup, task.countdown), task.sizes)

    try:
        return Scored(task.matchup.watch(work), family)
    except OutOfTimeError:
        return None


class _Climber:
    def __init__(self, task: Climb) -> None:
        self.best = task.start
        self.tried = 0
        self._task = task
        self._slice = Countdown(task.seconds)
        self._seen: set[Family] = set()
        scenario = task.matchup.scenario
        entropy = np.random.SeedSequence(scenario.seed, spawn_key=(Stream.SEARCH, task.number))
        self._changer = Changer(task.matchup.axis, np.random.default_rng(entropy))
        self._estimator = Estimator(task.matchup, task.countdown)

    def run(self) -> None:
        if self.best is None:
            for _ in range(_SCOUTS):
                if family := self._draw(self._changer.make):
                    self._try(family)
        if self.best is not None:
            self._ascend(self.best)

    def _ascend(self, start: Scored) -> None:
        current = start.family
        self._seen.add(current)
        idle = 0
        while idle < _PATIENCE:
            family = self._draw(functools.partial(self._changer.change, current))
            if family is None:
                return
            best = self.best
            if self._try(family) >= self._bar():
                current = family
            idle = idle + 1 if self.best is best else 0

    def _bar(self) -> float:
        return 0 if self.best is None else _LOSS * self.best.score

    def _draw(self, make: Callable[[], Family]) -> Family | None:
        """Return a family to try next, or None if the climb must end."""
        if self.tried >= self._task.evaluations or (self.tried and self._slice.passed):
            return None
        for _ in range(_MOST_DRAWS):
            family = make()
            if family not in self._seen:
                self._seen.add(family)
                if self._is_affordable(family):
                    return family
        return None

    def _is_affordable(self, family: Family) -> bool:
        """Tell whether a family is short enough for this climb.

        Long runs take a policy that hears of every item ten times as long or more. So every other
        climb then keeps to short laps, and gets far more of them tried.
        """
        axis = self._estimator.axis
        if not is_worth_trying(family, axis):
            return False
        if not self._estimator.plays_each_item or self._task.number % 2:
            return True
        reached = 0 if self.best is None else count_fills(self.best.family, axis)
        return count_fills(family, axis) <= max(_SHORT_LAP, reached)

    def _try(self, family: Family) -> float:
        """Return a family's score, and keep the family if it is the best."""
        record = 0 if self.best is None else _GAIN * self.best.score
        sizes = self._task.sizes
        score = score_family(family, self._estimator, sizes, bar=self._bar(), confirm_from=record)
        self.tried += 1
        if self.best is None or score > record:
            self.best = Scored(score, family)
        return score
