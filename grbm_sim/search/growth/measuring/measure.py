"""One row of the table: whole runs of a family at one size, beside a schedule that is replayed."""

import contextlib
import math
import statistics
from collections.abc import Callable
from typing import Any

import attrs

from grbm_sim.common.countdown import Countdown
from grbm_sim.common.errors import CRASHES, InputError, PolicyError
from grbm_sim.common.json_data import json_data
from grbm_sim.common.limits import MAX_SEED
from grbm_sim.engine.machine import Machine
from grbm_sim.experiments.intervals import estimate
from grbm_sim.model.problem import Model
from grbm_sim.runner.figures import MOST_ITEMS
from grbm_sim.runner.repeatability import repeat_warnings
from grbm_sim.scenario.scenario import Scenario
from grbm_sim.search.growth.families.runs import Runs, read_runs
from grbm_sim.search.growth.playing.matchup import (
    Costs,
    CrashError,
    Matchup,
    blame_rival,
    prepare_policy,
)
from grbm_sim.search.growth.playing.player import OutOfTimeError, Player
from grbm_sim.search.growth.playing.schedules import find_schedule, replay
from grbm_sim.search.growth.result import LEAST_LATE_COST, Size

SEEDS_A_ROW = 10  # for a random policy. They follow the scenario's seed, which the search has used.

_FEWEST_SEEDS = 2  # that are run even if the time is up, as an interval needs them
_ITEMS_TO_REPEAT = 4000  # on which a policy is tested for whether it repeats itself
_REPETITIONS = 5  # the runs whose time that takes
_READING_SHARE = 0.25  # of a row's time, for reading the family's text


@attrs.frozen
class Row:
    """A `Size`, and what else its measurement has shown.

    Attributes:
        size: The figures.
        claim: A condition that holds on the family at this size under the scenario's seed, and
            that `run` can decide. It is None for a run that was cut short.
        repeats: False if a second run under the same seed went otherwise.
    """

    size: Size
    claim: str | None
    repeats: bool


@attrs.frozen(kw_only=True)
class _Play:
    """A policy's run on the first `items`."""

    items: int
    costs: Costs
    is_random: bool
    stats: dict[str, Any]


def measure(family: str, matchup: Matchup, size: int, seconds: float = math.inf) -> Row:
    """Measure a family at one size. Raises `CrashError` if the policy fails.

    If that would take more than `seconds`, it measures the first items only.
    """
    countdown = Countdown(seconds)
    letter = matchup.axis.letter
    runs, is_whole = read_runs(family, matchup.axis.at(size), Countdown(_READING_SHARE * seconds))
    if not len(runs):
        raise InputError(
            f"the family has no items at {letter} = {size:,}. "
            f"Keep a count above 0, as in max({letter}/8, 1)."
        )
    measurement = _Measurement(family, matchup, size, runs, countdown)
    first = measurement.play_first()
    repeats = measurement.is_repeated()
    figures, claim = measurement.compare(first, use_seeds=repeats)
    if is_whole and first.items == runs.items:
        return Row(figures, claim, repeats)
    figures = attrs.evolve(figures, late_ratio=None, late_cost=None, late_against=None)
    return Row(figures, claim=None, repeats=repeats)


