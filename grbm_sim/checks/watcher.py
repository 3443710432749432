"""What the checks of `ers` have in common."""

from grbm_sim.checks.ledger import Account, Ledger
from grbm_sim.checks.model_rules import RuleChecks
from grbm_sim.checks.statements import Statement


class Watcher:
    """Tests some statements. It is called only through the methods that it defines.

    Beside those below, it may define two for each kind of event. `before_move(event)` sees the
    ledger with α risen to the event and nothing else changed, and `after_move(event)` sees it
    with the event applied.
    """

    def __init__(self, ledger: Ledger, rules: RuleChecks) -> None:
        self.ledger, self.rules, self.constants = ledger, rules, ledger.constants
        self.statements: list[Statement] = []

    def state(self, name: str, text: str, outside_proof: str | None = None) -> Statement:
        self.statements.append(Statement(name, text, outside_proof))
        return self.statements[-1]

    def stretch(self, color: str, account: Account, rise: float, step: int) -> None:
        """Learn that α has gone up by `rise` while a live or active color stayed as it is.

        A color's stretch is closed before each of its events, and an active one's with the phase.
        """

    def rest(self, color: str, account: Account, step: int) -> None:
        """See a color at the end of a step in which it had an event."""

    def finish(self, step: int) -> None:
        """Learn that the input has ended, and all stretches are closed."""

    def is_waiting(self, color: str) -> bool:
        """Tell whether a color is stale, unmarked and without a server."""
        return color in self.ledger.stale and color not in self.rules.server_of
