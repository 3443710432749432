"""The base class of the checks of `ers`."""

from grbm_sim.checks.ledger import Account, Ledger
from grbm_sim.checks.model_rules import RuleChecks
from grbm_sim.checks.statements import Statement


class Watcher:
    """Tests some statements on a run of `ers`. A subclass defines only the methods that it needs.

    Beside those below, it may define two for each kind of event. For a move, `before_move(event)`
    sees the ledger with α risen to the event and nothing else changed, and `after_move(event)` sees
    it with the event applied.
    """

    def __init__(self, ledger: Ledger, rules: RuleChecks) -> None:
        self.ledger = ledger
        self.rules = rules
        self.constants = ledger.constants
        self.statements: list[Statement] = []

    def state(self, name: str, text: str, outside_proof: str | None = None) -> Statement:
        """Create a statement, add it to this watcher's report, and return it."""
        statement = Statement(name, text, outside_proof)
        self.statements.append(statement)
        return statement

    def stretch(self, color: str, account: Account, rise: float, step: int) -> None:
        """Test a stretch: a `rise` of α during which a live or active color had no event.

        A color's stretch ends just before each of its events. An active color's also ends with the
        phase.
        """

    def step_ended(self, color: str, account: Account, step: int) -> None:
        """Test a color at the end of a step in which it had an event."""

    def finish(self, step: int) -> None:
        """Make the final tests, once the input and all stretches have ended."""

    def is_waiting(self, color: str) -> bool:
        """Tell whether a color is stale, unmarked and without a server."""
        return color in self.ledger.stale and color not in self.rules.server_of
