"""Builds the dual solution of the paper's Lemma 5, which gives a lower bound on the optimum.

The dual linear program (Figure 1) has the variables α, Z, p and B. This solution uses the paper's
α₂, under which an active color's ranks count all items in its span, and not only the live ones. It
must meet three kinds of constraint: each load is at most 1, each B is at most 1, and each color's
δ-constraint holds. The last says that X_c, the rise of α times the color's counted items, is at
most Z + p_c + the rise of B_c. The first two may be exceeded by some factor. Dividing the whole
solution by that factor makes it feasible.
"""

import math
from collections import defaultdict, deque

import attrs

from grbm_sim.checks.growth import load_bound
from grbm_sim.checks.ledger import Account, Ledger
from grbm_sim.checks.model_rules import RuleChecks
from grbm_sim.checks.statements import Statement
from grbm_sim.checks.watcher import Watcher
from grbm_sim.model.events import Event
from grbm_sim.model.precision import ALPHA_PER_UNIT


@attrs.frozen
class Certificate:
    """A lower bound on the optimum, from the dual solution of one run of `ers`.

    Attributes:
        profit: The value of the dual solution.
        highest_load: The highest load under α₂.
        highest_b: The highest value of the variable B.
        violation: The larger of those two. Dividing by it makes the solution feasible.
        theorem_1_factor: How many times higher the optimum may be with the reduced buffer b'.
        lower_bound: `profit / violation / 2 / theorem_1_factor`, or 0 if the profit is negative.
            The 2 is there because the linear program may charge a schedule twice its cost.

    Example:
        >>> certificate = grbm_sim.run("tour", check=True).checks[0].certificate
        >>> round(certificate.lower_bound, 3)
        0.059
    """

    profit: float
    highest_load: float
    highest_b: float
    violation: float
    theorem_1_factor: float
    lower_bound: float


@attrs.define
class _Constraint:
    """The load, as of α = `since`, of the dual constraint for a color's `index`-th item."""

    index: int
    since: int
    load: float = 0.0


@attrs.define
class _Color:
    """A color's dual constraints. Of its `items` so far, α₂ counts those after the `start`-th."""

    items: int = 0
    start: int = 0
    updated: int = 0  # an α at which all its loads were brought up to date
    constraints: deque[_Constraint] = attrs.Factory(deque)


@attrs.define
class Pairing:
    """The dual variables B, p and Z, under one way to group the phases into pairs.

    The first group has one phase or two, which gives two ways. Within a pair, B_c rises with the
    color's volume up to V, and p_c takes the rest. Z is f_max dα, and V more at the start of a
    pair, which lets every B fall back to 0. The first pair needs no such start.
    """

    volume: float  # V
    phases_left: int
    b: dict[str, float] = attrs.Factory(dict)
    p: float = 0.0  # the sum of all
    z: float = 0.0  # the sum of all, less f_max α
    highest_b: float = 0.0
    is_over: bool = False

    def absorb(self, color: str, volume: float) -> float:
        """Share a color's volume between its B and p. Return the rise of B plus p."""
        before = self.b.get(color, 0.0)
        after = min(before + volume, self.volume)
        self.b[color] = after
        p = max(0.0, before + volume - self.volume)
        self.p += p
        if after > self.highest_b:
            self.highest_b = after
        return after - before + p

    def end_phase(self) -> None:
        """Count a finished phase. `is_over` then says whether a new pair must be started."""
        self.phases_left -= 1
        if not self.phases_left:
            self.phases_left = 2
            self.is_over = bool(self.b)

    def start_pair(self) -> None:
        """Reset every B to 0, and pay for that with V more of Z."""
        self.b = {}
        self.is_over = False
        self.z += self.volume


