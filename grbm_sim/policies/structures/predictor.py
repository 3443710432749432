"""Predicts which colors will come soon, for the rule `forecast`."""

from collections import deque

import attrs

from grbm_sim.policies.structures.frequency import Frequencies

_WINDOW = 12  # the latest items
_LEARNING_RATE = 0.04
_LEAST_WEIGHT = 0.003  # so that an explanation which was useless can come back
_FREE_WEIGHT = 1 - 3 * _LEAST_WEIGHT
# How many more items to expect of a color, for each that its burst or the window predicts.
_BURST_ITEMS = 0.5
_WINDOW_ITEMS = 5.0


@attrs.define(eq=False)
class Predictor:
    """Models the next item as a mixture of three guesses, and learns their weights.

    The item may repeat the last one, be drawn from the latest twelve, or be drawn by the colors'
    frequencies. The weights are learned as items come, by online expectation maximization. If the
    items are independent, the first two weights fall to almost 0.
    """

    frequencies: Frequencies
    _latest: deque[str] = attrs.Factory(deque)
    _counts: dict[str, int] = attrs.Factory(dict)
    _repeat: float = 0.2
    _window: float = 0.2
    _updates: int = 4
    _rate: float = 1.0
    _total: float = 0.0  # of the decaying counts of all colors
    _decay: float = attrs.field(init=False)  # of a count, in one step

    @_decay.default
    def _by_the_half_life(self) -> float:
        decay: float = 0.5 ** (1 / self.frequencies.half_life)
        return decay

    def observe(self, color: str, step: int) -> None:
        """Learn from an item, and count it in the frequencies."""
        latest = self._latest
        counts = self._counts
        total = self._total * self._decay
        before = self.frequencies.count(color, step)
        in_window = counts.get(color, 0)
        if before > 1e-300 and latest:
            # The chance that each guess gave to this item. Its weight moves toward its part of all.
            repeat_weight = self._repeat
            window_weight = self._window
            repeat = repeat_weight if color == latest[-1] else 0.0
            window = window_weight * in_window / _WINDOW
            chance = repeat + window + (1.0 - repeat_weight - window_weight) * before / total
            rate = self._rate
            if rate > _LEARNING_RATE:  # at first, all items so far weigh the same
                self._updates += 1
                rate = self._rate = max(_LEARNING_RATE, 1 / self._updates)
            scale = _FREE_WEIGHT / chance
            self._repeat = repeat_weight + rate * (repeat * scale + _LEAST_WEIGHT - repeat_weight)
            self._window = window_weight + rate * (window * scale + _LEAST_WEIGHT - window_weight)
        self._total = total + 1.0
        if in_window == _WINDOW:
            return  # the latest items are all of this color, and stay so
        latest.append(color)
        counts[color] = in_window + 1
        if len(latest) > _WINDOW:
            gone = latest.popleft()
            if counts[gone] == 1:
                del counts[gone]
            else:
                counts[gone] -= 1

    @property
    def total(self) -> float:
        """The sum of all colors' decaying counts, and at least 1."""
        return self._total if self._total > 1.0 else 1.0  # `max` is slower

    def extras(self) -> dict[str, float]:
        """Return the items to expect soon beyond their frequency, for the colors that have any."""
        each = _WINDOW_ITEMS * self._window / _WINDOW
        extras = {color: each * count for color, count in self._counts.items()}
        if extras:
            extras[self._latest[-1]] += _BURST_ITEMS * self._repeat / (1 - self._repeat)
        return extras
