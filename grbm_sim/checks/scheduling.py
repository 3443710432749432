"""Checks of where the servers are: the scheduling constraint, rounds and free colors."""

from grbm_sim.checks.ledger import Ledger
from grbm_sim.checks.model_rules import RuleChecks
from grbm_sim.checks.watcher import Watcher
from grbm_sim.model.events import Event


class SchedulingChecks(Watcher):
    def __init__(self, ledger: Ledger, rules: RuleChecks) -> None:
        super().__init__(ledger, rules)
        self._constraint = self.state(
            "scheduling", "marked colors have servers, and the other servers are on stale colors"
        )
        self._rounds = self.state("rounds", "r* is as defined, and never falls within a phase")
        self._free = self.state(
            "free color", "a server moves from a free color, to a marked one or one above r*"
        )
        self._observation = self.state(
            "Observation 17", "stale colors above r* have servers, and those below have none"
        )
        self._round = self._logged_round = self._new_colors = 0
        self._changed = False

    def before_arrival(self, arrival: Event) -> None:
        if self._changed:
            self._check_servers(arrival.step - 1)

    def _moves_are_made(self, event: Event) -> None:
        """By now, the move that the last request or mark called for has been made."""
        if self._changed:
            self._check_servers(event.step)

    before_dual_tick = before_deactivation = before_phase_end = _moves_are_made

    def before_explicit_request(self, request: Event) -> None:
        if self._changed:
            self._check_servers(request.step)
        self._changed = request.color in self.ledger.stale

    def before_move(self, move: Event) -> None:
        self._changed, ledger = True, self.ledger
        if (donor := move["previous"]) is not None:
            defined = self._defined_round()
            is_free = donor in ledger.stale and ledger.account(donor).requests == defined
            self._free.holds(is_free, move.step, "it was not free", donor)
            earned = move.color in ledger.marks or ledger.account(move.color).requests > defined
            self._free.holds(earned, move.step, "it had no claim to a server", move.color)

    def before_mark(self, mark: Event) -> None:
        self._changed = True
        if self.ledger.counts.get("phases"):
            self._new_colors += mark.color not in self.ledger.stale

    def after_round(self, event: Event) -> None:
        self._changed, self._logged_round = True, event["round"]

    def after_phase_end(self, _: Event) -> None:
        self._changed = True
        self._round = self._logged_round = self._new_colors = 0

    def finish(self, step: int) -> None:
        if self._changed:
            self._check_servers(step)

    def _defined_round(self) -> int:
        counts = sorted(self.ledger.account(color).requests for color in self.ledger.stale)
        return ([0, *counts][: self._new_colors + 1])[-1]

    def _check_servers(self, step: int) -> None:
        self._changed = False
        ledger, placed = self.ledger, self.rules.server_of
        astray = [color for color in ledger.marks if color not in placed]
        astray += [c for c in placed if c not in ledger.marks and c not in ledger.stale]
        self._constraint.holds(not astray, step, f"it is broken for {astray[:3]}")
        before, self._round = self._round, self._defined_round()
        right = before <= self._round == self._logged_round
        self._rounds.holds(
            right, step, f"r* was {before}, is {self._logged_round} and should be {self._round}"
        )
        for color in ledger.stale:
            requests = ledger.account(color).requests
            if requests != self._round:
                right = (color in placed) == (requests > self._round)
                self._observation.holds(right, step, "it is on the wrong side of r*", color)
