"""What the checks of `ers` have in common."""

from grbm_sim.checks.ledger import Ledger
from grbm_sim.checks.model_rules import RuleChecks
from grbm_sim.checks.statements import Statement
from grbm_sim.model.events import Event


class Watcher:
    """Sees each event twice: with α risen to it but nothing else changed, and with it applied."""

    def __init__(self, ledger: Ledger, rules: RuleChecks) -> None:
        self.ledger, self.rules, self.constants = ledger, rules, ledger.constants
        self.statements: list[Statement] = []

    def state(self, name: str, text: str, outside_proof: str | None = None) -> Statement:
        self.statements.append(Statement(name, text, outside_proof))
        return self.statements[-1]

    def before(self, event: Event) -> None:
        pass

    def after(self, event: Event) -> None:
        pass

    def finish(self, step: int) -> None:
        pass
