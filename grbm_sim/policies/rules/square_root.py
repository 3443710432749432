"""The rule `square-root`, which lets frequent colors collect more items than rare ones."""

import math
from typing import Any

import attrs

from grbm_sim.model.view import View
from grbm_sim.policies.policy import parameters
from grbm_sim.policies.rule import Rule
from grbm_sim.policies.rules.bulk_rule import BulkRule
from grbm_sim.policies.structures.piles import Piles

_STAY = 1.5  # how many overflows, for each server, a server is expected to stay


@parameters
class SquareRoot(BulkRule):
    """Serve the color with the most buffered items for the square root of its frequency.

    A color of rate λ that is served at every n-th item costs λ/n a step and takes up about n/2
    slots. The cheapest way to share the buffer has n proportional to √λ, so the rule takes the
    largest urgency n(n + 1)/λ. For the color that has just come, n includes the expected rest of
    its burst, which is a run of items of one color.
    """

    name = "square-root"

    evict: str = attrs.field(default="lfu", validator=attrs.fields(Rule).evict.validator)
    admit: bool = True

    def start(self) -> None:
        """Begin to count frequencies and bursts."""
        self._counts_colors = True
        self._piles = Piles(self._machine.state, self._frequencies.levels)
        self._latest = ""
        self._bursts = 1
        self._repeats = 0

    def arrive(self, color: str, server: int | None, count: int = 1) -> None:
        """Count each of `count` items as the start of a burst, or as a repeat."""
        if color == self._latest:
            self._repeats += count
        else:
            self._latest = color
            self._bursts += 1
            self._repeats += count - 1
        if server is None:
            self._piles.touch(color)

    def _arrive_run(self, color: str, server: int | None, count: int) -> int:
        self.arrive(color, server, count)
        return super()._arrive_run(color, server, count)

    def served(self, color: str, server: int | None) -> None:
        self._piles.touch(color)

    def _rest_of_burst(self, color: str) -> float:
        return self._repeats / self._bursts if color == self._latest else 0.0

    def _urgency(self, color: str) -> float:
        items = len(self._machine.state.buffer[color]) + self._rest_of_burst(color)
        return math.log2(items * (items + 1)) - self._frequencies.level(color)

    def choose(self, view: View) -> str:
        """Return the color with the highest urgency."""
        best, highest_urgency = "", -math.inf
        for level, _, items, color in self._piles.first_of_each_size():
            urgency = math.log2(items * (items + 1)) - level  # without a burst
            if urgency > highest_urgency:
                best, highest_urgency = color, urgency
        latest = self._latest
        if latest in self._machine.state.buffer and self._urgency(latest) > highest_urgency:
            return latest
        return best

    def _deserves_server(self, color: str, replaced: str) -> bool:
        state = self._machine.state
        frequencies = self._frequencies
        steps = _STAY * state.model.servers * (state.model.buffer / len(state.buffer) + 1)
        gain = frequencies.rate(color, state.step) - frequencies.rate(replaced, state.step)
        return gain * steps + self._rest_of_burst(color) >= 0

    def logged_figures(self, color: str) -> dict[str, Any]:
        return {"rate": self._frequencies.rate(color, self._machine.state.step)}