class DualChecks(Watcher):
    """Builds the dual solution, tests Lemmas 5 and 6 on it, and gives the certificate.

    Loads and X_c are taken without the cap, which can only raise them. With no server, Z costs
    nothing and meets every δ-constraint, and no color is ever active.
    """

    def __init__(self, ledger: Ledger, rules: RuleChecks) -> None:
        super().__init__(ledger, rules)
        self._servers = rules.model.servers
        self._lemma_6 = Statement("Lemma 6", "no load under α₂ exceeds W_base + 6V")
        self._lemma_5 = Statement(
            "Lemma 5", "the δ-constraints hold: X_c is at most Z + p_c + ΔB_c"
        )
        if self._servers:
            self.statements += [self._lemma_6, self._lemma_5]
        self._load_bound = load_bound(self.constants) + 6 * self.constants.volume
        self._colors: defaultdict[str, _Color] = defaultdict(_Color)
        self._pairings = [Pairing(self.constants.volume, phases) for phases in (2, 1)]
        self._extra_volume = self._highest_load = 0.0

    def stretch(self, color: str, account: Account, rise: float, step: int) -> None:
        """Test a color's δ-constraints over a stretch.

        All their terms grow in proportion to α, so it is enough to test their sum.
        """
        if not self._servers:
            return
        counted = self._colors[color]
        x = (counted.items - counted.start) * rise
        z = self.constants.f_max * rise
        if not account.active:
            self._lemma_5.at_most(x, z, step, color)
            return
        self._extra_volume += x - account.live * rise
        for pairing in self._pairings:
            if pairing.is_over:  # a pair with no volume needs no start, so it waits until now
                self._start_pair(pairing, step)
            supply = z + pairing.absorb(color, account.span * rise)
            float_error = pairing.volume * 1e-15
            self._lemma_5.at_most(x, supply + float_error, step, color)

    def _start_pair(self, pairing: Pairing, step: int) -> None:
        """Start a pair of phases, and test the δ-constraints of that step, where X and p are 0."""
        b_before = dict(pairing.b)
        z_before = pairing.z
        pairing.start_pair()
        falls = [(b - pairing.b.get(name, 0.0), name) for name, b in b_before.items()]
        fall, color = max(falls)
        self._lemma_5.at_most(fall, pairing.z - z_before, step, color)

    def before_phase_end(self, _: Event) -> None:
        for pairing in self._pairings:
            pairing.end_phase()

    def after_arrival(self, arrival: Event) -> None:
        color = self._colors[arrival.color or ""]
        alpha = self.ledger.alpha
        color.items += 1
        constraints = color.constraints
        # With no rise of α between two items, the newer one's constraint dominates the older one's.
        if constraints and constraints[-1].since == alpha and not constraints[-1].load:
            constraints[-1].index = color.items
        else:
            constraints.append(_Constraint(color.items, alpha))
        if "server" in arrival.details:
            self._update_counted_items(arrival)

    def after_dual_tick(self, tick: Event) -> None:
        if "dropped" in tick.details:
            self._update_counted_items(tick)

    def _update_counted_items(self, event: Event) -> None:
        """Update which of a color's items α₂ counts. In the paper, that moves s_c."""
        name = event.color or ""
        color = self._colors[name]
        account = self.ledger.accounts[name]
        counted = account.span if account.active else account.live
        start = color.items - counted
        if start == color.start:
            return
        self._update_loads(name, event.step)  # under the old start
        color.start = start
        # An activation reaches back F items, so older constraints are closed for good.
        closed = min(start, color.items - self.constants.request_items)
        constraints = color.constraints
        while constraints and constraints[0].index <= closed:
            constraints.popleft()

    after_explicit_request = _update_counted_items
    after_activation = _update_counted_items
    after_deactivation = _update_counted_items
    after_move = _update_counted_items

    def _update_loads(self, name: str, step: int) -> None:
        """Bring a color's loads up to the present α, and test Lemma 6 on the highest."""
        color = self._colors[name]
        alpha = self.ledger.alpha
        highest = 0.0
        if color.updated == alpha:
            return
        color.updated = alpha
        start = color.start
        for constraint in color.constraints:
            if constraint.index > start:
                rise = (alpha - constraint.since) * ALPHA_PER_UNIT
                constraint.load += (constraint.index - start) * rise
                if constraint.load > highest:
                    highest = constraint.load
            constraint.since = alpha
        if highest:
            self._highest_load = max(self._highest_load, highest)
            self._lemma_6.at_most(highest, self._load_bound, step, name)

    def finish(self, step: int) -> None:
        for name in self._colors:
            self._update_loads(name, step)

    def certificate(self, base_profit: float) -> Certificate | None:
        """Return the better pairing's certificate, or None if a δ-constraint was broken.

        `base_profit` is ∫ (|E(z, t)| − b') dα. The bound rests only on measured values and on the
        δ-constraints, so it holds even if another statement has failed.
        """
        if self._lemma_5.failures:
            return None
        pairing = min(self._pairings, key=self._price)
        profit = base_profit + self._extra_volume - self._price(pairing)
        violation = max(self._highest_load, pairing.highest_b)
        factor = theorem_1_factor(self.constants.buffer, self.constants.reduced_buffer)
        lower_bound = 0.0
        if violation:
            lower_bound = max(0.0, profit) / violation / 2 / factor
        return Certificate(
            profit=profit,
            highest_load=self._highest_load,
            highest_b=pairing.highest_b,
            violation=violation,
            theorem_1_factor=factor,
            lower_bound=lower_bound,
        )

    def _price(self, pairing: Pairing) -> float:
        """Return what a pairing takes off the profit: k Σ Z + Σ p."""
        z = pairing.z + self.constants.f_max * self.ledger.alpha * ALPHA_PER_UNIT
        return self._servers * z + pairing.p


def theorem_1_factor(buffer: int, reduced_buffer: float) -> float:
    """Return how many times higher the optimum may be with a buffer of ⌊b'⌋ than with b.

    Theorem 1's proof may count a buffer's size with or without the slot of the arriving item, so
    this takes the larger factor.
    """
    reduced = math.floor(reduced_buffer)
    if reduced == buffer:
        return 1.0
    factors = []
    for arriving_slot in (0, 1):
        small = reduced + arriving_slot
        full = buffer + arriving_slot
        if small:
            factors.append((2 + (1 - small / full) * math.log(small)) * full / small)
    return max(factors)
