"""All the checks of one run, and their report."""

import attrs

from grbm_sim.checks.dual import Certificate
from grbm_sim.checks.limits import LimitChecks
from grbm_sim.checks.model_rules import RuleChecks
from grbm_sim.checks.paper import PaperChecks
from grbm_sim.checks.statements import Statement
from grbm_sim.model.constants import Constants
from grbm_sim.model.events import KINDS, Event, Listener
from grbm_sim.model.problem import Model
from grbm_sim.model.timing import Timing

_UNTIMED = Timing()


@attrs.frozen
class CheckReport:
    """The statements that were watched in one run or shadow run, and for `ers` its certificate."""

    policy: str
    statements: list[Statement]
    certificate: Certificate | None

    @property
    def failed(self) -> list[Statement]:
        return [statement for statement in self.statements if statement.failed]


class Checker:
    """Listens to a run. With `constants`, the run is of `ers`, and the paper is checked too."""

    def __init__(
        self, policy: str, model: Model, constants: Constants | None, timing: Timing = _UNTIMED
    ) -> None:
        self._policy, self._rules = policy, RuleChecks(model)
        self._limits = LimitChecks(model, timing)
        self._paper = None if constants is None else PaperChecks(constants, self._rules)
        self._step, self._draining = 0, False
        self._listen(self._paper or self._rules)

    def _listen(self, checks: PaperChecks | RuleChecks) -> None:
        limits: list[Listener] = [self._limits.observe] if self._limits.statements else []
        self._listeners = {kind: limits + checks.listeners(kind) for kind in KINDS}
        self._listeners["end_of_input"].append(self._begin_drain)

    def observe(self, event: Event) -> None:
        self._step = event.step
        for listener in self._listeners[event.event]:
            listener(event)

    def _begin_drain(self, _: Event) -> None:
        """The drain is no part of the algorithm, and may take any server."""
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
