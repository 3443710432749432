"""The result of a search for the optimum, and the compact form of a schedule during one."""

from collections.abc import Iterable

import attrs
import numpy as np
from numpy.typing import NDArray

from grbm_sim.model.problem import Model, Operation

Ints = NDArray[np.int32]

BLOCK = -2
UNPLACED = -1


@attrs.frozen
class Solution:
    """A schedule and its cost. The cost includes the final drain, and the decisions do not.

    A decision is a row of three numbers: the step, the color that is served, and the *donor*. That
    is the color which gives up its server, or UNPLACED for a server that has no color yet, or BLOCK
    for a block operation.
    """

    cost: int
    decisions: Ints


@attrs.frozen
class SearchStart:
    """A state for a search to start from, after `step` items. Colors are given by their numbers.

    `held` has the buffered items of each color, and `placed` the colors that have a server.
    """

    step: int
    held: dict[int, int]
    placed: list[int]


@attrs.frozen
class Bracket:
    """Bounds on the optimum: `lower` <= the optimum <= `upper`.

    `schedule`, followed by the drain, costs `upper`.
    """

    lower: int
    upper: int
    lower_method: str
    upper_method: str
    _decisions: Ints = attrs.field(repr=False, eq=attrs.cmp_using(np.array_equal))
    _names: Iterable[str] = attrs.field(repr=False)

    @property
    def schedule(self) -> tuple[Operation, ...]:
        """The operations, each with its `step`, `color` and `server`. It is built on request."""
        return as_schedule(self._decisions, self._names)

    @property
    def exact(self) -> bool:
        """Whether the two bounds are equal, so that the optimum is known."""
        return self.lower == self.upper


def may_block(model: Model) -> bool:
    """Tell whether a schedule needs block operations. At block cost 2, two moves do the same."""
    return model.block_cost == 1 or model.servers == 0


def operation_price(model: Model) -> int:
    """Return what each needed operation costs: 1, unless there is no server to move."""
    return 1 if model.servers else model.block_cost


def as_schedule(decisions: Ints, names: Iterable[str]) -> tuple[Operation, ...]:
    """Return the decisions as operations, with the colors' names and the servers' numbers."""
    server_of: dict[int, int] = {}
    schedule = []
    named = list(names)
    for step, color, donor in zip(*(column.data for column in decisions.T), strict=True):
        server = None
        if donor != BLOCK:
            server = len(server_of) if donor == UNPLACED else server_of.pop(donor)
            server_of[color] = server
        schedule.append(Operation(step, named[color], server))
    return tuple(schedule)
