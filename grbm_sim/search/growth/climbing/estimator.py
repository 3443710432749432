"""Quick estimates of a family's ratio. They only steer the search, and are never reported.

Each side plays only the prefix and the first laps, and is taken to pay for each further lap what it
paid in the later half of those. What the policy paid before that does not count, so a cost that is
paid once earns nothing.
"""

import functools
import math
from collections.abc import Callable, Iterator

import attrs

from grbm_sim.common.countdown import Countdown
from grbm_sim.common.errors import PolicyError
from grbm_sim.policies.policy import Policy
from grbm_sim.search.growth.families.family import (
    Family,
    Member,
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

_POLICY_FILLS = 3  # a policy's first laps have the items to fill the buffer so often
_SCHEDULE_FILLS = 10  # and a schedule's, which must outweigh a clogged buffer
_SCHEDULE_LAPS = 8  # the fewest, so that its small piles have time to grow


@attrs.frozen
class Care:
    """How sure an estimate must be.

    Attributes:
        operations: A cost per lap is believed if it rests on so many.
        doublings: It is believed anyway once its first laps have been doubled so often.
        slack: An early estimate may be this share of what it must be, and still be pursued.
    """

    operations: int
    doublings: int
    slack: float


@attrs.frozen
class _Sample:
    """A side's `costs` for the prefix and the first `laps`."""

    laps: int
    costs: Costs

    def extend(self, laps: int, extra: float = 0) -> float:
        """Return what so many laps cost at the late pace, if the half had cost `extra` more."""
        return max(0, self.costs.late + extra) * laps / (self.laps // 2)

    def forecast(self, laps: int, extra: float) -> float:
        """Return the cost after so many laps in all."""
        return self.costs.whole + self.extend(max(0, laps - self.laps), extra)


_Side = Callable[[int], int]  # gives the cost of the prefix and so many laps, which only go up


@attrs.frozen(kw_only=True)
class _Plan:
    """How far to look at a side: at the `first` laps, then at twice as many, and so on.

    That ends with a window that has the `fewest` laps, and the `operations` or `enough` laps.
    """

    first: int
    fewest: int
    operations: int
    enough: int

    def widen(self, cost_of: _Side, most: int) -> Iterator[_Sample]:
        """Yield ever longer samples, of at most `most` laps."""
        laps = 2 * max(1, min(self.first + 1, most) // 2)
        half = cost_of(laps // 2)
        while True:
            costs = Costs(half, whole=cost_of(laps))
            yield _Sample(laps, costs)
            is_believed = costs.late >= self.operations or laps >= self.enough
            if (is_believed and laps >= self.fewest) or 2 * laps > most:
                return
            half = costs.whole
            laps *= 2


def _plan_policy(member: Member, size: int, care: Care, *, is_long: bool) -> _Plan:
    # The first half of the first window should fill the buffer, unless the prefix has done that.
    places = member.model.places
    room = places - member.prefix.items
    first = _count_laps(member, max(places // 2 + 1, _POLICY_FILLS * room))
    turn = member.laps_per_turn()
    if not is_long:
        enough = max(2, _count_laps(member, _POLICY_FILLS * places)) * 2**care.doublings
        return _Plan(first=first, fewest=2 * turn, operations=care.operations, enough=enough)
    # What is paid once tends to be paid within about b operations, or b² items, or as many items
    # as the prefix has.
    fewest = max(4 * turn, _count_laps(member, 4 * member.prefix.items))
    enough = _count_laps(member, 3 * size**2)
    return _Plan(first=first, fewest=fewest, operations=2 * size, enough=enough)


def _plan_schedule(member: Member, size: int, care: Care, *, is_long: bool) -> _Plan:
    first = max(_SCHEDULE_LAPS, _count_laps(member, _SCHEDULE_FILLS * member.model.places))
    fewest = max(2 * first, 4 * member.laps_per_turn())
    operations = care.operations
    enough = first * 2**care.doublings
    if is_long:
        operations = max(operations, size)
        enough *= 4
    return _Plan(first=first, fewest=fewest, operations=operations, enough=enough)


def _count_laps(member: Member, items: int) -> int:
    """Return the laps that have so many items."""
    return math.ceil(items / member.lap.items)


class Estimator:
    """Estimates ratios in a matchup, with one seed for the policies and within a time limit.

    Attributes:
        axis: The size that grows.
        plays_each_item: Whether a policy has turned out to need to hear of every item.
    """

    def __init__(self, matchup: Matchup, countdown: Countdown) -> None:
        self.axis = matchup.axis
        self.plays_each_item = False
        self._seed = matchup.scenario.seed
        self._countdown = countdown
        self._make_policy = prepare_policy(matchup.scenario)
        self._make_rival = None if matchup.rival is None else prepare_policy(matchup.rival)

    def estimate(
        self, family: Family, size: int, care: Care, bar: float = 0, *, is_long: bool = False
    ) -> float:
        """Return about the ratio of the family's longest run, less the costs that are paid once.

        It stops at the first sign that the ratio is below `bar`. If `is_long`, both sides play
        many more laps.

        Raises:
            CrashError: The hunted policy has failed.
            OutOfTimeError: The time is up.
        """
        if self._countdown.passed:
            raise OutOfTimeError
        member = Member(family, self.axis.at(size))
        if not member.lap.items:
            return 0
        most_laps = find_most_laps(family, self.axis)
        laps = value_of(spell_laps(family, self.axis, most_laps), member.model)
        plan = _plan_policy(member, size, care, is_long=is_long)

        # A short window may be off by one operation. Here each side is given that in our favor.
        others = self._look_at_other(member, size, care, laps, is_long=is_long)
        other = next(others)
        needed = care.slack * bar * other.forecast(laps, extra=-1)
        try:
            for window in plan.widen(self._start(self._make_policy, member), laps):
                if window.extend(laps, extra=1) < needed:
                    return window.extend(laps) / other.forecast(laps, extra=1)
        except PolicyError as error:
            text = spell_family(family, self.axis, most_laps)
            raise CrashError(str(error), text, size, self._seed) from error

        # And here the other side is charged one more, so that no luck passes for a cost of 0.
        *_, other = other, *others
        return window.extend(laps) / other.forecast(laps, extra=1)

    def _look_at_other(
        self, member: Member, size: int, care: Care, laps: int, *, is_long: bool
    ) -> Iterator[_Sample]:
        """Yield ever longer windows of a schedule, or of the rival."""
        if self._make_rival is None:
            look = functools.partial(_look_at_schedule, member)
            yield from _plan_schedule(member, size, care, is_long=is_long).widen(look, laps)
        else:
            plan = _plan_policy(member, size, care, is_long=is_long)
            with blame_rival():
                yield from plan.widen(self._start(self._make_rival, member), laps)

    def _start(self, make: Callable[[], Policy], member: Member) -> _Side:
        """Start a run. Return a function that plays on to so many laps, and gives their window."""
        player = Player(make(), member.model, self._seed, lambda _: self._countdown.passed)
        self.plays_each_item |= not player.skips
        played = 0

        def look(laps: int) -> int:
            nonlocal played
            runs = member.runs(laps)
            cost = player.feed(runs[played:])
            played = len(runs)
            return cost

        return look


def _look_at_schedule(member: Member, laps: int) -> int:
    return find_schedule(member.runs(laps), member.model).cost
