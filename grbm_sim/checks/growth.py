"""Checks the loads, and that y jumps and grows as they say (Procedure 1, lines 5 to 15)."""

import math

from grbm_sim.checks.ledger import Account, Ledger
from grbm_sim.checks.model_rules import RuleChecks
from grbm_sim.checks.statements import SLACK
from grbm_sim.checks.watcher import Watcher
from grbm_sim.model.constants import Constants
from grbm_sim.model.events import Event
from grbm_sim.model.precision import ALPHA_PER_UNIT, TIE

# A live item with a load of 1 or more: its rank, its color's y when it came, and whether the load
# is past 1 beyond doubt. One that is just at 1 may or may not have been taken in yet.
_Tight = tuple[int, float, bool]


def load_bound(constants: Constants) -> float:
    """Return W_base, the highest load that Lemma 28 allows. The paper gives only its order."""
    weight = constants.beta * constants.jump
    if weight >= 1:
        return 1.0
    return 1 + math.log(2 / weight)


class GrowthChecks(Watcher):
    """Tests `growth of y` and Lemma 28.

    Between two of a color's ticks, y grows at one item's n × suffix, which must be the largest.
    Each item's n × suffix is a straight line in y, so it is enough to test that at both ticks.
    """

    def __init__(self, ledger: Ledger, rules: RuleChecks) -> None:
        super().__init__(ledger, rules)
        self._growth = self.state(
            "growth of y", "y jumps by ŷ at a load of 1, then grows at the largest n × suffix"
        )
        self._loads = self.state("Lemma 28", "no load exceeds W_base")
        self._load_bound = load_bound(self.constants)
        self._slack = SLACK
        self._least_cap = self.constants.least_cap

    def before_dual_tick(self, tick: Event) -> None:
        details = tick.details
        color = tick.color
        step = tick.step
        cap = details["live"] - self.constants.reduced_buffer
        self._slack = max(self._slack, 2 * TIE * cap / self._least_cap)  # how early a tie may be
        if "y" not in details or color is None:
            return
        account = self.ledger.accounts[color]
        y = self.ledger.y(account)
        tight = self._look_back(color, account, y, step)

        jump = details.get("jump", 0.0)
        if jump:
            self._check_jump(tick, y, tight)
        y += jump
        share = 1 / self.constants.beta
        if jump >= share * (1 - TIE):
            return  # no item stays live, so nothing grows from here

        # The logged y is the one reached, unless that was 2/β and has been cut to 1/β.
        logged = details["y"]
        is_cut = y >= 2 * share * (1 - self._slack) and logged < 1.5 * share
        expected = share if is_cut else y
        if abs(logged - expected) > expected * SLACK:
            self._growth.holds(False, step, f"its y is {logged:.9g}, not {expected:.9g}", color)

        # The growth from here on is set by the items that stay live, under their new ranks.
        dropped = details.get("dropped", 0)
        if dropped:
            tight = [(rank - dropped, came, past) for rank, came, past in tight if rank > dropped]
        speed = details.get("rate", 0.0) * details.get("suffix", 0.0)
        self._check_speed(speed, tight, y=y, cap=cap, color=color, step=step)

    def _check_jump(self, tick: Event, y: float, tight: list[_Tight]) -> None:
        """Test that a jump from `y` is of ŷ, and that some tight item has seen less than that."""
        size = self.constants.jump
        short = size * (1 - TIE / 10)
        is_due = tick["jump"] == size and any(y - came < short for _, came, _ in tight)
        self._growth.holds(
            is_due, tick.step, "its y made a jump that was not due, or not ŷ", tick.color
        )

    def before_explicit_request(self, event: Event) -> None:
        color = event.color or ""
        account = self.ledger.accounts[color]
        if account.cohorts:
            self._look_back(color, account, self.ledger.y(account), event.step)

    before_move = before_explicit_request  # either ends the color's lives

    def finish(self, step: int) -> None:
        for color, account in self.ledger.accounts.items():
            if account.cohorts:
                self._look_back(color, account, self.ledger.y(account), step)

    def _look_back(self, color: str, account: Account, y: float, step: int) -> list[_Tight]:
        """Test a color's loads and its growth up to now. Return its items with a load of 1."""
        alpha = self.ledger.alpha
        cap = self.ledger.cap
        low, high = 1 - self._slack, 1 + self._slack
        highest = 0.0
        tight = []
        for cohort in account.cohorts:  # `Ledger.load`, written out with no call, for speed
            rank = cohort.rank
            load = cohort.load
            rise = (alpha - cohort.since) * ALPHA_PER_UNIT
            if rise:
                load += (rank if rank < cap else cap) * rise
            if load > highest:
                highest = load
            if load >= low:
                tight.append((rank, cohort.y, load > high))
        if highest:
            self._loads.at_most(highest, self._load_bound, step, color)
        if (tight or account.rate) and account.anchor != alpha:
            speed = account.rate * (account.suffix + y - account.y)
            self._check_speed(speed, tight, y=y, cap=cap, color=color, step=step)
        return tight

    def _check_speed(
        self, speed: float, tight: list[_Tight], *, y: float, cap: float, color: str, step: int
    ) -> None:
        """Test that `speed`, which is dy/dα, is the largest n × suffix of the `tight` items."""
        # An item whose load is just at 1 may count or not, so the speed has a range.
        least = 0.0  # the largest n × suffix of the items that are surely past 1
        most = 0.0  # the same of all
        shortest = math.inf  # the least suffix of those that are surely past 1
        for rank, came, past in tight:
            line = (rank if rank < cap else cap) * (y - came)
            if line > most:
                most = line
            if past:
                shortest = y - came  # the newest comes last
                if line > least:
                    least = line
        if shortest < self.constants.jump * (1 - SLACK):
            self._growth.holds(False, step, "a load passed 1, and its y did not jump", color)
        elif least * (1 - self._slack) <= speed <= most * (1 + self._slack):
            self._growth.tested += 1
        else:
            self._growth.holds(False, step, f"dy/dα is {speed:.9g}, not {most:.9g}", color)
