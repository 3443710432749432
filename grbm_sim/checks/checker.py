"""All the checks of one run, and their report."""

import attrs

from grbm_sim.checks.dual import Certificate
from grbm_sim.checks.limits import LimitChecks
from grbm_sim.checks.model_rules import RuleChecks
from grbm_sim.checks.paper import PaperChecks
from grbm_sim.checks.statements import Statement
from grbm_sim.model.constants import Constants
from grbm_sim.model.event_kinds import KINDS
from grbm_sim.model.events import Event, Listener
from grbm_sim.model.problem import Model
from grbm_sim.model.timed.timing import Timing

_UNTIMED = Timing()


@attrs.frozen
class CheckReport:
    """The outcome of `check` for one run, or for one shadow run of `ers` inside it.

    Attributes:
        policy: The policy that was checked.
        statements: Each rule or lemma that was tested, with how it came out.
        certificate: For `ers`, the lower bound on the optimum that its dual solution gives.
            Otherwise None.
    """

    policy: str
    statements: list[Statement]
    certificate: Certificate | None

    @property
    def failed(self) -> list[Statement]:
        """The statements that were broken, though their proofs cover the run."""
        return [statement for statement in self.statements if statement.failed]


class Checker:
    """Runs all checks on a run's events. With `constants`, also those of the paper's lemmas."""

    def __init__(
        self, policy: str, model: Model, constants: Constants | None, timing: Timing = _UNTIMED
    ) -> None:
        self._policy = policy
        self._rules = RuleChecks(model)
        self._limits = LimitChecks(model, timing)
        self._paper: PaperChecks | None = None
        if constants is not None:
            self._paper = PaperChecks(constants, self._rules)
        self._step = 0
        self._draining = False
        self._listen(self._paper or self._rules)

    def _listen(self, checks: PaperChecks | RuleChecks) -> None:
        limits: list[Listener] = []
        if self._limits.statements:
            limits.append(self._limits.observe)
        self._listeners = {kind: limits + checks.listeners(kind) for kind in KINDS}
        self._listeners["end_of_input"].append(self._begin_drain)

    def observe(self, event: Event) -> None:
        """Pass one event to the checks that need it."""
        self._step = event.step
        for listener in self._listeners[event.event]:
            listener(event)

    def _begin_drain(self, _: Event) -> None:
        """Check only the model's rules from here on: the drain is no part of the algorithm."""
        if self._paper is not None:
            self._paper.finish(self._step)
        self._draining = True
        self._listen(self._rules)

    def report(self) -> CheckReport:
        """Finish the checks. Call it once, when the run is over."""
        if self._draining:
            self._rules.finish(self._step)
        statements = self._rules.statements + self._limits.statements
        if self._paper is None:
            return CheckReport(self._policy, statements, None)
        if not self._draining:  # a shadow run never drains
            self._paper.finish(self._step)
        statements += self._paper.statements
        return CheckReport(self._policy, statements, self._paper.certificate())
