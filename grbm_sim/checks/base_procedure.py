"""Checks which items are live, and that the rounding keeps the buffer within b."""

from grbm_sim.checks.ledger import Account, Ledger
from grbm_sim.checks.model_rules import RuleChecks
from grbm_sim.checks.statements import SLACK
from grbm_sim.checks.watcher import Watcher
from grbm_sim.model.constants import Constants
from grbm_sim.model.events import Event
from grbm_sim.model.precision import TIE

_LEAST_BETA = 29  # for the proof of the buffer bound in docs/background/corrections.md


def _why_a_rescue_may_come(constants: Constants) -> str | None:
    if constants.is_count_only or (constants.rounds_up and constants.beta >= _LEAST_BETA):
        return None
    return f"needs rounding=full, tokens=up and beta >= {_LEAST_BETA} with this b and epsilon"


class BaseChecks(Watcher):
    """Tests `live`, Definition 3, Lemma 26 and Lemma 33.

    `profit` is the value of the base procedure's dual solution so far.
    """

    def __init__(self, ledger: Ledger, rules: RuleChecks) -> None:
        super().__init__(ledger, rules)
        constants = self.constants
        small_jump = constants.jump <= constants.epsilon / constants.log_buffer**2 * (1 + TIE)
        self._live = self.state("live", "buffered items are live")
        self._proper = self.state("Definition 3", "the constraint is proper")
        self._lemma_26 = self.state(
            "Lemma 26",
            "the rounding keeps the buffer within b, with no rescue",
            _why_a_rescue_may_come(constants),
        )
        self._lemma_33 = self.state(
            "Lemma 33",
            "Σ y is at most 2 ∫ (|E| − b') dα",
            None if small_jump else "needs jump <= epsilon / L²",
        )
        self.profit = 0.0  # ∫ (|E| − b') dα
        self._next_sum = 1
        self._is_count_only = constants.is_count_only

    def before_arrival(self, arrival: Event) -> None:
        step, room = arrival.step - 1, self.constants.buffer - self.ledger.live
        if room <= 0:  # the step that begins may need the rounding
            self._lemma_26.tested += 1
            if room and self._is_count_only:
                self._proper.holds(False, step, "the step ended with the constraint violated")
        if step >= self._next_sum:  # the sum visits all m colors, so take it every m steps
            self._next_sum = step + len(self.ledger.accounts)
            self._lemma_33.at_most(self.ledger.total_y(), 2 * self.profit, step)

    def before_block(self, block: Event) -> None:
        if block.details["reason"] == "rescue":
            self._lemma_26.holds(False, block.step, "it had to be rescued", block.color)

    def before_dual_tick(self, tick: Event) -> None:
        if rise := tick.details["rise"]:
            live = self.ledger.live
            self.profit += (live - self.constants.reduced_buffer) * rise
            right = live == tick.details["live"] and live > self.constants.buffer
            self._proper.holds(right, tick.step, f"α rose with {live} items live")
        if "y" in tick.details:
            self._check_z(tick)

    def step_ended(self, color: str, account: Account, step: int) -> None:
        self._live.at_most(self.rules.held.get(color, 0), account.live, step, color)

    def finish(self, step: int) -> None:
        self._lemma_33.at_most(self.ledger.total_y(), 2 * self.profit, step)

    def _check_z(self, tick: Event) -> None:
        """Test that a tick ended the right items' lives. (i) to (iii) are from Definition 3."""
        step, color, share = tick.step, tick.color, 1 / self.constants.beta
        account, jump = self.ledger.account(color), tick.details.get("jump", 0.0)
        grown, dropped = self.ledger.y(account), tick.details.get("dropped", 0)
        self._proper.at_most(grown, 2 * share, step, color)  # (ii), up to this α
        self._proper.holds(tick["y"] < 2 * share, step, "z stayed though y reached 2/β", color)
        if jump >= share * (1 - TIE):  # (iii)
            whole = dropped == account.live and not tick["y"]
            self._proper.holds(whole, step, "items stayed live after a jump of 1/β", color)
            return
        reached = grown + jump
        if dropped:  # (i)
            newest = next((c.y for c in account.cohorts if c.rank >= dropped), reached)
            self._proper.at_least(reached - newest, share, step, color)
        if reached - tick["y"] > share / 2:  # z moves, and as far as (i) allows
            oldest = next((c.y for c in account.cohorts if c.rank > dropped), reached)
            far = reached - oldest <= share * (1 + SLACK)
            self._proper.holds(far, step, "an item with a suffix of 1/β stayed live", color)
