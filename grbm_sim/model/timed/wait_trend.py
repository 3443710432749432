"""The mean wait early and late in a run, in bounded memory."""

import attrs
import numpy as np
from numpy.typing import NDArray

_BINS = 1024


@attrs.define(eq=False)
class WaitTrend:
    """Sums of waits by the items' steps. Bin i has the `_width` steps after step i × `_width`."""

    _width: int = 1
    _sums: NDArray[np.float64] = attrs.Factory(lambda: np.zeros(_BINS))
    _counts: NDArray[np.float64] = attrs.Factory(lambda: np.zeros(_BINS))

    def extend(self, steps: list[int], waits: list[float]) -> None:
        """Count the waits of the items of these steps."""
        if not steps:
            return
        last_step = max(steps)
        while last_step > self._width * _BINS:
            self._width *= 2
            self._sums = _merge_pairs(self._sums)
            self._counts = _merge_pairs(self._counts)
        bins = (np.array(steps) - 1) // self._width
        # The arrays are replaced and never changed, so a shallow copy is independent.
        self._sums = self._sums + np.bincount(bins, weights=waits, minlength=_BINS)
        self._counts = self._counts + np.bincount(bins, minlength=_BINS)

    def early_and_late(self) -> tuple[float, float] | None:
        """Return the mean waits of the first and the last quarter of the items, to within a bin."""
        filled = np.flatnonzero(self._counts)
        quarter = len(filled) // 4
        if not quarter:
            return None
        return self._mean(filled[:quarter]), self._mean(filled[-quarter:])

    def _mean(self, bins: NDArray[np.intp]) -> float:
        return float(self._sums[bins].sum() / self._counts[bins].sum())


def _merge_pairs(bins: NDArray[np.float64]) -> NDArray[np.float64]:
    return np.concatenate([bins[::2] + bins[1::2], np.zeros(_BINS // 2)])
