"""Mean, quantiles and maximum of a stream of numbers, in bounded memory."""

import math
from collections import Counter
from collections.abc import Sequence

import attrs
import numpy as np

_BATCH = 4096
_DIGITS = 4


@attrs.frozen
class Spread:
    """A summary of many values. All four figures are 0 if there were none.

    Attributes:
        mean: Their mean.
        median: The middle value, by nearest rank and to four significant digits.
        p99: The value that 99% do not exceed, likewise.
        max: The largest.
    """

    mean: float
    median: float
    p99: float
    max: float


@attrs.define
class Distribution:
    """A histogram of non-negative values with at most 9,000 bins for each power of ten."""

    zeros: int = 0  # a shortcut for the commonest value
    _fresh: list[float] = attrs.Factory(list)
    _bins: Counter[float] = attrs.Factory(Counter)
    _total: float = 0.0
    _max: float = 0.0

    def add(self, value: float) -> None:
        """Count one value."""
        self._fresh.append(value)
        if len(self._fresh) >= _BATCH:
            self._bin()

    def extend(self, values: list[float]) -> None:
        """Count several values."""
        self._fresh += values
        if len(self._fresh) >= _BATCH:  # numpy bins a batch far faster than Python bins a value
            self._bin()

    def _bin(self) -> None:
        values = np.array(self._fresh, dtype=float)
        self._total += math.fsum(self._fresh)
        self._max = float(values.max(initial=self._max))
        scale = 10.0 ** (_DIGITS - 1 - np.floor(np.log10(np.maximum(values, 1e-290))))
        bins, counts = np.unique(np.round(values * scale) / scale, return_counts=True)
        self._bins.update(dict(zip(bins.tolist(), counts.tolist(), strict=True)))
        self._fresh = []

    def spread(self, more: Sequence[float] = ()) -> Spread:
        """Summarize the values together with some `more`, which are not kept."""
        # A copy is binned, so that looking never changes the rounding of a later sum.
        bins = self._bins + Counter({0.0: self.zeros})
        whole = attrs.evolve(self, bins=bins, fresh=[*self._fresh, *more])
        whole._bin()
        if not whole._bins:
            return Spread(0.0, 0.0, 0.0, 0.0)
        values = sorted(whole._bins)
        ranks = np.cumsum([whole._bins[value] for value in values])
        count = int(ranks[-1])

        def percentile(percent: int) -> float:
            rank = (count * percent + 99) // 100  # rounded up
            value = values[int(np.searchsorted(ranks, rank))]
            return min(float(f"{value:.{_DIGITS}g}"), whole._max)

        return Spread(whole._total / count, percentile(50), percentile(99), whole._max)
