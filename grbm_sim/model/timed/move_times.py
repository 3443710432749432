"""How long single moves take: by the color that a server goes to, or by the pair of colors."""

import functools
import math
from collections.abc import Iterator, Mapping
from typing import Any

from grbm_sim.common.errors import InputError, quoted
from grbm_sim.common.limits import MAX_DURATION, require_range
from grbm_sim.model.problem import as_color

MAX_PAIRS = 1_000_000


class CheckedTimes:
    """A table of move times that has been checked. Never change one."""

    warnings: tuple[str, ...] = ()  # from reading it, for each run that uses it


class ColorTimes(CheckedTimes, dict[str, float]):
    """The time of any move to a color."""


class PairTimes(CheckedTimes, dict[str, dict[str, float]]):
    """Changeover times, as `table[from_color][to_color]`."""

    @functools.cached_property
    def longest_into(self) -> dict[str, float]:
        """The longest time into each color, which is what an unplaced server takes."""
        longest: dict[str, float] = {}
        for row in self.values():
            for color, time in row.items():
                longest[color] = max(time, longest.get(color, 0.0))
        return longest


MoveTimes = dict[str, float] | PairTimes


def checked_move_times(times: Any) -> ColorTimes | PairTimes:
    """Return a user's mapping with its colors as text and its times checked.

    It may be `{color: time}`, `{(from, to): time}` or `{from: {to: time}}`. The time from a color
    to itself is dropped, since no such move exists. So is a pair's NaN, by which pandas marks an
    empty cell. Raises `InputError`.
    """
    if isinstance(times, ColorTimes | PairTimes):
        return times
    if not isinstance(times, Mapping):
        raise InputError(f"move_times must give colors their times, not {quoted(times)}.")
    if any(isinstance(key, tuple) or isinstance(to, Mapping) for key, to in times.items()):
        return _check_pair_times(times)
    return _check_color_times(times)


def _check_color_times(times: Mapping[Any, Any]) -> ColorTimes:
    for color, time in times.items():
        require_range(f"move_times of {quoted(color)}", time, 0, MAX_DURATION)
    return ColorTimes({as_color(color): float(time) for color, time in times.items()})


def _check_pair_times(times: Mapping[Any, Any]) -> PairTimes:
    table = PairTimes()
    for number, (origin, target, time) in enumerate(_pairs(times)):
        if number == MAX_PAIRS:
            raise InputError(f"move_times has more than the limit of {MAX_PAIRS:,} pairs.")
        origin, target = as_color(origin), as_color(target)
        is_empty_cell = isinstance(time, float) and math.isnan(time)
        if origin == target or is_empty_cell:
            continue
        if type(time) is not float or not 0 <= time <= MAX_DURATION:  # the name is slow to make
            name = f"move_times from {quoted(origin)} to {quoted(target)}"
            require_range(name, time, 0, MAX_DURATION)
        table.setdefault(origin, {})[target] = float(time)
    if not table:
        raise InputError("move_times has no time between two different colors.")
    return table


def _pairs(times: Mapping[Any, Any]) -> Iterator[tuple[Any, Any, Any]]:
    for key, value in times.items():
        if isinstance(key, tuple) and len(key) == 2:
            yield key[0], key[1], value
        elif isinstance(value, Mapping):
            yield from ((key, target, time) for target, time in value.items())
        else:
            raise InputError(
                f"move_times has pairs of colors, but {quoted(key)} is no pair. Give a time for "
                "each pair, or else for each color."
            )
