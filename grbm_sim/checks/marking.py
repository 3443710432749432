"""Checks when colors are deactivated and marked, and when phases end (IV-B, IV-C and V-B)."""

from grbm_sim.checks.ledger import Account, Ledger
from grbm_sim.checks.model_rules import RuleChecks
from grbm_sim.checks.statements import SLACK, Expected
from grbm_sim.checks.watcher import Watcher
from grbm_sim.model.events import Event


class MarkingChecks(Watcher):
    """Tests the `deactivation rule` and the `marking rule`."""

    def __init__(self, ledger: Ledger, rules: RuleChecks) -> None:
        super().__init__(ledger, rules)
        self._deactivation = self.state(
            "deactivation rule",
            "a color stays active up to volume V, or while stale and without a server up to 3V",
        )
        self._marking = self.state(
            "marking rule",
            "a color activated in this phase is then marked, and the k-th mark ends the phase",
        )
        self._mark = Expected(self._marking)
        self._phase_end = Expected(self._marking)
        self._activated: set[str | None] = set()  # in this phase

    def _goal(self, color: str) -> float:
        if self.is_waiting(color):
            return 3 * self.constants.volume
        return self.constants.volume

    def stretch(self, color: str, account: Account, rise: float, step: int) -> None:
        self.step_ended(color, account, step)

    def step_ended(self, color: str, account: Account, step: int) -> None:
        if account.active:
            volume = self.ledger.volume(account)
            if volume > self.constants.volume:
                self._deactivation.at_most(volume, self._goal(color), step, color)
            else:
                self._deactivation.tested += 1

    def before_activation(self, event: Event) -> None:
        self._activated.add(event.color)

    def before_deactivation(self, event: Event) -> None:
        self.finish(event.step)
        color = event.color or ""
        account = self.ledger.accounts[color]
        goal = self._goal(color)
        volume = self.ledger.volume(account)
        self._deactivation.holds(
            self.ledger.volume_by_horizon(account) >= goal * (1 - SLACK),
            event.step,
            f"it was deactivated at volume {volume:.9g}, before {goal:.9g}",
            color,
        )
        if color in self._activated:
            self._mark.expect("mark", event)

    def before_mark(self, mark: Event) -> None:
        color = mark.color or ""
        self._mark.meet(mark)
        is_forced = self.is_waiting(color)
        is_new = color not in self.ledger.stale
        right = mark["forced"] == is_forced and mark["new"] == is_new
        self._marking.holds(right, mark.step, "its mark is wrong about `forced` or `new`", color)
        if len(self.ledger.marks) + 1 == self.rules.model.servers:
            self._phase_end.expect("phase_end", mark)

    def before_phase_end(self, event: Event) -> None:
        self._phase_end.meet(event)
        self._activated.clear()

    def before_arrival(self, event: Event) -> None:
        if self._mark.event or self._phase_end.event:
            self.finish(event.step)

    before_dual_tick = before_arrival

    def finish(self, step: int) -> None:
        self._mark.lapse()
        self._phase_end.lapse()
