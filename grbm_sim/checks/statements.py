"""Records how often a statement was tested in a run, and whether it held."""

import attrs

from grbm_sim.model.events import Event

SLACK = 1e-6  # relative; ties are handled up to 1e-9 early, and errors add up over a period


@attrs.define
class Statement:
    """One rule or claim that `--check` tests, with what a run has shown about it.

    Attributes:
        name: Its short name, such as "Claim 18".
        text: What it says.
        outside_proof: What its proof needs, if the run's parameters do not meet that. It is then
            still tested, but a failure does not fail the run.
        tested: How often it was tested.
        nearness: For an inequality, the highest quotient of its two sides. Above 1 it is broken.
        value: The value in the test that had this quotient.
        bound: The bound in that test.
        failures: How often it did not hold.
        failed_at_step: The step of the first failure.
        failure: What went wrong there.
        known_gap: An explanation, if a known gap in the paper accounts for all its failures.

    Example:
        >>> statement = grbm_sim.run("tour", check=True).checks[0].statements[0]
        >>> statement.name, statement.failed, statement.value, statement.bound
        ('buffer', False, 3, 3)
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
        """Whether it was broken although the run's parameters are within its proof."""
        return self.failures > 0 and self.outside_proof is None

    def failure_text(self) -> str:
        """Say where and how it was first broken."""
        return f"{self.name} failed in step {self.failed_at_step}: {self.failure}"

    def holds(self, truth: bool, step: int, otherwise: str, color: str | None = None) -> None:
        """Record one test. `otherwise` is the message to keep if it is the first failure."""
        self.tested += 1
        if not truth:
            self.failures += 1
            if self.failure is None:
                self.failed_at_step = step
                self.failure = otherwise if color is None else f"{color}: {otherwise}"

    def at_most(self, value: float, bound: float, step: int, color: str | None = None) -> None:
        """Test that `value` is at most `bound`, up to float error."""
        if bound > 0 and (self.nearness is None or value / bound > self.nearness):
            self.nearness = value / bound
            self.value = value
            self.bound = bound
        if value <= bound or value <= bound * (1 + SLACK) + 1e-12:
            self.tested += 1
        else:
            self.holds(False, step, f"{value:.9g} is past the bound {bound:.9g}", color)

    def at_least(self, value: float, bound: float, step: int, color: str | None = None) -> None:
        """Test that `value` is at least `bound`, up to float error."""
        if value > 0 and (self.nearness is None or bound / value > self.nearness):
            self.nearness = bound / value
            self.value = value
            self.bound = bound
        if bound <= value * (1 + SLACK) + 1e-12:
            self.tested += 1
        else:
            self.holds(False, step, f"{value:.9g} is past the bound {bound:.9g}", color)


@attrs.define
class Expected:
    """Tests that a kind of event comes when a statement calls for it, and only then.

    `event` is the kind that must come next, or empty if none is expected.
    """

    statement: Statement
    event: str = ""
    _color: str | None = None
    _step: int = 0

    def expect(self, kind: str, cause: Event) -> None:
        """Require an event of this kind next, for the color of `cause`."""
        self.event = kind
        self._color = cause.color
        self._step = cause.step

    def meet(self, event: Event) -> None:
        """Record an event. The statement fails unless it is the expected one."""
        if event.event == self.event and (event.color == self._color or event.color is None):
            self.statement.tested += 1
        else:
            self.statement.holds(False, event.step, f"no {event.event} was due", event.color)
        self.event = ""

    def lapse(self) -> None:
        """Fail the statement if an event is still expected, since it is now too late for it."""
        if self.event:
            self.statement.holds(False, self._step, f"the {self.event} did not come", self._color)
            self.event = ""
