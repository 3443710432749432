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
        lemma_33_needs = None if small_jump else "needs jump <= epsilon / L²"
        self._lemma_33 = self.state("Lemma 33", "Σ y is at most 2 ∫ (|E| − b') dα", lemma_33_needs)
        self.profit = 0.0  # ∫ (|E| − b') dα
        self._next_sum = 1
        self._is_count_only = constants.is_count_only

    def before_arrival(self, arrival: Event) -> None:
        step = arrival.step - 1
        room = self.constants.buffer - self.ledger.live
        if room <= 0:  # the step that begins may need the rounding
            self._lemma_26.tested += 1
            if room < 0 and self._is_count_only:
                self._proper.holds(False, step, "the step ended with the constraint violated")
        if step >= self._next_sum:  # the sum visits all m colors, so take it every m steps
            self._next_sum = step + len(self.ledger.accounts)
            self._lemma_33.at_most(self.ledger.total_y(), 2 * self.profit, step)

    def before_block(self, block: Event) -> None:
        if block.details["reason"] == "rescue":
            self._lemma_26.holds(False, block.step, "it had to be rescued", block.color)

    def before_dual_tick(self, tick: Event) -> None:
        rise = tick.details["rise"]
        if rise:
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
        step = tick.step
        color = tick.color
        account = self.ledger.account(color)
        share = 1 / self.constants.beta
        grown = self.ledger.y(account)  # before the jump
        jump = tick.details.get("jump", 0.0)
        dropped = tick.details.get("dropped", 0)

        # (ii): y stays below 2/β, both up to this α and after the tick.
        self._proper.at_most(grown, 2 * share, step, color)
        self._proper.holds(tick["y"] < 2 * share, step, "z stayed though y reached 2/β", color)

        # (iii): a jump of 1/β ends the lives of all the color's items.
        if jump >= share * (1 - TIE):
            whole = dropped == account.live and not tick["y"]
            self._proper.holds(whole, step, "items stayed live after a jump of 1/β", color)
            return

        # (i): the newest item that stops being live has seen 1/β of y.
        reached = grown + jump
        if dropped:
            newest_came = next((c.y for c in account.cohorts if c.rank >= dropped), reached)
            self._proper.at_least(reached - newest_came, share, step, color)

        # If z moves, it goes as far as (i) allows: the oldest item that stays has seen no more.
        z_moves = reached - tick["y"] > share / 2
        if z_moves:
            oldest_came = next((c.y for c in account.cohorts if c.rank > dropped), reached)
            went_far = reached - oldest_came <= share * (1 + SLACK)
            self._proper.holds(went_far, step, "an item with a suffix of 1/β stayed live", color)
