"""Mean, quantiles and maximum of a stream of numbers, in bounded memory."""

import math
from collections import Counter

import attrs
import numpy as np

_BATCH = 4096
_DIGITS = 4


@attrs.frozen
class Spread:
    """A distribution's summary. Quantiles are nearest-rank, to four significant digits."""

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

    def extend(self, values: list[float]) -> None:
        self._fresh += values
        if len(self._fresh) >= _BATCH:  # numpy bins a batch far faster than Python bins a value
            self._bin()

    def _bin(self) -> None:
        values = np.array(self._fresh, dtype=float)
        self._total += math.fsum(self._fresh)
        self._max = float(values.max(initial=self._max))
        scale = 10.0 ** (_DIGITS - 1 - np.floor(np.log10(np.maximum(values, 1e-12))))
        bins, counts = np.unique(np.round(values * scale) / scale, return_counts=True)
        self._bins.update(dict(zip(bins.tolist(), counts.tolist(), strict=True)))
        self._fresh = []

    def spread(self) -> Spread:
        """Summarize. A copy is binned, so that looking never changes a later sum's rounding."""
        whole = attrs.evolve(self, bins=self._bins + Counter({0.0: self.zeros}))
        whole._bin()
        if not whole._bins:
            return Spread(0.0, 0.0, 0.0, 0.0)
        values = sorted(whole._bins)
        ranks = np.cumsum([whole._bins[value] for value in values])
        count = int(ranks[-1])

        def percentile(percent: int) -> float:
            value = values[int(np.searchsorted(ranks, -(-count * percent // 100)))]
            return min(float(f"{value:.{_DIGITS}g}"), whole._max)

        return Spread(whole._total / count, percentile(50), percentile(99), whole._max)
