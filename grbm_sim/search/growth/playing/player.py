"""A policy's run on an input of runs, which decides exactly as a real run does, but sooner.

The items before the next overflow, or a whole run of hits, are admitted at once. A policy that
counts items or has an `arrive` method still hears of each one.
"""

from collections.abc import Callable

from grbm_sim.common.errors import CRASHES
from grbm_sim.engine.machine import Machine
from grbm_sim.model.problem import Model
from grbm_sim.model.state import State
from grbm_sim.policies.execution import machine_for
from grbm_sim.policies.policy import Policy
from grbm_sim.policies.repeats import ignores_repeats
from grbm_sim.search.growth.families.runs import Runs

_STEPS_BETWEEN_CHECKS = 128  # of the time, which is also checked after each operation


class OutOfTimeError(Exception):
    """A player has stopped between two steps, as its time is up."""


class Player:
    """A run of `policy`, which goes on as far as it is fed, or until `is_late` says so of it.

    Attributes:
        machine: The run.
        skips: Whether the policy need not hear of each item.
    """

    def __init__(
        self, policy: Policy, model: Model, seed: int, is_late: Callable[[Machine], bool]
    ) -> None:
        self.machine = machine_for(policy, State(model), seed)
        self.skips = ignores_repeats(policy)
        self._is_late = is_late

    def feed(self, runs: Runs) -> int:
        """Play these runs, and return what the run would cost if it ended here.

        Raises `PolicyError` if the policy fails, and `OutOfTimeError`.
        """
        try:
            is_done = self._play(runs)
        except CRASHES as error:
            self.machine.raise_explained(error)
        if not is_done:
            raise OutOfTimeError
        return self.machine.state.cost + self.machine.state.drain_cost

    def _play(self, runs: Runs) -> bool:
        """Play the runs, and tell whether there was time for all of them."""
        machine = self.machine
        state = machine.state
        check_at = state.step + _STEPS_BETWEEN_CHECKS
        for color, count in runs:
            end = state.step + count
            while left := end - state.step:
                if left > 1 and self.skips:
                    # The policy must hear of the item after these: the last, or one that overflows.
                    machine.skip_quiet_items(color, left - 1)
                    left = 1
                served = machine.feed_until_work(color, min(left, _STEPS_BETWEEN_CHECKS))
                if served or state.step >= check_at:
                    check_at = state.step + _STEPS_BETWEEN_CHECKS
                    if self._is_late(machine):
                        return False
        return True
