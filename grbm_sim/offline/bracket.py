"""What is known of an optimum, and the plain form in which the searches hold a schedule."""

from collections.abc import Sequence

import attrs

from grbm_sim.model.problem import Model, Operation

BLOCK = -2
UNPLACED = -1

# (step, color's number, whose server moves). The last is a color's number, UNPLACED or BLOCK.
Decision = tuple[int, int, int]


@attrs.frozen
class Solution:
    """A feasible schedule and its cost. The cost includes the drain, and the decisions do not."""

    cost: int
    decisions: list[Decision]


@attrs.frozen
class Bracket:
    """`lower` <= the optimum <= `upper`, and `schedule`, followed by the drain, costs `upper`."""

    lower: int
    upper: int
    lower_method: str
    upper_method: str
    _decisions: list[Decision] = attrs.field(repr=False)
    _names: list[str] = attrs.field(repr=False)

    @property
    def schedule(self) -> tuple[Operation, ...]:
        """The operations, each with its `step`, `color` and `server`. It is built on request."""
        return as_schedule(self._decisions, self._names)

    @property
    def exact(self) -> bool:
        return self.lower == self.upper


def may_block(model: Model) -> bool:
    """Whether block operations are of use. At block cost 2, two moves do the same."""
    return model.block_cost == 1 or model.servers == 0


def operation_price(model: Model) -> int:
    """What each operation of use costs: 1, unless there is no server to move."""
    return 1 if model.servers else model.block_cost


def numbered(colors: Sequence[str]) -> tuple[list[int], list[str]]:
    """Return the input with its colors numbered by first arrival, and their names."""
    numbers: dict[str, int] = {}
    return [numbers.setdefault(color, len(numbers)) for color in colors], list(numbers)


def as_schedule(decisions: list[Decision], names: list[str]) -> tuple[Operation, ...]:
    """Give the decisions their colors' names and their servers' numbers."""
    server_of: dict[int, int] = {}
    schedule = []
    for step, color, donor in decisions:
        server = None
        if donor != BLOCK:
            server = len(server_of) if donor == UNPLACED else server_of.pop(donor)
            server_of[color] = server
        schedule.append(Operation(step, names[color], server))
    return tuple(schedule)
