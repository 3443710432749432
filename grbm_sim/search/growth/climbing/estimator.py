"""Scores of families, from quick estimates of their ratios. They steer the search, and no more.

Each side plays only the prefix and the first laps, and is taken to pay for each further lap what it
paid in the later half of those. What the policy paid before that does not count, so a cost that is
paid once earns nothing.
"""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import attrs

from grbm_sim.common.countdown import Countdown
from grbm_sim.common.errors import PolicyError
from grbm_sim.common.limits import MAX_SEED
from grbm_sim.policies.policy import Policy
from grbm_sim.search.growth.families.family import (
    ENOUGH_LAPS,
    Family,
    Member,
    Part,
    spell_family,
    spell_laps,
    value_of,
)
from grbm_sim.search.growth.length import find_most_laps
from grbm_sim.search.growth.playing.matchup import (
    Costs,
    CrashError,
    Matchup,
    blame_rival,
    prepare_policy,
)
from grbm_sim.search.growth.playing.player import OutOfTimeError, Player
from grbm_sim.search.growth.playing.schedules import find_schedule
from grbm_sim.search.growth.result import LEAST_LATE_COST

# Shares of the score, which decide between families of about the same ratio.
_TERM_CHARGE = 0.015  # for each term, so that the family stays readable
_LENGTH_CHARGE = 0.007  # for each doubling of a lap's items and of the prefix's, so it stays quick
# A ratio that rises by less than this factor between the two sizes is flat. Such families are easy
# to find, and without their charge they crowd out those that grow.
_LEAST_RISE = 1.25
_FLAT_CHARGE = 0.25

# The fewest items in a sample, for each of the k + b places.
_POLICY_ITEMS = 3  # its first half then fills the buffer
_SCHEDULE_ITEMS = 20  # it then pays a schedule to clear a clogged buffer

# A quick estimate ends with a later half of this cost, or after so much work for each place.
_QUICK_COST = 20
_QUICK_WORK = 12
# A thorough one must outlast what is paid once, which tends to end within about b operations or
# b² items. It ends with a later half that costs so many times the size, or after so many squares.
_THOROUGH_COST = 2
_THOROUGH_WORK = 3

# For a random policy. They end with the scenario's seed, and the table uses those after it.
_SEEDS_FOR_A_RECORD = 4

_Side = Callable[[int], int]  # gives the cost of the prefix and so many laps, which only go up


class SizePair(NamedTuple):
    """Two sizes to score at. From one to the other, a ratio may grow as the size to the `power`.

    A larger leap is likely an accident of the large size, and counts only that far. So most
    families can be turned down after a run at the small size.
    """

    small: int
    large: int
    power: float


@attrs.frozen
class _Sample:
    """A side's `costs` for the prefix and the first `laps`."""

    laps: int
    costs: Costs

    @property
    def pace(self) -> float:
        """The cost of a lap in the later half."""
        return self.costs.late / (self.laps / 2)

    def forecast(self, laps: int) -> float:
        """Return the cost after so many laps in all."""
        return self.costs.whole + self.pace * max(0, laps - self.laps)


