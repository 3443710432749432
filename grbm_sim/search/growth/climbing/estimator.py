"""Quick estimates of a family's ratio. They only steer the search, and are never reported.

Each side plays only the prefix and the first laps, and is taken to pay for each further lap what it
paid in the later half of those. What the policy paid before that does not count, so a cost that is
paid once earns nothing.
"""

import functools
import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import attrs

from grbm_sim.common.countdown import Countdown
from grbm_sim.common.errors import PolicyError
from grbm_sim.policies.policy import Policy
from grbm_sim.search.growth.families.family import Family, Member, spell_laps, value_of
from grbm_sim.search.growth.length import find_most_laps
from grbm_sim.search.growth.playing.matchup import CrashError, Matchup, blame_rival, prepare_policy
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


class _Window(NamedTuple):
    """A side's cost after `laps` laps, and what it `paid` for the later half of them.

    Both include the drain, so that a pile is paid for even while it is left to wait.
    """

    laps: int
    cost: int
    paid: int

    def extend(self, laps: int, extra: float = 0) -> float:
        """Return what so many laps cost at this pace, if the half had cost `extra` more."""
        return max(0, self.paid + extra) * laps / (self.laps // 2)

    def forecast(self, laps: int, extra: float) -> float:
        """Return the cost after so many laps in all."""
        return self.cost + self.extend(max(0, laps - self.laps), extra)


_Look = Callable[[int], _Window]  # gives a side's window for an even number of laps


@attrs.frozen(kw_only=True)
class _Plan:
    """How far to look at a side: at the `first` laps, then at twice as many, and so on.

    That ends with a window that has the `fewest` laps, and the `operations` or `enough` laps.
    """

    first: int
    fewest: int
    operations: int
    enough: int

    def widen(self, look: _Look, most: int) -> Iterator[_Window]:
        """Yield ever longer windows, of at most `most` laps."""
        laps = 2 * max(1, min(self.first + 1, most) // 2)
        while True:
            window = look(laps)
            yield window
            is_believed = window.paid >= self.operations or laps >= self.enough
            if (is_believed and laps >= self.fewest) or 2 * laps > most:
                return
            laps *= 2


def _plan_policy(member: Member, care: Care, *, is_long: bool) -> _Plan:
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
    buffer = member.model.buffer
    fewest = max(4 * turn, _count_laps(member, 4 * member.prefix.items))
    enough = _count_laps(member, 3 * buffer**2)
    return _Plan(first=first, fewest=fewest, operations=2 * buffer, enough=enough)


def _plan_schedule(member: Member, care: Care, *, is_long: bool) -> _Plan:
    first = max(_SCHEDULE_LAPS, _count_laps(member, _SCHEDULE_FILLS * member.model.places))
    fewest = max(2 * first, 4 * member.laps_per_turn())
    operations = care.operations
    enough = first * 2**care.doublings
    if is_long:
        operations = max(operations, member.model.buffer)
        enough *= 4
    return _Plan(first=first, fewest=fewest, operations=operations, enough=enough)


def _count_laps(member: Member, items: int) -> int:
    """Return the laps that have so many items."""
    return math.ceil(items / member.lap.items)


class Estimator:
    """Estimates ratios in a matchup, with one seed for the policies and within a time limit.

    Attributes:
        servers: The number of servers, k.
        plays_each_item: Whether a policy has turned out to need to hear of every item.
    """

    def __init__(self, matchup: Matchup, seed: int, countdown: Countdown) -> None:
        self.servers = matchup.scenario.servers
        self.plays_each_item = False
        self._matchup = matchup
        self._seed = seed
        self._countdown = countdown
        self._make_policy = prepare_policy(matchup.scenario)
        self._make_rival = None if matchup.rival is None else prepare_policy(matchup.rival)

    def estimate(
        self, family: Family, buffer: int, care: Care, bar: float = 0, *, is_long: bool = False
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
        member = Member(family, self._matchup.model_at(buffer))
        if not member.lap.items:
            return 0
        longest = spell_laps(family, self.servers, find_most_laps(family, self.servers))
        laps = value_of(longest, member.model)
        plan = _plan_policy(member, care, is_long=is_long)

        # A short window may be off by one operation. Here each side is given that in our favor.
        others = self._look_at_other(member, care, laps, is_long=is_long)
        other = next(others)
        needed = care.slack * bar * other.forecast(laps, extra=-1)
        try:
            for window in plan.widen(self._start(self._make_policy, member), laps):
                if window.extend(laps, extra=1) < needed:
                    return window.extend(laps) / other.forecast(laps, extra=1)
        except PolicyError as error:
            raise CrashError(str(error), buffer, self._seed, family) from error

        # And here the other side is charged one more, so that no luck passes for a cost of 0.
        *_, other = other, *others
        return window.extend(laps) / other.forecast(laps, extra=1)

    def _look_at_other(
        self, member: Member, care: Care, laps: int, *, is_long: bool
    ) -> Iterator[_Window]:
        """Yield ever longer windows of a schedule, or of the rival."""
        if self._make_rival is None:
            look = functools.partial(_look_at_schedule, member)
            yield from _plan_schedule(member, care, is_long=is_long).widen(look, laps)
        else:
            plan = _plan_policy(member, care, is_long=is_long)
            with blame_rival():
                yield from plan.widen(self._start(self._make_rival, member), laps)

    def _start(self, make: Callable[[], Policy], member: Member) -> _Look:
        """Start a run. Return a function that plays on to so many laps, and gives their window."""
        player = Player(make(), member.model, self._seed, lambda _: self._countdown.passed)
        self.plays_each_item |= not player.skips
        played = 0

        def look(laps: int) -> _Window:
            nonlocal played
            runs = member.runs(laps)
            half = member.count_runs(laps // 2)
            before = player.feed(runs[played:half])
            cost = player.feed(runs[half:])
            played = len(runs)
            return _Window(laps, cost, paid=max(0, cost - before))

        return look


def _look_at_schedule(member: Member, laps: int) -> _Window:
    schedule = find_schedule(member.runs(laps), member.model)
    half = member.count_items(laps // 2)
    paid = schedule.cost_after(half) + schedule.debt_after(half)
    return _Window(laps, schedule.cost, paid=max(0, paid))
