"""The rule `forecast`, which weighs waiting items and the arrivals that it predicts."""

import math
from collections.abc import Collection
from typing import Any

import attrs

from grbm_sim.model.problem import Model
from grbm_sim.model.view import View
from grbm_sim.policies.policy import parameters
from grbm_sim.policies.rule import Rule
from grbm_sim.policies.rules.bulk_rule import BulkRule
from grbm_sim.policies.structures.piles import Piles
from grbm_sim.policies.structures.predictor import Predictor

_PRIOR = 0.35  # items of each color, beside those that were seen
_HORIZON = 0.5  # the overflows, for each server, over which two colors are compared
_STAY = 2.0  # a server stays for this many steps, times √k, for each slot that its move frees
_LOST_HITS = 0.5  # the share of the hits of the color that it leaves, which a move is charged
_PATIENCE = 0.65  # the share of a color's extra items for which a block operation waits
_MOVE_PRICE = 1.15


@parameters
class Forecast(BulkRule):
    """Serve as `square-root` does, but also count the items that are predicted to come soon.

    A color of rate λ with n items, and h more expected while a server stays, has the urgency
    (n + h)(n + h + 2)/λ. `Predictor` makes the forecast. The server that moves is the one with the
    fewest items to come, among the first few in the eviction order.
    """

    name = "forecast"

    evict: str = attrs.field(default="lfu", validator=attrs.fields(Rule).evict.validator)
    admit: bool = True

    def _derived(self, model: Model) -> dict[str, Any]:
        return {"half_life": self.half_life or 2 * model.places + 40}

    def start(self) -> None:
        self._counts_colors = False  # the predictor does
        self._predictor = Predictor(self._frequencies)
        self._piles = Piles(self._machine.state, self._frequencies.levels)
        self._stay = _STAY * math.sqrt(self._machine.state.model.servers)
        self._prepared_at = -1

    def arrive(self, color: str, server: int | None) -> None:
        """Let the predictor learn from the item."""
        self._predictor.observe(color, self._machine.state.step)
        if server is None:
            self._piles.touch(color)

    def _arrive_run(self, color: str, server: int | None, count: int) -> int:
        observe = self._predictor.observe
        for step in self._next_steps(count):
            observe(color, step)
        if server is None:
            self._piles.touch(color)
        return super()._arrive_run(color, server, count)

    def served(self, color: str, server: int | None) -> None:
        """Note that the color's pile is gone, and that the last decision's figures are stale."""
        self._piles.touch(color)
        self._prepared_at = -1

    def _prepare(self) -> None:
        """Compute the figures that all colors share, once for each decision."""
        state = self._machine.state
        if self._prepared_at != state.step:
            self._prepared_at = state.step
            self._extras = self._predictor.extras()
            self._gap = state.model.buffer / len(state.buffer) + 1  # steps between overflows
            self._horizon = _HORIZON * state.model.servers * self._gap
            total = self._predictor.total
            self._prior = _PRIOR / total
            # A color's share of the arrivals is 2 ** (its level - this).
            self._unit = state.step / self._frequencies.half_life + math.log2(total)
            self._server = self._least_useful_server(None) if state.servers else None

    def _share(self, color: str | None) -> float:
        share: float = 2.0 ** (self._frequencies.level(color) - self._unit)
        return share

    def _expected(self, color: str | None) -> float:
        return self._extras.get(color or "", 0) + self._horizon * self._share(color)

    def _least_useful_server(self, allowed: Collection[int] | None) -> int:
        colors = self._machine.state.servers
        first = self._eviction.choose_among(allowed)
        if colors[first] not in self._extras:
            return first
        servers = []
        for server in self._eviction:
            if allowed is None or server in allowed:
                servers.append(server)
                if colors[server] not in self._extras:
                    break
        return min(servers, key=lambda server: self._expected(colors[server]))

    def _server_for(self, color: str | None, allowed: Collection[int] | None) -> int:
        self._prepare()
        if allowed or self._server is None:
            return self._least_useful_server(allowed)
        return self._server

    def _deserves_server(self, color: str, replaced: str) -> bool:
        return self._expected(color) >= self._expected(replaced)

    def choose(self, view: View) -> str:
        """Return the color with the highest urgency."""
        # This runs at every overflow. So `_share` and `_expected` are written out in the loop, and
        # all its numbers are floats, since Python is slower where they are mixed with integers.
        self._prepare()
        state = self._machine.state
        extras = self._extras

        # A color would get the server if it expects `bar` items. Its move is then charged for a
        # part of the hits of the color that the server leaves.
        bar = lost_extra = lost_share = 0.0
        if self._server is None:
            bar = math.inf
        elif self._admits:
            replaced = state.servers[self._server]
            its_extra = extras.get(replaced or "", 0.0)
            its_share = self._share(replaced)
            bar = its_extra + self._horizon * its_share
            lost_extra = _LOST_HITS * its_extra
            lost_share = _LOST_HITS * its_share

        # Without extras, only the rarest or the commonest color of a size can be the most urgent.
        piles = self._piles.ends_of_each_size(also=extras)

        prior = self._prior
        unit = self._unit
        horizon = self._horizon
        stay = self._stay
        gap = self._gap
        best, highest_urgency = "", -1.0
        for level, _, count, color in piles:
            items = size = float(count)
            share = 2.0 ** (level - unit)
            extra = extras.get(color, 0.0)
            if extra + horizon * share >= bar:  # a move
                hits = extra - lost_extra + stay * size * (share - lost_share)
                if hits > 0.0:
                    items += hits
                rate = (share + prior) * _MOVE_PRICE
            else:  # a block operation
                rate = share + prior + _PATIENCE * extra / gap
            urgency = items * (items + 2.0) / rate
            if urgency > highest_urgency:
                best, highest_urgency = color, urgency
        return best

    def logged_figures(self, color: str) -> dict[str, Any]:
        return {"share": self._share(color), "extra_items": self._extras.get(color, 0.0)}
