"""Lemma 5's dual solution, built as the run goes, and the lower bound that it certifies."""

import math
from collections import Counter, deque

import attrs

from grbm_sim.checks.base_procedure import load_bound
from grbm_sim.checks.ledger import Ledger
from grbm_sim.checks.model_rules import RuleChecks
from grbm_sim.checks.watcher import Watcher
from grbm_sim.model.events import Event
from grbm_sim.model.precision import ALPHA_PER_UNIT


@attrs.frozen
class Certificate:
    """optimum >= `lower_bound` = `profit` / `violation` / 2 / `theorem_1_factor`.

    `violation` is the larger of the highest load under α₂ and the highest B. Dividing by it makes
    the dual feasible. The 2 is what the LP may overcharge a schedule.
    """

    profit: float
    highest_load: float
    highest_b: float
    violation: float
    theorem_1_factor: float
    lower_bound: float


@attrs.define
class _Constraint:
    """The y-constraint at the arrival of a color's `index`-th item."""

    index: int
    since: int
    load: float = 0.0


@attrs.define
class _Color:
    """E_c(s, t) is the items after the `start`-th, of `items` so far."""

    items: int = 0
    start: int = 0
    constraints: deque[_Constraint] = attrs.Factory(deque)


@attrs.define
class _Pairing:
    """One way to pair the phases, and what its p and Z cost beyond f_max dα.

    In a pair, B_c rises with the color's volume up to V, and p_c takes the rest. Z = V at a pair's
    start lets every B fall to 0. The first pair needs none, as all B start there.
    """

    phases_left: int
    volumes: Counter[str] = attrs.Factory(Counter)
    penalty: float = 0.0
    highest_b: float = 0.0

    def close_pair(self, volume: float, servers: int) -> None:
        if any(self.volumes.values()):
            self.penalty += sum(max(0.0, total - volume) for total in self.volumes.values())
            self.penalty += servers * volume * (self.highest_b > 0)
            self.highest_b = max(self.highest_b, min(volume, max(self.volumes.values())))
        self.phases_left, self.volumes = 2, Counter()


class DualChecks(Watcher):
    def __init__(self, ledger: Ledger, rules: RuleChecks, servers: int) -> None:
        super().__init__(ledger, rules)
        self._servers = servers
        self._lemma_6 = self.state("Lemma 6", "no load under α₂ exceeds W_base + 6V")
        self._lemma_5 = self.state(
            "Lemma 5", "the δ-constraints hold: an inactive color's rate is at most f_max"
        )
        self._colors: dict[str, _Color] = {}
        self._pairings = [_Pairing(2), _Pairing(1)]
        self._extra_volume = self._highest_load = 0.0
        self._unchecked: dict[str, None] = {}

    def before(self, event: Event) -> None:
        if event.event == "dual_tick" and event["rise"] and self._servers:
            for color in self._unchecked:
                if not (account := self.ledger.account(color)).active:
                    self._lemma_5.at_most(account.live, self.constants.f_max, event.step, color)
            self._unchecked.clear()

    def after(self, event: Event) -> None:
        if event.color is None:
            return
        self._unchecked[event.color] = None
        color = self._colors.get(event.color) or self._colors.setdefault(event.color, _Color())
        constraints, alpha = color.constraints, self.ledger.alpha
        if event.event == "arrival":
            color.items += 1
            if constraints and constraints[-1].since == alpha and not constraints[-1].load:
                constraints.pop()  # the newer item's constraint dominates it
            constraints.append(_Constraint(color.items, alpha))
        account = self.ledger.account(event.color)
        start = color.items - (account.span if account.active else account.live)
        if start != color.start:
            self._settle(event.color, event.step)
            color.start = start
            # An activation reaches back F items, so older constraints are closed for good.
            closed = min(start, color.items - self.constants.request_items)
            while constraints and constraints[0].index <= closed:
                constraints.popleft()

    def _settle(self, name: str, step: int) -> None:
        """Bring a color's loads up to now. The cap is left out, which can only raise them."""
        color, alpha, highest = self._colors[name], self.ledger.alpha, 0.0
        for constraint in color.constraints:
            coefficient = max(0, constraint.index - color.start)
            constraint.load += coefficient * (alpha - constraint.since) * ALPHA_PER_UNIT
            constraint.since = alpha
            highest = max(highest, constraint.load)
        self._highest_load = max(self._highest_load, highest)
        if highest and self._servers:
            bound = load_bound(self.constants) + 6 * self.constants.volume
            self._lemma_6.at_most(highest, bound, step, name)

    def count_phase(self, volumes: dict[str, float], gap: float) -> None:
        self._extra_volume += sum(volumes.values()) - gap
        for pairing in self._pairings:
            pairing.volumes.update(volumes)
            pairing.phases_left -= 1
            if not pairing.phases_left:
                pairing.close_pair(self.constants.volume, self._servers)

    def finish(self, step: int) -> None:
        for name in self._colors:
            self._settle(name, step)
        for pairing in self._pairings:
            pairing.close_pair(self.constants.volume, self._servers)

    def certificate(self, base_profit: float) -> Certificate:
        """Return the better pairing's certificate. `base_profit` is ∫ (|E(z, t)| − b') dα."""
        pairing = min(self._pairings, key=lambda pairing: pairing.penalty)
        rent = self._servers * self.constants.f_max * self.ledger.alpha * ALPHA_PER_UNIT
        profit = base_profit + self._extra_volume - rent - pairing.penalty
        violation = max(self._highest_load, pairing.highest_b)
        factor = _theorem_1_factor(self.constants.buffer, self.constants.reduced_buffer)
        bound = max(0.0, profit) / violation / 2 / factor if violation else 0.0
        return Certificate(profit, self._highest_load, pairing.highest_b, violation, factor, bound)


def _theorem_1_factor(buffer: int, reduced_buffer: float) -> float:
    """Return how much dearer the optimum may be with ⌊b'⌋ slots than with b.

    The theorem's proof may count a buffer's size with or without the slot of the arriving item,
    so this takes the larger factor.
    """
    reduced = math.floor(reduced_buffer)
    if reduced == buffer:
        return 1.0
    sizes = [(reduced + extra, buffer + extra) for extra in (0, 1) if reduced + extra]
    return max((2 + (1 - small / full) * math.log(small)) * full / small for small, full in sizes)
