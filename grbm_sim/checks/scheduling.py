"""Checks of where the servers are: the scheduling constraint, rounds and free colors."""

from grbm_sim.checks.ledger import Ledger
from grbm_sim.checks.model_rules import RuleChecks
from grbm_sim.checks.watcher import Watcher
from grbm_sim.model.events import Event

# When one of these comes, the move that the last request or mark called for has been made.
_SETTLED = ("arrival", "explicit_request", "dual_tick", "deactivation", "phase_end")


class SchedulingChecks(Watcher):
    def __init__(self, ledger: Ledger, rules: RuleChecks) -> None:
        super().__init__(ledger, rules)
        self._constraint = self.state(
            "scheduling", "marked colors have servers, and the other servers are on stale colors"
        )
        self._rounds = self.state("rounds", "r* is as defined, and never falls within a phase")
        self._free = self.state("free color", "a server that moves comes from a free color")
        self._observation = self.state(
            "Observation 17", "stale colors above r* have servers, and those below have none"
        )
        self._round = self._logged_round = self._new_colors = 0
        self._changed = False

    def before(self, event: Event) -> None:
        if event.event in _SETTLED:
            self._check_servers(event.step - (event.event == "arrival"))
        elif event.event == "move" and (donor := event["previous"]) is not None:
            requests = self.ledger.account(donor).requests
            is_free = donor in self.ledger.stale and requests == self._defined_round()
            self._free.holds(is_free, event.step, "it was not free", donor)
        elif event.event == "mark" and self.ledger.counts.get("phases"):
            self._new_colors += event.color not in self.ledger.stale

    def after(self, event: Event) -> None:
        if event.event == "phase_end":
            self._round = self._logged_round = self._new_colors = 0
        elif event.event == "round":
            self._logged_round = event["round"]
        is_stale_request = event.event == "explicit_request" and event.color in self.ledger.stale
        self._changed |= is_stale_request or event.event in ("move", "mark", "round", "phase_end")

    def finish(self, step: int) -> None:
        self._check_servers(step)

    def _defined_round(self) -> int:
        counts = sorted(self.ledger.account(color).requests for color in self.ledger.stale)
        return ([0, *counts][: self._new_colors + 1])[-1]

    def _check_servers(self, step: int) -> None:
        if not self._changed:
            return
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
