"""Checks of the base procedure and of the request rule."""

import math

from grbm_sim.checks.ledger import Ledger
from grbm_sim.checks.model_rules import RuleChecks
from grbm_sim.checks.watcher import Watcher
from grbm_sim.model.constants import Constants
from grbm_sim.model.events import Event


def load_bound(constants: Constants) -> float:
    """Return W_base, the constant behind Lemma 28."""
    weight = constants.beta * constants.jump
    return 1.0 if weight >= 1 else 1 + math.log(2 / weight)


class BaseChecks(Watcher):
    def __init__(self, ledger: Ledger, rules: RuleChecks) -> None:
        super().__init__(ledger, rules)
        constants = self.constants
        small_jump = constants.jump <= constants.epsilon / constants.log_buffer**2 * (1 + 1e-9)
        self._live = self.state("live", "buffered items are live")
        self._proper = self.state("Definition 3", "the constraint is proper")
        self._inactive = self.state("inactive", "an inactive color has fewer than F live items")
        self._claim_4 = self.state(
            "Claim 4",
            "an active color has at most γ times its extra items live",
            None if constants.beta >= 4 else "needs beta >= 4",
        )
        self._loads = self.state("Lemma 28", "no load exceeds W_base")
        self._lemma_33 = self.state(
            "Lemma 33",
            "Σ y is at most 2 ∫ (|E| − b') dα",
            None if small_jump else "needs jump <= epsilon / L²",
        )
        self.profit = 0.0  # ∫ (|E| − b') dα
        self._changed: dict[str, None] = {}  # since the last end of a step
        self._unchecked: dict[str, None] = {}  # since α last rose
        self._next_sum = 1

    def before(self, event: Event) -> None:
        kind, step = event.event, event.step
        if kind == "arrival":
            self._step_ends(step - 1)
        elif kind == "dual_tick":
            if event["rise"]:
                self._check_live_counts(step)
                live = self.ledger.live
                self.profit += (live - self.constants.reduced_buffer) * event["rise"]
                right = live == event["live"] and live > self.constants.buffer
                self._proper.holds(right, step, f"α rose with {live} items live")
            if "y" in event.details:
                self._check_z(event)
        if event.details.get("dropped") or kind in ("explicit_request", "move"):
            self._check_loads(event.color, step)

    def after(self, event: Event) -> None:
        if event.color is not None:
            self._changed[event.color] = self._unchecked[event.color] = None

    def finish(self, step: int) -> None:
        self._next_sum = 0
        self._step_ends(step)
        for color in self.ledger.accounts:
            self._check_loads(color, step)

    def _step_ends(self, step: int) -> None:
        self._check_live_counts(step)
        for color in self._changed:
            live = self.ledger.account(color).live
            self._live.at_most(self.rules.held.get(color, 0), live, step, color)
        self._changed.clear()
        if step >= self._next_sum:  # the sum goes over all colors, so take it that rarely
            self._next_sum = step + len(self.ledger.accounts)
            self._lemma_33.at_most(self.ledger.total_y(), 2 * self.profit, step)

    def _check_live_counts(self, step: int) -> None:
        for color in self._unchecked:
            account = self.ledger.account(color)
            if account.active:
                extra = account.span - account.live
                self._claim_4.at_most(account.live, self.constants.gamma * extra, step, color)
            elif self.constants.request_items:
                self._inactive.at_most(account.live, self.constants.request_items - 1, step, color)
        self._unchecked.clear()

    def _check_loads(self, color: str | None, step: int) -> None:
        """Loads only rise, so it is enough to look when items stop being live."""
        if cohorts := self.ledger.account(color).cohorts:
            highest = max(map(self.ledger.load, cohorts))
            self._loads.at_most(highest, load_bound(self.constants), step, color)

    def _check_z(self, tick: Event) -> None:
        step, color, share = tick.step, tick.color, 1 / self.constants.beta
        account, jump = self.ledger.account(color), tick.details.get("jump", 0.0)
        grown, dropped = self.ledger.y(account), tick.details.get("dropped", 0)
        self._proper.at_most(grown, 2 * share, step, color)  # (ii), up to this α
        self._proper.holds(tick["y"] < 2 * share, step, "z stayed though y reached 2/β", color)
        if jump >= share * (1 - 1e-9):  # (iii)
            whole = dropped == account.live and not tick["y"]
            self._proper.holds(whole, step, "items stayed live after a jump of 1/β", color)
        elif dropped:  # (i)
            newest = next((c.y for c in account.cohorts if c.rank >= dropped), grown + jump)
            self._proper.at_least(grown + jump - newest, share, step, color)
