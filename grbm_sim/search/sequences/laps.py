"""Measures what a policy pays for a lap, which is one pass through a cycle, late in a run."""

from collections.abc import Callable, Sequence

import attrs

from grbm_sim.common.errors import PolicyError
from grbm_sim.engine.machine import Machine
from grbm_sim.model.problem import Model
from grbm_sim.model.state import State
from grbm_sim.policies.execution import machine_for
from grbm_sim.policies.policy import Policy

_FEWEST_LAPS = 4


class LapError(PolicyError):
    """The policy failed in `step`."""

    step = 0


@attrs.define
class Laps:
    """A run of a prefix and then of a cycle, which goes on as far as it is asked to."""

    machine: Machine
    cycle: Sequence[str]
    costs: list[int] = attrs.Factory(list)

    @classmethod
    def after(
        cls,
        prefix: Sequence[str],
        cycle: Sequence[str],
        make: Callable[[], Policy],
        model: Model,
        seed: int,
    ) -> "Laps":
        """Start a run of a new policy, and feed it the prefix."""
        laps = cls(machine_for(make(), State(model), seed), cycle)
        laps.feed(prefix)
        return laps

    def feed(self, colors: Sequence[str]) -> int:
        """Return what these items cost. Raises `LapError`."""
        state = self.machine.state
        before = state.cost
        try:
            return self.machine.feed_colors(colors) - before
        except PolicyError as error:
            failure = LapError(error)
            failure.step = state.step
            raise failure from error

    def cost(self, items: int) -> float:
        """Return the mean cost of a lap in the second half of so many items of laps.

        If the costs repeat there, it is the mean of one period, which no cut can bias.
        """
        laps = max(_FEWEST_LAPS, items // len(self.cycle))
        while len(self.costs) < laps:
            self.costs.append(self.feed(self.cycle))
        late = self.costs[laps // 2 : laps]
        periods = range(1, min(len(late) // 2, 500) + 1)
        period = next((p for p in periods if late[p:] == late[:-p]), len(late))
        return sum(late[-period:]) / period
