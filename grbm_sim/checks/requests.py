"""Checks when explicit requests come, and that they keep the live items few (III-B)."""

import math

from grbm_sim.checks.ledger import Account, Ledger
from grbm_sim.checks.model_rules import RuleChecks
from grbm_sim.checks.statements import Expected
from grbm_sim.checks.watcher import Watcher
from grbm_sim.model.events import Event
from grbm_sim.model.precision import TIE


def _reached_at(threshold: float) -> float:
    """Return `threshold`, lowered a little so that float error cannot keep a count below it."""
    return threshold * (1 - 1e-14) - TIE


class RequestChecks(Watcher):
    """Tests the `request rule`, `inactive` and Claim 4.

    It works out f_max, F and D for itself, so that a fault in the constants shows too.
    """

    def __init__(self, ledger: Ledger, rules: RuleChecks) -> None:
        super().__init__(ledger, rules)
        constants = self.constants
        k = rules.model.servers
        b = rules.model.buffer
        if k:
            rule = "a request comes after F items, or when a span has grown by 1 + γ, up to D times"
        else:
            rule = "with no server there is no request"
        self._rule = self.state("request rule", rule)
        self._owed = Expected(self._rule)
        self._items: dict[str, int] = {}  # since each color's last request
        self._enough = self._most_requests = math.inf  # F and D
        if not k:
            return
        f_max = constants.epsilon * max(b, 1) / (2 * k)
        rungs = math.log((2 * b + 2) / (constants.gamma * f_max), 1 + constants.gamma)
        self._enough = max(1, math.ceil(_reached_at(f_max)))
        self._most_requests = max(0, math.ceil(rungs - TIE)) + 1
        self._inactive = self.state("inactive", "an inactive color has fewer than F live items")
        self._claim_4 = self.state(
            "Claim 4",
            "an active color has at most γ times its extra items live",
            None if constants.beta >= 4 else "needs beta >= 4",
        )

    def after_arrival(self, arrival: Event) -> None:
        color = arrival.color or ""
        if self._owed.event:
            self._owed.lapse()
        items = self._items[color] = self._items.get(color, 0) + 1
        account = self.ledger.accounts[color]
        if account.active:
            rung = _reached_at((1 + self.constants.gamma) * account.requested_span)
            due = account.span >= rung and account.requests < self._most_requests
        else:
            due = items >= self._enough
        if due:
            self._owed.expect("explicit_request", arrival)
        else:
            self._rule.tested += 1

    def after_deactivation(self, event: Event) -> None:
        self._owed.lapse()
        if self._items.get(event.color or "", 0) >= self._enough:
            self._owed.expect("explicit_request", event)

    def before_explicit_request(self, request: Event) -> None:
        color = request.color or ""
        self._owed.meet(request)
        if self._items.pop(color, 0) != request.details["items"]:
            self._rule.holds(False, request.step, "its request miscounts its items", color)
        if not self.ledger.accounts[color].active and color not in self.ledger.marks:
            self._owed.expect("activation", request)

    def before_activation(self, event: Event) -> None:
        self._owed.meet(event)
        self._rule.holds(
            event["span"] == self._enough, event.step, "its span is not F", event.color
        )

    def before_dual_tick(self, _: Event) -> None:
        self._owed.lapse()

    before_phase_end = before_dual_tick

    def finish(self, step: int) -> None:
        self._owed.lapse()

    def stretch(self, color: str, account: Account, rise: float, step: int) -> None:
        self.step_ended(color, account, step)

    def step_ended(self, color: str, account: Account, step: int) -> None:
        if not self.rules.model.servers:
            return
        if account.active:
            extra = account.span - account.live
            self._claim_4.at_most(account.live, self.constants.gamma * extra, step, color)
        else:
            self._inactive.at_most(account.live, self._enough - 1, step, color)
