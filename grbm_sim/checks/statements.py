"""A statement under test, and what a run has shown about it."""

import attrs

from grbm_sim.model.events import Event

SLACK = 1e-6  # relative; ties are handled up to 1e-9 early, and errors add up over a period


@attrs.define
class Statement:
    """One claim. `value` and `bound` are those of the test in which it came nearest to failing.

    With `outside_proof`, which says why, the parameters void its proof: it is still tested, but a
    failure does not fail the run. `known_gap` says so if a known gap in the paper explains all its
    failures.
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
    known_gap: str | None = None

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
        if bound > 0 and (self.nearness is None or value / bound > self.nearness):
            self.nearness, self.value, self.bound = value / bound, value, bound
        if value <= bound or value <= bound * (1 + SLACK) + 1e-12:
            self.tested += 1
        else:
            self.holds(False, step, f"{value:.9g} is past the bound {bound:.9g}", color)

    def at_least(self, value: float, bound: float, step: int, color: str | None = None) -> None:
        if value > 0 and (self.nearness is None or bound / value > self.nearness):
            self.nearness, self.value, self.bound = bound / value, value, bound
        if bound <= value * (1 + SLACK) + 1e-12:
            self.tested += 1
        else:
            self.holds(False, step, f"{value:.9g} is past the bound {bound:.9g}", color)


@attrs.define
class Expected:
    """The kind of `event` that a statement calls for next, if any, and what led to it."""

    statement: Statement
    event: str = ""
    _color: str | None = None
    _step: int = 0

    def expect(self, kind: str, cause: Event) -> None:
        self.event, self._color, self._step = kind, cause.color, cause.step

    def meet(self, event: Event) -> None:
        """Take an event that may come only when it is expected."""
        if event.event == self.event and (event.color == self._color or event.color is None):
            self.statement.tested += 1
        else:
            self.statement.holds(False, event.step, f"no {event.event} was due", event.color)
        self.event = ""

    def lapse(self) -> None:
        """Learn that it is too late for what was expected."""
        if self.event:
            self.statement.holds(False, self._step, f"the {self.event} did not come", self._color)
            self.event = ""
