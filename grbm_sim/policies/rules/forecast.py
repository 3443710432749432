"""The rule `forecast`, which weighs waiting items and the arrivals that it predicts."""

import math
from collections.abc import Collection
from typing import Any

import attrs

from grbm_sim.model.problem import Model
from grbm_sim.model.view import View
from grbm_sim.policies.policy import parameters
from grbm_sim.policies.rule import Rule
from grbm_sim.policies.structures.piles import Piles
from grbm_sim.policies.structures.predictor import Predictor

_PRIOR = 0.35  # items of each color, beside those that were seen
_HORIZON = 0.5  # the overflows, for each server, over which two colors are compared
_STAY = 2.0  # a server stays for this many steps, times √k, for each slot that its move frees
_LOST_HITS = 0.5  # the share of the hits of the color that it leaves, which a move is charged
_PATIENCE = 0.65  # the share of a color's extra items for which a block operation waits
_MOVE_PRICE = 1.15


@parameters
class Forecast(Rule):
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
        """Begin with a predictor that has seen no item."""
        self._counts_colors = False  # the predictor does
        self._predictor = Predictor(self._frequencies)
        self._piles = Piles(self._machine.state, self._frequencies.level)
        self._stay = _STAY * math.sqrt(self._machine.state.model.servers)
        self._prepared_at = -1

    def arrive(self, color: str, server: int | None) -> None:
        """Let the predictor learn from the item."""
        self._predictor.observe(color, self._machine.state.step)
        if server is None:
            self._piles.touch(color)

    def served(self, color: str, server: int | None) -> None:
        """Note that the color's pile is gone, and that the last decision's figures are stale."""
        self._piles.touch(color)
        self._prepared_at = -1

    def _prepare(self) -> None:
        """Compute the figures that all colors share, once for each decision."""
        state = self._machine.state
        if self._prepared_at != state.step:
            self._prepared_at, self._extras = state.step, self._predictor.extras()
            self._gap = state.model.buffer / len(state.buffer) + 1  # steps between overflows
            self._horizon = _HORIZON * state.model.servers * self._gap
            # A color's share of the arrivals is 2 ** (its level - this).
            self._unit = state.step / self._frequencies.half_life + math.log2(self._predictor.total)
            self._server = self._least_useful_server(None) if state.servers else None

    def _share(self, color: str | None) -> float:
        share: float = 2 ** (self._frequencies.level(color) - self._unit)
        return share

    def _expected(self, color: str | None) -> float:
        return self._extras.get(color or "", 0) + self._horizon * self._share(color)

    def _least_useful_server(self, allowed: Collection[int] | None) -> int:
        colors = self._machine.state.servers
        first = super()._server_for(None, allowed)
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
        return (
            self._least_useful_server(allowed) if allowed or self._server is None else self._server
        )

    def _deserves_server(self, color: str, replaced: str) -> bool:
        return self._expected(color) >= self._expected(replaced)

    def choose(self, view: View) -> str:
        """Return the color with the highest urgency."""
        self._prepare()
        state, extras, unit = self._machine.state, self._extras, self._unit
        replaced = None if self._server is None else state.servers[self._server]
        bar = math.inf if self._server is None else self._expected(replaced) * self._admits
        charge = _LOST_HITS * self._admits
        lost_extra, lost_share = (
            charge * extras.get(replaced or "", 0),
            charge * self._share(replaced),
        )
        prior, horizon, stay = _PRIOR / self._predictor.total, self._horizon, self._stay

        # Without extras, only the rarest or the commonest color of a size can be the most urgent.
        piles = [(color, -size, level) for size, level, _, color in self._piles.ends_of_each_size()]
        buffer, level_of = state.buffer, self._frequencies.level
        piles += [(c, len(buffer[c]), level_of(c)) for c in extras if c in buffer]
        best, most = "", -1.0
        for color, size, level in piles:
            share, extra = 2 ** (level - unit), extras.get(color, 0)
            if extra + horizon * share >= bar:
                hits = extra - lost_extra + stay * size * (share - lost_share)
                items, rate = size + hits if hits > 0 else size, (share + prior) * _MOVE_PRICE
            else:
                items, rate = size, share + prior + _PATIENCE * extra / self._gap
            if (urgency := items * (items + 2) / rate) > most:
                best, most = color, urgency
        return best

    def _logged_figures(self, color: str) -> dict[str, Any]:
        return {"share": self._share(color), "extra_items": self._extras.get(color, 0.0)}
