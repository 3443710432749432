"""All the checks of one run, and their report."""

import attrs

from grbm_sim.checks.base_procedure import BaseChecks
from grbm_sim.checks.dual import Certificate, DualChecks
from grbm_sim.checks.ledger import Ledger
from grbm_sim.checks.limits import LimitChecks
from grbm_sim.checks.model_rules import RuleChecks
from grbm_sim.checks.scheduling import SchedulingChecks
from grbm_sim.checks.statements import Statement
from grbm_sim.checks.volumes import VolumeChecks
from grbm_sim.checks.watcher import Watcher
from grbm_sim.model.constants import Constants
from grbm_sim.model.events import Event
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
        self._ledger = None if constants is None else Ledger(constants)
        self._watchers: list[Watcher] = []
        self._step, self._draining = 0, False
        if (ledger := self._ledger) is not None:
            self._base = BaseChecks(ledger, self._rules)
            self._dual = DualChecks(ledger, self._rules, model.servers)
            volumes = VolumeChecks(ledger, self._rules, self._dual.count_phase)
            self._watchers = [
                self._base,
                SchedulingChecks(ledger, self._rules),
                volumes,
                self._dual,
            ]

    def observe(self, event: Event) -> None:
        self._step = event.step
        if self._limits.statements:
            self._limits.observe(event)
        if event.event == "end_of_input":
            self._close_algorithm()
        if self._ledger is None or self._draining:
            self._rules.observe(event)
            return
        self._ledger.rise(event)
        for watcher in self._watchers:
            watcher.before(event)
        self._rules.observe(event)
        self._ledger.update(event)
        for watcher in self._watchers:
            watcher.after(event)

    def _close_algorithm(self) -> None:
        """The drain is no part of the algorithm, and may take any server."""
        for watcher in self._watchers:
            watcher.finish(self._step)
        self._draining = True

    def report(self) -> CheckReport:
        """Finish the checks. Call it once, when the run is over."""
        if self._draining:
            self._rules.finish(self._step)
        else:  # a shadow run never drains
            self._close_algorithm()
        statements = self._rules.statements + self._limits.statements
        statements += [s for w in self._watchers for s in w.statements]
        certificate = None
        # The certificate rests on what it measures and on the δ-constraints, not on the lemmas.
        if self._ledger is not None and not any(
            s.name == "Lemma 5" and s.failures for s in statements
        ):
            certificate = self._dual.certificate(self._base.profit)
        return CheckReport(self._policy, statements, certificate)