class Estimator:
    """Scores families in a matchup, within a time limit.

    Its methods raise `CrashError` if the hunted policy fails, and `OutOfTimeError`.
    """

    def __init__(self, matchup: Matchup, countdown: Countdown) -> None:
        self._axis = matchup.axis
        seed = matchup.scenario.seed
        self._seeds = [(seed - earlier) % (MAX_SEED + 1) for earlier in range(_SEEDS_FOR_A_RECORD)]
        self._has_drawn = False  # whether a policy has drawn a random number so far
        self._countdown = countdown
        self._make_policy = prepare_policy(matchup.scenario)
        self._make_rival = None if matchup.rival is None else prepare_policy(matchup.rival)

    def score(self, family: Family, sizes: SizePair, *, bar: float = 0, record: float = 0) -> float:
        """Return about the ratio at the larger of two sizes, less the charges.

        For a family that falls short of `bar`, the result is some number below that. A score that
        reaches `record` rests on a thorough estimate.
        """
        small, large, power = sizes
        charge = self._find_charge(family)
        least = bar * charge
        leap = math.pow(large / small, power)
        at_small = self.estimate(family, small, least / leap)
        if leap * at_small < least or not at_small:
            return leap * at_small / charge

        def score_with(at_large: float) -> float:
            is_flat = at_large < _LEAST_RISE * at_small
            return min(at_large, leap * at_small) / (charge + _FLAT_CHARGE * is_flat)

        score = score_with(self.estimate(family, large, least))
        if score < record:
            return score

        # Among many families, some suit the draws of one seed. So a random policy's score is the
        # least under a few. If two seeds give the same, its draws do not matter here.
        scores: list[float] = []
        for seed in self._seeds:
            at_large = self.estimate(family, large, least, is_thorough=True, seed=seed)
            scores.append(score_with(at_large))
            if not self._has_drawn or scores[-1] < record or len(set(scores)) < len(scores):
                break
        return min(scores)

    def _find_charge(self, family: Family) -> float:
        model = self._axis.usual
        parts = (Part.of(family.prefix, model), Part.of(family.cycle, model))
        doublings = sum(math.log2(max(1, part.items / model.places)) for part in parts)
        return 1 + _TERM_CHARGE * len(family.terms()) + _LENGTH_CHARGE * doublings

    def estimate(
        self,
        family: Family,
        size: int,
        bar: float = 0,
        *,
        is_thorough: bool = False,
        seed: int | None = None,
    ) -> float:
        """Return about the ratio of the family's longest run, less what the policy pays once.

        It stops at the first sign that the ratio is below `bar`. The `seed` is by default the
        scenario's.
        """
        if self._countdown.passed:
            raise OutOfTimeError
        if seed is None:
            seed = self._seeds[0]
        member = Member(family, self._axis.at(size))
        if not member.lap.items:
            return 0
        most_laps = find_most_laps(family, self._axis)
        longest = value_of(spell_laps(family, self._axis, most_laps), member.model)
        against = self._sample_other_side(member, longest, is_thorough, seed).forecast(longest)
        try:
            for sample in self._sample_policy(self._make_policy, member, longest, seed):
                ratio = sample.pace * longest / against
                if ratio < bar:
                    break
                is_past_start = not is_thorough or _outlasts_start(sample, member, ratio)
                if is_past_start and self._is_enough(sample, member, member.lap.items, is_thorough):
                    break
        except PolicyError as error:
            text = spell_family(family, self._axis, most_laps)
            raise CrashError(str(error), text, size, seed) from error
        return ratio

    def _is_enough(self, sample: _Sample, member: Member, lap_work: int, is_thorough: bool) -> bool:
        """Tell whether a sample is long enough for its pace to be believed.

        `lap_work` is what a side's time goes with: a lap's items, or for a schedule its runs.
        """
        if is_thorough:
            size = self._axis.size_of(member.model)
            turns, cost, work = 2, _THOROUGH_COST * size, _THOROUGH_WORK * size**2
        else:
            turns, cost, work = 1, _QUICK_COST, _QUICK_WORK * member.model.places
        if sample.laps / 2 < turns * member.laps_per_turn():
            return False
        return sample.costs.late >= cost or sample.laps * lap_work >= work

    def _sample_other_side(
        self, member: Member, longest: int, is_thorough: bool, seed: int
    ) -> _Sample:
        """Return a sample of the rival, or of a schedule."""

        def cost_of_schedule(laps: int) -> int:
            return find_schedule(member.runs(laps), member.model).cost

        if self._make_rival is None:
            first = max(ENOUGH_LAPS, _count_laps(member, _SCHEDULE_ITEMS))
            samples = _sample_side(cost_of_schedule, first, longest)
            lap_work = member.lap.runs
        else:
            samples = self._sample_policy(self._make_rival, member, longest, seed)
            lap_work = member.lap.items
        with blame_rival():
            for sample in samples:
                if self._is_enough(sample, member, lap_work, is_thorough):
                    break
        return sample

    def _sample_policy(
        self, make: Callable[[], Policy], member: Member, longest: int, seed: int
    ) -> Iterator[_Sample]:
        player = Player(make(), member.model, seed, lambda _: self._countdown.passed)
        played = 0

        def play_on(laps: int) -> int:
            nonlocal played
            runs = member.runs(laps)
            cost = player.feed(runs[played:])
            played = len(runs)
            self._has_drawn |= player.machine.is_random()
            return cost

        yield from _sample_side(play_on, _count_laps(member, _POLICY_ITEMS), longest)


def _outlasts_start(sample: _Sample, member: Member, ratio: float) -> bool:
    """Tell whether a policy's sample is too long for its `ratio` to come from how the run began.

    A policy may remember the prefix for about as long as that lasted. And a high ratio needs a high
    cost behind it, or else a few unlucky draws would count as if they went on forever.
    """
    items_in_half = sample.laps / 2 * member.lap.items
    return items_in_half >= member.prefix.items and sample.costs.late >= LEAST_LATE_COST * ratio


def _count_laps(member: Member, items_a_place: int) -> int:
    """Return the laps that have so many items for each of the k + b places."""
    return math.ceil(items_a_place * member.model.places / member.lap.items)


def _sample_side(cost_of: _Side, first: int, longest: int) -> Iterator[_Sample]:
    """Yield samples of about `first` laps, then of twice as many, and so on up to `longest`."""
    laps = math.ceil(min(first, longest) / 2)
    cost = cost_of(laps)
    while True:
        laps *= 2
        costs = Costs(half=cost, whole=cost_of(laps))
        yield _Sample(laps, costs)
        if 2 * laps > longest:
            return
        cost = costs.whole
