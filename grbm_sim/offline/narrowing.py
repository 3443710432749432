"""Narrowing the bracket until it closes or the time is up.

Two searches take turns. Better prices for the relaxation raise the lower bound. They also steer a
beam search, which is made ever wider and lowers the upper bound. Before the last turn, which adds
little to the lower bound, the search that merges states may try for a higher one.
"""

import math
from fractions import Fraction

from grbm_sim.model.problem import Model
from grbm_sim.offline.beam.widening import Beam, widest
from grbm_sim.offline.best_so_far import BestSoFar
from grbm_sim.offline.bracket import Ints, operation_price
from grbm_sim.offline.exact.merging import bound_by_merging
from grbm_sim.offline.relaxation.parts import bound_in_parts, price_of_a_cut
from grbm_sim.offline.relaxation.prices import Ascent, CostsToGo, Relaxation, first_prices

MOST_CELLS = 20_000_000  # items × states; each takes up to 44 bytes
_CELLS_A_SECOND = 800_000  # of the time limit; with more, too few rounds would fit
_FEWEST_COUNTS = 8
# The rounds in which the prices cool, in each turn.
_FIRST_TURN = 30
_SECOND_TURN = 300
_LAST_TURN = 2000
_MERGING_SHARE = 0.7
_PRICING_SHARE = 0.75


def narrow(known: BestSoFar, items: Ints, model: Model) -> None:
    """Improve both bounds in `known`, within its time limit."""
    cells = min(MOST_CELLS, _CELLS_A_SECOND * known.time_left())
    relaxation = Relaxation(items, model, max(_FEWEST_COUNTS, int(cells / len(items)) - 1))
    layout = relaxation.layout
    search = _Narrowing(known, relaxation)
    parts = math.ceil(len(items) * (int(layout.counts[-1]) + 1) / MOST_CELLS)
    lost = parts * price_of_a_cut(model, len(layout.firsts))
    may_cut = layout.is_coarse and 10 * lost < known.best.cost
    first_share = _PRICING_SHARE / 3 if may_cut else _PRICING_SHARE
    search.take_turn(_FIRST_TURN, first_share, last=False)
    if may_cut and known.best.cost > 1.1 * known.lower:
        prices = search.prices
        certifying = search.certifying * int(layout.counts[-1]) / len(layout.counts) / parts
        del search  # its tables make room for those of the parts
        bound_in_parts(known, items, model, parts, prices, certifying)
        return
    search.take_turn(_SECOND_TURN, _PRICING_SHARE, last=False)
    bound_by_merging(known, items, model, _MERGING_SHARE * known.time_left())
    search.take_turn(_LAST_TURN, _PRICING_SHARE, last=True)


class _Narrowing:
    """The state between turns: the best prices so far, and the width that the beam has reached."""

    def __init__(self, known: BestSoFar, relaxation: Relaxation) -> None:
        self._known = known
        self._relaxation = relaxation
        self.prices = first_prices(relaxation, known.time_left() / 5)  # the best so far
        left = known.time_left()
        self._ascent = Ascent(relaxation, self.prices)
        self.certifying = 1.5 * (left - known.time_left())  # seconds; it does much the same work
        self._width = 1
        self._widest = widest(relaxation)
        self._best_bound = Fraction(-(2**62))

    def take_turn(self, rounds: int, share: float, last: bool) -> None:
        """Improve the prices in at most this `share` of the time left, then search with them."""
        known = self._known
        if not known.is_open:
            return
        left = known.time_left()
        if left <= self.certifying:
            return
        for done in self._ascent.cool(rounds, min(share * left, left - 3 * self.certifying)):
            if done % 50 == 0:
                self._certify()
            if not known.is_open or known.time_left() <= 0:
                break
        guide = self._compute_guide()
        took = left - known.time_left()
        if last or known.time_left() < took:  # no further turn would fit
            self._widen(guide, reserve=0)
        else:
            self._widen(guide, reserve=known.time_left() - took / 3)

    def _certify(self) -> CostsToGo:
        """Work out the exact bound of the current prices, and offer it as the lower bound."""
        prices = self._ascent.prices
        costs = self._relaxation.costs_to_go(prices)
        if costs.bound > self._best_bound:
            self.prices = prices
            self._best_bound = costs.bound
        bound = operation_price(self._relaxation.model) * math.ceil(costs.bound)
        self._known.raise_lower(bound, "Lagrangian relaxation of the flow LP")
        return costs

    def _compute_guide(self) -> CostsToGo:
        """Return the costs to go under the best prices so far."""
        costs = self._certify()
        if costs.bound == self._best_bound:
            return costs
        del costs  # so that two tables are never held at once
        return self._relaxation.costs_to_go(self.prices)

    def _widen(self, guide: CostsToGo, reserve: float) -> None:
        """Run ever wider beams, and leave about `reserve` seconds."""
        known = self._known
        width = self._width
        while known.is_open:
            left = known.time_left()
            if left <= 0:
                return
            self._width = width
            if not self._search(guide):
                return
            took = max(left - known.time_left(), 1e-9)
            affordable = 0.8 * width * (known.time_left() - reserve) / took
            if width == self._widest or affordable < 1.5 * width:
                return
            if affordable < 16 * width:  # one more beam uses up the time
                width = min(int(affordable), self._widest)
            else:
                width = min(4 * width, self._widest)

    def _search(self, guide: CostsToGo) -> bool:
        """Run one beam, and narrow it if it is too slow. Return whether it finished in time."""
        known = self._known
        steps = len(self._relaxation.items)
        beam = Beam(self._relaxation, guide, self._width, known.best.cost)
        # The pace is measured from the step `since`, at which `left_then` seconds were left.
        since = 0
        left_then = known.time_left()
        while not beam.finished:
            left = known.time_left()
            if left <= 0:
                return False
            if left_then - left > left / 8 and beam.step > since:
                needed = (left_then - left) * (steps - beam.step) / (beam.step - since)
                if needed > 2 * left * beam.width:  # the prices can make better use of the time
                    return False
                if needed > 0.9 * left:
                    beam.width = max(1, int(beam.width * 0.8 * left / needed))
                since = beam.step
                left_then = left
            beam.advance()
        known.offer(beam.best(), f"beam search of width {self._width}")
        if beam.complete:
            known.raise_lower(known.best.cost, "exhaustive search, pruned by the relaxation")
        return True
