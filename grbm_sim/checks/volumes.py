"""Checks the bounds on the volume that colors collect, in an activity period and in a phase."""

from collections import defaultdict

from grbm_sim.checks.ledger import Account, Ledger
from grbm_sim.checks.model_rules import RuleChecks
from grbm_sim.checks.statements import SLACK
from grbm_sim.checks.watcher import Watcher
from grbm_sim.model.events import Event

_FACT_19 = (
    "This is a known gap in the paper's proof, and no fault of the run: Fact 19 overlooks colors "
    "that have had all D requests. We have no evidence against Theorem 12."
)


class VolumeChecks(Watcher):
    """Tests `deactivation`, Conditions I to III, and Claim 18.

    A color's volume gap is the part of its volume that is due to its live items. Its volume cost is
    the volume that it collects while it has no server.
    """

    def __init__(self, ledger: Ledger, rules: RuleChecks) -> None:
        super().__init__(ledger, rules)
        self._period = self.state("deactivation", "an activity period's volume is in [V, 3V]")
        self._marked = self.state("Cond. I", "a marked color collects at least V in its phase")
        self._any = self.state("Claim 8, Cond. II", "a color collects at most 6V in a phase")
        self._gap = self.state(
            "Cond. III",
            "the marked colors' volume gap is at most 10γnV",
            None if self.constants.gamma <= 1 / 3 else "needs gamma <= 1/3",
        )
        self._claim_18 = self.state(
            "Claim 18", "the volume cost on stale colors is at most 3(1 + γ)Vn"
        )
        self._early = 0.0  # the volume that the last deactivation lacked, if a tie made it early
        self._begin_phase()

    def _begin_phase(self) -> None:
        self._volumes: defaultdict[str, float] = defaultdict(float)
        self._gaps: defaultdict[str, float] = defaultdict(float)
        self._volume_cost = 0.0
        self._overlooked = 0.0  # the part of it above the spans that Fact 19 assumes
        self._new_colors = 0

    def stretch(self, color: str, account: Account, rise: float, step: int) -> None:
        if not account.active:
            return
        self._volumes[color] += account.span * rise
        self._gaps[color] += account.live * rise
        if self.is_waiting(color):
            self._volume_cost += account.span * rise
            if account.requests == self.constants.max_requests:
                assumed = (1 + self.constants.gamma) * account.requested_span
                self._overlooked += max(0.0, account.span - assumed) * rise

    def before_deactivation(self, event: Event) -> None:
        account = self.ledger.account(event.color)
        least = self.constants.volume
        volume = self.ledger.volume(account)
        self._early = max(0.0, min(least, self.ledger.volume_by_horizon(account)) - volume)
        self._period.at_least(volume + self._early, least, event.step, event.color)
        self._period.at_most(volume, 3 * least, event.step, event.color)

    def before_mark(self, mark: Event) -> None:
        if mark.color not in self.ledger.stale:
            self._new_colors += 1
        volume = self._volumes[mark.color or ""] + self._early
        self._marked.at_least(volume, self.constants.volume, mark.step, mark.color)

    def before_phase_end(self, event: Event) -> None:
        self.finish(event.step)
        budget = self.constants.volume * self._new_colors
        gamma = self.constants.gamma
        gap = sum(self._gaps[marked] for marked in self.ledger.marks)
        self._gap.at_most(gap, 10 * gamma * budget, event.step)
        self._check_claim_18(3 * (1 + gamma) * budget, event.step)
        self._begin_phase()

    def _check_claim_18(self, bound: float, step: int) -> None:
        """Test Claim 18 on a phase, and decide whether the known gap explains a failure.

        It does if the bound holds once the volume that Fact 19 overlooks is left out.
        """
        claim = self._claim_18
        had_failed = claim.failures > 0
        explained = self._volume_cost - self._overlooked <= bound * (1 + SLACK)
        if claim.known_gap and not explained:  # report this failure in place of the known one
            claim.known_gap = claim.failure = None
        claim.at_most(self._volume_cost, bound, step)
        if explained and claim.failures and not had_failed:
            claim.known_gap = _FACT_19

    def finish(self, step: int) -> None:
        for color, volume in self._volumes.items():
            self._any.at_most(volume, 6 * self.constants.volume, step, color)
