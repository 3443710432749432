"""How long a family may be, and how many laps the reported one gets."""

import functools
import math

from grbm_sim.common.countdown import Countdown
from grbm_sim.search.growth.axis import Axis
from grbm_sim.search.growth.families.family import ENOUGH_LAPS, Family, Member, spell_family
from grbm_sim.search.growth.measuring.measure import measure
from grbm_sim.search.growth.playing.matchup import Costs, CrashError, Matchup, prepare_policy
from grbm_sim.search.growth.playing.player import Player
from grbm_sim.search.growth.playing.schedules import find_schedule

MOST_TERMS = 7  # so that a reader can still see why a family works

# These hold at the usual size.
_MOST_ITEMS = 5_000_000  # in the whole family, which `run` then gets through in about a minute
_MOST_RUNS = 600_000  # in it too, as a policy's decisions take more time than its items
_FEWEST_LAPS = 8  # that must fit into those limits, for the later half to show a pace
_MOST_RUNS_A_PLACE = 5  # in the prefix and in a turn, so that an estimate stays quick
_USUAL_SQUARES = 8  # items, in squares of the size. With fewer, the prefix's cost hides a lot.
_LATE_SHARE = 0.42  # of a schedule's cost. If its later half costs less, more laps are worth it.

_PILOT_LAPS = 1 / 32  # the share of the laps with which the policy's speed is measured
_PILOT_TIME = 1 / 6  # and the most of the time that this may take
_SMALL_ROWS = 0.4  # what the smaller sizes add to the time of the usual one
_RANDOM_STEPS = 2**17  # in each run of a random policy, if no time limit sets a bound


@functools.lru_cache(maxsize=16)
def find_most_laps(family: Family, axis: Axis) -> int:
    """Return the most laps that a family may have at the usual size: a power of two."""
    member = Member(family, axis.usual)
    by_items = (_MOST_ITEMS - member.prefix.items) // max(1, member.lap.items)
    by_runs = (_MOST_RUNS - member.prefix.runs) // max(1, member.lap.runs)
    return _round_down(min(by_items, by_runs))


def _round_down(laps: float) -> int:
    """Return the largest power of two that is at most `laps`, or else 1."""
    return 1 << (max(1, int(laps)).bit_length() - 1)


def is_worth_trying(family: Family, axis: Axis) -> bool:
    """Tell whether a family is short enough to be scored quickly, and to settle in its laps."""
    if len(family.terms()) > MOST_TERMS:
        return False
    member = Member(family, axis.usual)
    if not member.lap.items:
        return False
    turn = member.laps_per_turn()
    # An eviction rule may need k passes over its k colors to show its worst.
    most_runs = _MOST_RUNS_A_PLACE * member.model.places + member.model.servers**2
    if max(member.prefix.runs, turn * member.lap.runs) > most_runs:
        return False
    return find_most_laps(family, axis) >= max(_FEWEST_LAPS, 2 * turn)


def find_usual_laps(family: Family, axis: Axis) -> int:
    """Return the laps at the usual size that are enough for most families."""
    member = Member(family, axis.usual)
    items = _USUAL_SQUARES * axis.usual_size**2
    wanted = max(ENOUGH_LAPS, 4 * member.laps_per_turn(), items / member.lap.items)
    nearest = _round_down(math.sqrt(2) * wanted)
    return min(nearest, find_most_laps(family, axis))


def choose_laps(family: Family, matchup: Matchup, seconds: float) -> int:
    """Return the laps at the usual size for a table that takes at most about `seconds`."""
    member = Member(family, matchup.axis.usual)
    most = find_most_laps(family, matchup.axis)
    laps = find_usual_laps(family, matchup.axis)
    try:
        most = min(most, _find_affordable_laps(member, matchup, laps, seconds))
    except CrashError:
        return laps  # the table will come upon it too, and report it
    while 2 * laps <= most and _gains_from_more(member, laps):
        laps *= 2
    return min(laps, most)


def _find_affordable_laps(member: Member, matchup: Matchup, laps: int, seconds: float) -> int:
    """Time a short run of a family that should have `laps`. Return the laps there is time for."""
    few = _round_down(_PILOT_LAPS * laps)
    clock = Countdown(_PILOT_TIME * seconds)
    text = spell_family(member.family, matchup.axis, few)
    size = measure(text, matchup, matchup.axis.usual_size, clock.seconds).size
    took = clock.elapsed
    if seconds == math.inf or took == 0:  # a coarse clock may not have moved
        return _MOST_RUNS if size.seeds == 1 else _find_laps_for_seeds(member, matchup)
    played = (size.items - member.prefix.items) / member.lap.items
    return _round_down(played * (seconds - took) / (took * (1 + _SMALL_ROWS)))


def _find_laps_for_seeds(member: Member, matchup: Matchup) -> int:
    """Return the most laps for a row that is run under many seeds."""
    policy = prepare_policy(matchup.scenario)()
    player = Player(policy, member.model, matchup.scenario.seed, lambda _: False)
    steps = member.lap.runs if player.skips else member.lap.items
    return _round_down(max(_FEWEST_LAPS, _RANDOM_STEPS / steps))


def _gains_from_more(member: Member, laps: int) -> bool:
    """Tell whether a schedule's start still weighs on the ratio, and more laps are cheap."""
    if member.count_runs(2 * laps) > _MOST_RUNS / 2:
        return False
    half = find_schedule(member.runs(laps // 2), member.model).cost
    costs = Costs(half, whole=find_schedule(member.runs(laps), member.model).cost)
    return costs.late < _LATE_SHARE * costs.whole