class _Measurement:
    """The runs behind one row. After `play_first`, all are on the items that it had time for."""

    def __init__(
        self, family: str, matchup: Matchup, size: int, runs: Runs, countdown: Countdown
    ) -> None:
        self._family = family
        self._matchup = matchup
        self._size = size
        self._model = matchup.axis.at(size)
        self._runs = runs
        self._countdown = countdown
        self._seed = matchup.scenario.seed
        self._tests_repeats = size <= matchup.axis.sizes[0]  # where runs are quickest
        self._rival_first: _Play | None = None

    def play_first(self) -> _Play:
        """Run each side under the scenario's seed, and return the hunted policy's run."""
        first = self._play_policy(self._seed, self._allot_time(is_random=False))
        self._cut_to(first.items)
        if self._matchup.rival is None:
            return first
        self._rival_first = self._play_rival(self._seed, self._allot_time(first.is_random))
        if self._rival_first.items < first.items:
            self._cut_to(self._rival_first.items)
            first = self._play_policy(self._seed, _never_late)
        return first

    def _allot_time(self, is_random: bool) -> Callable[[Machine], bool]:
        """Return a test for whether a first run must end, to leave time for the other runs."""
        clock = Countdown(self._countdown.left)
        sides = 1 if self._matchup.rival is None else 2

        def is_late(machine: Machine) -> bool:
            seeds = 1 + SEEDS_A_ROW if is_random or machine.is_random() else 1
            repetitions = _REPETITIONS if self._tests_repeats else 0
            runs = sides * (seeds + repetitions) + 1  # the schedule takes as long as one more
            return clock.elapsed * runs > clock.seconds

        return is_late if clock.seconds < math.inf else _never_late

    def _cut_to(self, items: int) -> None:
        if items < self._runs.items:
            self._runs, _ = self._runs.split(items)

    def _is_late(self, _: Machine) -> bool:
        return self._countdown.passed

    def is_repeated(self) -> bool:
        """Tell whether each side does the same in a few more runs on the first items."""
        if not self._tests_repeats:
            return True
        runs, _ = self._runs.split(_ITEMS_TO_REPEAT)
        items = [color for color, count in runs for _ in range(count)]
        sides = filter(None, (self._matchup.scenario, self._matchup.rival))
        model = attrs.asdict(self._model)
        scenarios = [attrs.evolve(side, **model, against=None) for side in sides]
        return self._matchup.watch(lambda: not any(repeat_warnings(s, items) for s in scenarios))

    def compare(self, first: _Play, *, use_seeds: bool) -> tuple[Size, str]:
        """Return the figures, and a claim about the run under the scenario's seed."""
        rival = self._rival_first
        is_random = first.is_random or (rival is not None and rival.is_random)
        sample = self._play_fresh_seeds() if is_random and use_seeds else [(first, rival)]
        ours = [play.costs for play, _ in sample]
        claim = f"cost >= {first.costs.whole}"
        if rival is not None:
            theirs = [play.costs for _, play in sample if play is not None]
        else:
            scheduled = self._replay_schedule()
            if first.items <= MOST_ITEMS:  # rounded down, and to below an exact quotient
                claim = f"ratio >= {(first.costs.whole * 1000 - 1) // scheduled.whole / 1000}"
            # Each of the policy's runs is a schedule too.
            half = min(costs.half for costs in (scheduled, *ours))
            whole = min(costs.whole for costs in (scheduled, *ours))
            theirs = [Costs(half, whole)] * len(ours)
        return _summarize(self._model, first, ours, theirs), claim

    def _play_fresh_seeds(self) -> list[tuple[_Play, _Play | None]]:
        """Run both sides under seeds that the search has not used, while there is time."""
        sample: list[tuple[_Play, _Play | None]] = []
        for number in range(SEEDS_A_ROW):
            seed = (self._seed + 1 + number) % (MAX_SEED + 1)
            is_late = _never_late if number < _FEWEST_SEEDS else self._is_late
            ours = self._play_policy(seed, is_late)
            theirs = None if self._matchup.rival is None else self._play_rival(seed, is_late)
            if min(ours.items, (theirs or ours).items) < self._runs.items:
                break
            sample.append((ours, theirs))
        return sample

    def _replay_schedule(self) -> Costs:
        early, _ = self._runs.split(self._runs.items // 2)
        half = find_schedule(early, self._model, self._countdown).cost if len(early) else 0
        schedule = find_schedule(self._runs, self._model, self._countdown)
        return Costs(half, whole=replay(schedule, self._runs, self._model))

    def _play_policy(self, seed: int, is_late: Callable[[Machine], bool]) -> _Play:
        try:
            return self._play(self._matchup.scenario, seed, is_late)
        except PolicyError as error:
            raise CrashError(str(error), self._family, self._size, seed) from error

    def _play_rival(self, seed: int, is_late: Callable[[Machine], bool]) -> _Play:
        assert self._matchup.rival is not None
        with blame_rival():
            return self._play(self._matchup.rival, seed, is_late)

    def _play(self, side: Scenario, seed: int, is_late: Callable[[Machine], bool]) -> _Play:
        early, late = self._runs.split(self._runs.items // 2)

        def work() -> _Play:
            player = Player(prepare_policy(side)(), self._model, seed, is_late)
            half = 0
            with contextlib.suppress(OutOfTimeError):
                half = player.feed(early)
                player.feed(late)
            return _Play(
                items=player.machine.state.step,
                costs=Costs(half, whole=player.machine.play(())),
                is_random=player.machine.is_random(),
                stats=_read_stats(player.machine),
            )

        return self._matchup.watch(work)


def _never_late(_: Machine) -> bool:
    return False


def _read_stats(machine: Machine) -> dict[str, Any]:
    try:
        stats: dict[str, Any] = json_data(dict(machine.hooks.stats()))
    except CRASHES as error:
        machine.raise_explained(error)
    return stats


def _summarize(model: Model, first: _Play, ours: list[Costs], theirs: list[Costs]) -> Size:
    """Return the figures of both sides' costs, which are paired by seed."""
    cost = statistics.mean(each.whole for each in ours)
    against = statistics.mean(each.whole for each in theirs)
    ratio = cost / against
    late_cost = statistics.mean(each.late for each in ours)
    late_against = statistics.mean(each.late for each in theirs)
    size = Size(
        servers=model.servers,
        buffer=model.buffer,
        items=first.items,
        cost=cost,
        against=against,
        ratio=ratio,
        stats=first.stats,
        late_cost=late_cost,
        late_against=late_against,
        late_ratio=_divide_late(late_cost, late_against),
    )
    if len(ours) == 1:
        return size
    # The usual interval for a ratio of two means. Against a schedule, it is that of the mean cost.
    pairs = zip(ours, theirs, strict=True)
    spread = estimate([ratio + (our.whole - ratio * their.whole) / against for our, their in pairs])
    # With costs that vary widely, that may reach below all that a ratio can be.
    least = min(1, min(our.whole for our in ours) / max(their.whole for their in theirs))
    low = max(spread.low, least)
    return attrs.evolve(size, seeds=len(ours), ratio_low=low, ratio_high=spread.high)


def _divide_late(cost: float, against: float) -> float | None:
    """Return the late ratio, or None if it would be mere chance."""
    if cost == against:
        return 1.0
    if cost > against and against < LEAST_LATE_COST:
        return None
    return cost / against
