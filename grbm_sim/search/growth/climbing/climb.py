"""One task of the search: a climb from one family to better ones, by small random changes."""

import contextlib
from typing import NamedTuple

import attrs
import numpy as np

from grbm_sim.common.countdown import Countdown
from grbm_sim.model.randomness import Stream
from grbm_sim.search.growth.climbing.estimator import Estimator, SizePair
from grbm_sim.search.growth.families.changes import Changer
from grbm_sim.search.growth.families.family import Family
from grbm_sim.search.growth.length import is_worth_trying
from grbm_sim.search.growth.playing.matchup import Matchup
from grbm_sim.search.growth.playing.player import OutOfTimeError

_NOISE = 1.02  # scores within this factor count as equal, so that a climb can cross a plateau
_RANDOM_STARTS = 60  # from the best of which a climb begins. Most random families lead nowhere.
_PATIENCE = 80  # families in a row with no gain, after which a new climb is more promising
_MOST_DRAWS = 200  # after so many useless changes in a row, a climb has nowhere to go


class Scored(NamedTuple):
    """A family and its score."""

    score: float
    family: Family


@attrs.frozen(kw_only=True)
class Climb:
    """A climb that is yet to be done. Its `number` seeds it, so it is the same on any worker.

    It goes from `start`, or else from the best of some random families, and scores at the two
    `sizes`. It tries at most `evaluations` families, for at most `seconds`, and never past
    `countdown`.
    """

    matchup: Matchup
    sizes: SizePair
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
        return Estimator(task.matchup, task.countdown).score(family, task.sizes)

    try:
        return Scored(task.matchup.watch(work), family)
    except OutOfTimeError:
        return None


class _Climber:
    """A climb under way, with its `best` family so far and the number that it has `tried`."""

    def __init__(self, task: Climb) -> None:
        self.best = task.start
        self.tried = 0
        self._task = task
        self._seen = set() if task.start is None else {task.start.family}
        seed = task.matchup.scenario.seed
        entropy = np.random.SeedSequence(seed, spawn_key=(Stream.SEARCH, task.number))
        self._changer = Changer(task.matchup.axis, np.random.default_rng(entropy))
        self._estimator = Estimator(task.matchup, task.countdown)

    def run(self) -> None:
        """Try changes of the current family, and go on from each that is as good as the best."""
        task = self._task
        own_time = Countdown(task.seconds)
        current = None if task.start is None else task.start.family
        give_up_at = _PATIENCE
        while self.tried < min(task.evaluations, give_up_at) and not own_time.passed:
            is_choosing_start = task.start is None and self.tried < _RANDOM_STARTS
            family = self._draw(None if is_choosing_start else current)
            if family is None:
                return
            best = 0 if self.best is None else self.best.score
            bar = best / _NOISE
            record = best * _NOISE
            score = self._estimator.score(family, task.sizes, bar=bar, record=record)
            self.tried += 1
            if score >= bar:
                current = family
            if score > record:
                self.best = Scored(score, family)
                give_up_at = self.tried + _PATIENCE

    def _draw(self, current: Family | None) -> Family | None:
        """Return a family that is new and worth trying, or None if there seems to be none."""
        for _ in range(_MOST_DRAWS):
            family = self._changer.make() if current is None else self._changer.change(current)
            if family not in self._seen:
                self._seen.add(family)
                if is_worth_trying(family, self._task.matchup.axis):
                    return family
        return None
