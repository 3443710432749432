"""The base of the rules that can hear of many equal items in one call."""

import attrs

from grbm_sim.engine.hooks import Hooks
from grbm_sim.engine.machine import Machine
from grbm_sim.policies.memory import is_built_in
from grbm_sim.policies.rule import Rule


class BulkRule(Rule):
    """A rule that hears of a run of equal items at once, where a search feeds it one.

    A subclass that has an `arrive` method must extend `_arrive_run`. A user's subclass cannot know
    that, so it hears of each item.
    """

    def __hooks__(self, machine: Machine) -> Hooks:
        hooks = super().__hooks__(machine)
        if not is_built_in(type(self)):
            return hooks
        return attrs.evolve(hooks, arrive_run=self._arrive_run)

    def _arrive_run(self, color: str, server: int | None, count: int) -> int:
        if server is not None:
            self._eviction.took_items(server, count)
        if self._counts_colors:
            self._frequencies.count_run(color, self._next_steps(count))
        return count

    def _next_steps(self, count: int) -> range:
        first = self._machine.state.step + 1
        return range(first, first + count)
