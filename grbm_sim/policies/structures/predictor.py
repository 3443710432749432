"""Predicts which colors will come soon, for the rule `forecast`."""

from collections import deque

import attrs

from grbm_sim.policies.structures.frequency import Frequencies

_WINDOW = 12  # the latest items
_LEARNING_RATE = 0.04
_LEAST_WEIGHT = 0.003  # so that an explanation which was useless can come back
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
    _total: float = 0.0  # of the decaying counts of all colors

    def observe(self, color: str, step: int) -> None:
        """Learn from an item, and count it in the frequencies."""
        latest = self._latest
        counts = self._counts
        self._total = self._total * 0.5 ** (1 / self.frequencies.half_life)
        before = self.frequencies.count(color, step)
        if before > 1e-300 and latest:
            # The chance that each guess gave to this item. Its weight moves toward its part of all.
            repeat = self._repeat if color == latest[-1] else 0.0
            window = self._window * counts.get(color, 0) / _WINDOW
            chance = repeat + window + (1 - self._repeat - self._window) * before / self._total
            self._updates += 1
            rate = max(_LEARNING_RATE, 1 / self._updates)
            scale = (1 - 3 * _LEAST_WEIGHT) / chance
            self._repeat += rate * (repeat * scale + _LEAST_WEIGHT - self._repeat)
            self._window += rate * (window * scale + _LEAST_WEIGHT - self._window)
        self._total += 1
        latest.append(color)
        counts[color] = counts.get(color, 0) + 1
        if len(latest) > _WINDOW:
            gone = latest.popleft()
            counts[gone] -= 1
            if not counts[gone]:
                del counts[gone]

    @property
    def total(self) -> float:
        """The sum of all colors' decaying counts, and at least 1."""
        return max(1.0, self._total)

    def extras(self) -> dict[str, float]:
        """Return the items to expect soon beyond their frequency, for the colors that have any."""
        each = _WINDOW_ITEMS * self._window / _WINDOW
        extras = {color: each * count for color, count in self._counts.items()}
        if extras:
            extras[self._latest[-1]] += _BURST_ITEMS * self._repeat / (1 - self._repeat)
        return extras
