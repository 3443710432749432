"""The policy that plays a given schedule, so that an offline solution makes an ordinary log."""

from collections import deque
from collections.abc import Iterable

from grbm_sim.model.problem import Operation
from grbm_sim.policies.policy import Policy


class Scheduled(Policy):
    """Does each operation of a schedule in the step that it names."""

    name = "optimum"

    def __init__(self, schedule: Iterable[Operation]) -> None:
        self._schedule = deque(schedule)

    def arrive(self, color: str, server: int | None) -> None:
        """Order the operations of this step."""
        machine = self._machine
        schedule = self._schedule
        while schedule and schedule[0].step == machine.state.step:
            operation = schedule.popleft()
            if operation.server is None:
                machine.order_block(operation.color, "schedule")
            else:
                machine.order_move(operation.color, operation.server, "schedule")

    def overflow(self) -> None:
        """Do nothing, so that the engine reports a schedule that leaves the buffer too full."""
