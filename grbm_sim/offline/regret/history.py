"""A logged run's items and operations, and its state before any one of those operations."""

import sys

import attrs
import numpy as np

from grbm_sim.common.errors import InputError
from grbm_sim.common.limits import MAX_ITEMS_IN_MEMORY
from grbm_sim.eventlog.narrate import what
from grbm_sim.eventlog.playback import Playback
from grbm_sim.model.events import Event
from grbm_sim.model.problem import Item
from grbm_sim.model.state import State
from grbm_sim.offline.bracket import Ints


@attrs.frozen
class Serving:
    """A move of `server` to `color`, or with no `server` a block operation on it."""

    color: str
    server: int | None


@attrs.frozen(kw_only=True)
class LoggedOperation:
    """An operation of the run, which had cost `paid_before` until then."""

    seq: int
    step: int
    choice: Serving
    reason: str
    price: int
    paid_before: int
    text: str


class History:
    """All that a review needs of a log. Times play no part in it.

    `cost` includes the drain. If the log is cut short, that is the cheapest one from its end.
    `colors` has each item's color, and `items` the same as numbers. `numbers` and `names` translate
    between the two, also for the colors that only a server has been to.
    """

    def __init__(self, playback: Playback) -> None:
        self.model = playback.settings.model
        self.colors: list[str] = []
        self.numbers: dict[str, int] = {}
        self.operations: list[LoggedOperation] = []
        state = playback.replay.state
        for event in playback:
            if event.event == "arrival":
                self._add_item(event, playback.log.name)
            elif event.event in ("move", "block"):
                self._add_operation(event, state.cost)
        if not self.colors:
            raise playback.problem or InputError(f"{playback.log.name} has no items.")
        self.cost = state.cost + state.drain_cost
        self.names = list(self.numbers)
        self.items: Ints = np.array([self.numbers[color] for color in self.colors], np.int32)
        # The items' places in the input, color after color, and where each color's part begins.
        self._by_color = np.argsort(self.items, kind="stable")
        self._begins = np.searchsorted(self.items[self._by_color], np.arange(len(self.names) + 1))
        # The state after the first `_settled` operations, from which later ones are rebuilt.
        self._settled = 0
        self._settled_state = State(self.model)

    def _add_item(self, event: Event, name: str) -> None:
        if len(self.colors) == MAX_ITEMS_IN_MEMORY:
            raise InputError(
                f"{name} is above this command's limit of {MAX_ITEMS_IN_MEMORY:,} items. "
                "Review a run on a part of the input."
            )
        self.colors.append(self._note_color(event))

    def _note_color(self, event: Event) -> str:
        color = sys.intern(str(event.color))
        self.numbers.setdefault(color, len(self.numbers))
        return color

    def _add_operation(self, event: Event, paid_after: int) -> None:
        is_move = event.event == "move"
        price = 1 if is_move else self.model.block_cost
        operation = LoggedOperation(
            seq=event.seq,
            step=event.step,
            choice=Serving(self._note_color(event), event["server"] if is_move else None),
            reason=sys.intern(event["reason"]),
            price=price,
            paid_before=paid_after - price,
            text=what(event),
        )
        self.operations.append(operation)

    def steps_to_next(self, color: str, step: int) -> int | None:
        """Return how long after `step` the next item of `color` comes, or None if none does."""
        number = self.numbers[color]
        places = self._by_color[self._begins[number] : self._begins[number + 1]]
        arrived = places.searchsorted(step)
        if arrived == len(places):
            return None
        return int(places[arrived]) + 1 - step

    def settle(self, count: int) -> None:
        """Promise that no state before the first `count` operations will be asked for again."""
        self._play(self._settled_state, count)
        self._settled = count

    def state_before(self, index: int) -> State:
        """Return the buffer and the servers just before the operation with this index."""
        assert index >= self._settled
        state = self._settled_state.twin()
        self._play(state, index)
        self._admit(state, self.operations[index].step)
        return state

    def _play(self, state: State, count: int) -> None:
        """Take a state from the settled operations to the end of the first `count`."""
        for operation in self.operations[self._settled : count]:
            self._admit(state, operation.step)
            state.serve(operation.choice.color, operation.choice.server, operation.reason, now=0)

    def _admit(self, state: State, until_step: int) -> None:
        for color in self.colors[state.step : until_step]:
            state.admit(Item(color, state.step + 1, time=0), now=0)
