"""A statement under test, and what a run has shown about it."""

import attrs

_SLACK = 1e-6  # relative; ties are handled up to 1e-9 early, and errors add up over a period


@attrs.define
class Statement:
    """One claim. `value` and `bound` are those of the test in which it came nearest to failing.

    With `outside_proof`, which says why, the parameters void its proof: it is still tested, but a
    failure does not fail the run.
    """

    name: str
    text: str
    outside_proof: str | None = None
    tested: int = 0
    nearness: float | None = None
    value: float | None = None
    bound: float | None = None
    failures: int = 0
    failed_at_step: int | None = None
    failure: str | None = None

    @property
    def failed(self) -> bool:
        return self.failures > 0 and self.outside_proof is None

    def holds(self, truth: bool, step: int, otherwise: str, color: str | None = None) -> None:
        self.tested += 1
        if not truth:
            self.failures += 1
            if self.failure is None:
                self.failed_at_step = step
                self.failure = otherwise if color is None else f"{color}: {otherwise}"

    def at_most(self, value: float, bound: float, step: int, color: str | None = None) -> None:
        self._compare(value, bound, value, bound, step, color)

    def at_least(self, value: float, bound: float, step: int, color: str | None = None) -> None:
        self._compare(bound, value, value, bound, step, color)

    def _compare(
        self, small: float, large: float, value: float, bound: float, step: int, color: str | None
    ) -> None:
        if large > 0 and (self.nearness is None or small / large > self.nearness):
            self.nearness, self.value, self.bound = small / large, value, bound
        if small <= large * (1 + _SLACK) + 1e-12:
            self.tested += 1
        else:
            self.holds(False, step, f"{value:.9g} is past the bound {bound:.9g}", color)
