"""Checks of the volume that colors collect, in an activity period and in a phase."""

from collections import defaultdict
from collections.abc import Callable

from grbm_sim.checks.ledger import Ledger
from grbm_sim.checks.model_rules import RuleChecks
from grbm_sim.checks.watcher import Watcher
from grbm_sim.model.events import Event
from grbm_sim.model.precision import ALPHA_PER_UNIT


class VolumeChecks(Watcher):
    """`on_phase` gets each phase's total volumes by color, and the sum of its gaps."""

    def __init__(
        self, ledger: Ledger, rules: RuleChecks, on_phase: Callable[[dict[str, float], float], None]
    ) -> None:
        super().__init__(ledger, rules)
        self._on_phase = on_phase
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
        self._counted_to: dict[str, int] = {}  # the α up to which each active color is counted
        self._begin_phase()

    def _begin_phase(self) -> None:
        self._volumes: defaultdict[str, float] = defaultdict(float)
        self._gaps: defaultdict[str, float] = defaultdict(float)
        self._volume_cost = 0.0
        self._new_colors = 0

    def _count(self, color: str | None) -> None:
        if color not in self._counted_to or color is None:
            return
        ledger = self.ledger
        rise = (ledger.alpha - self._counted_to[color]) * ALPHA_PER_UNIT
        self._counted_to[color], account = ledger.alpha, ledger.account(color)
        self._volumes[color] += account.span * rise
        self._gaps[color] += account.live * rise
        if color in ledger.stale and color not in self.rules.server_of:
            self._volume_cost += account.span * rise

    def before(self, event: Event) -> None:
        kind, step, color, least = event.event, event.step, event.color or "", self.constants.volume
        self._count(color)
        if kind == "move":
            self._count(event["previous"])
        elif kind == "activation":
            self._counted_to[color] = self.ledger.alpha
        elif kind == "deactivation":
            volume = self.ledger.volume(self.ledger.account(color))
            self._period.at_least(volume, least, step, color)
            self._period.at_most(volume, 3 * least, step, color)
            self._counted_to.pop(color, None)
        elif kind == "mark":
            self._new_colors += color not in self.ledger.stale
            self._marked.at_least(self._volumes[color], least, step, color)
        elif kind == "phase_end":
            self.finish(step)
            budget, gamma = least * self._new_colors, self.constants.gamma
            gap = sum(self._gaps[marked] for marked in self.ledger.marks)
            self._gap.at_most(gap, 10 * gamma * budget, step)
            self._claim_18.at_most(self._volume_cost, 3 * (1 + gamma) * budget, step)
            self._begin_phase()

    def finish(self, step: int) -> None:
        """Close a phase, whether or not it has all its marks."""
        for color in self._counted_to:
            self._count(color)
        for color, volume in self._volumes.items():
            self._any.at_most(volume, 6 * self.constants.volume, step, color)
        self._on_phase(self._volumes, sum(self._gaps.values()))
