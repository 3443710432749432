"""The left side of the linear program's constraint, which can end a series of dual ticks.

The constraint is met when its left side reaches the cap. It is tracked only in the general case,
since in the count-only case that never happens (see `Constants.is_count_only`).
"""

import attrs
import numpy as np
from numpy.typing import NDArray

from grbm_sim.model.precision import ALPHA_PER_UNIT, TIE
from grbm_sim.policies.ers.window import Window


@attrs.define
class LeftSide:
    """The constraint's left side, as a function of the next rise dα.

    It is the sum of all y, each part times the number of live items that it belongs to, up to the
    cap. The paper writes Σ_c Σ_τ min(|E_c(z, τ)|, cap) y_c(τ). A color's term has the form
    `constant + amplitude * exp(rate * dα)`, and those three numbers are a column of `_terms`.
    """

    _terms: NDArray[np.float64] = attrs.Factory(lambda: np.zeros((3, 64)))
    _columns: dict[str, int] = attrs.Factory(dict)
    _vacant: list[int] = attrs.Factory(lambda: list(range(64)))

    def update(self, window: Window, alpha: int, cap: float) -> None:
        """Work out a color's term anew, or remove it if the color has no live item."""
        if not window.count:
            column = self._columns.pop(window.color, None)
            if column is not None:
                self._terms[:, column] = 0
                self._vacant.append(column)
            return
        # Summed by item, the term is the sum of the suffixes of the `cap` oldest live items.
        y = window.y_at(alpha)
        term = 0.0
        counted = 0.0  # how many of those items `term` has so far
        for group in window.groups:
            upto = min(group.rank, cap)
            term += (upto - counted) * (y - group.y)
            counted = upto
            if counted == cap:
                break
        amplitude = 0.0
        if window.rate:
            amplitude = counted * (y - window.base)
        column = self._column(window.color)
        self._terms[:, column] = term - amplitude, amplitude, window.rate

    def _column(self, color: str) -> int:
        if color not in self._columns:
            if not self._vacant:
                width = self._terms.shape[1]
                self._terms = np.hstack([self._terms, np.zeros((3, width))])
                self._vacant = list(range(width, 2 * width))
            self._columns[color] = self._vacant.pop()
        return self._columns[color]

    def reaches(self, cap: float) -> bool:
        """Tell whether the left side is at least `cap` now, so that the constraint is met."""
        return float(self._terms[:2].sum()) >= cap * (1 - TIE)

    def rise_to_reach(self, cap: float, limit: int) -> int:
        """Return the rise of α, in units, at which the left side is `cap`, or `limit` if later.

        A sum of exponentials has no inverse in closed form. It is convex, so Newton's method
        descends from `limit` to the root without overshooting.
        """
        constants, amplitudes, rates = self._terms
        missing = cap - float(constants.sum())
        rise = limit  # it only falls, and never below the root
        while True:
            grown = amplitudes * np.exp(rates * (rise * ALPHA_PER_UNIT))
            excess = float(grown.sum()) - missing
            if excess <= cap * 1e-13:
                return rise
            lower = rise - int(excess / float((grown * rates).sum()) / ALPHA_PER_UNIT)
            if lower >= rise:  # the step is less than one unit
                return rise
            rise = lower

    def advance(self, rise: int) -> None:
        """Bring all terms up to date after α has risen by `rise` units."""
        self._terms[1] *= np.exp(self._terms[2] * (rise * ALPHA_PER_UNIT))
