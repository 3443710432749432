"""The model's state and its rules. Real runs, shadow runs and replays all go through here."""

from collections import OrderedDict
from itertools import repeat
from typing import NoReturn

import attrs

from grbm_sim.common.errors import IllegalOperationError, quoted
from grbm_sim.model.meter import Meter
from grbm_sim.model.problem import Item, Model
from grbm_sim.model.revisions import Behavior
from grbm_sim.model.timed.load import Load
from grbm_sim.model.timed.queues import Job, Queues
from grbm_sim.model.timed.services import Services
from grbm_sim.model.timed.timing import Timing


@attrs.define(eq=False)
class State:
    """The buffer, the servers and the cost so far.

    `buffer` has the colors in the order of their oldest items. It is an OrderedDict because a
    plain dict takes linear time to find its first key after many deletions.
    """

    model: Model
    meter: Meter | None = None
    timing: Timing = Timing()
    behavior: Behavior = Behavior()
    step: int = 0
    size: int = 0
    hits: int = 0
    moves: int = 0
    block_operations: int = 0
    buffer: OrderedDict[str, list[Item]] = attrs.Factory(OrderedDict)
    server_of: dict[str, int] = attrs.Factory(dict)
    servers: list[str | None] = attrs.field()
    queues: Queues | None = attrs.field()  # only parallel servers have any

    @servers.default
    def _unplaced(self) -> list[str | None]:
        return [None] * self.model.servers

    @queues.default
    def _empty(self) -> Queues | None:
        if not self.timing.is_parallel:
            return None
        return Queues.empty(self.model.servers, self.timing, self.behavior.exact_times)

    def __attrs_post_init__(self) -> None:
        if self.meter is not None and self.queues is not None:
            self.meter.services = Services(self.queues, Load(self.queues))

    @property
    def cost(self) -> int:
        """The cost of all moves and block operations so far."""
        return self.moves + self.model.block_cost * self.block_operations

    @property
    def drain_cost(self) -> int:
        """What it would cost to empty the buffer now: one operation for each color in it."""
        if self.servers:
            return len(self.buffer)
        return len(self.buffer) * self.model.block_cost

    def end_of_instant(self, time: float) -> float:
        """Return the latest time that differs from `time` only by rounding."""
        return time if self.queues is None else self.queues.end_of_instant(time)

    def admit(self, item: Item, now: float) -> int | None:
        """Begin a step with `item`. Return the server that takes it at once, if there is one."""
        if self.size > self.model.buffer:  # tested here too, to spare each item the call
            self.require_room()
        self.step += 1
        color = item.color
        meter = self.meter
        server = self.server_of.get(color)
        if meter is not None:
            meter.count_arrival(item, self.size, now)
        if self.queues is not None and self.step == 1:
            self.queues.open(now)
        if server is not None:
            self.hits += 1
            job = None
            if self.queues is not None:
                job = self.queues.add(server, 0.0, [item], now)
            if meter is not None:
                meter.count_service([item], self.step, now, job)
            return server
        self.size += 1
        pile = self.buffer.get(color)
        if pile is None:
            self.buffer[color] = [item]
        else:
            pile.append(item)
        return None

    def admit_run(self, color: str, count: int) -> None:
        """Do what `count` calls of `admit` would, for items of one color in a run with no clock.

        Raises `IllegalOperationError` if any item but the last overflows the buffer.
        """
        assert count > 0 and self.meter is None and self.queues is None
        if self.size > self.model.buffer:
            self.require_room()
        first = self.step + 1
        self.step += count
        if color in self.server_of:
            self.hits += count
            return
        self.size += count
        if self.size > self.model.buffer + 1:
            _refuse(f"the buffer overflows before step {self.step}, and nothing is served")
        items = map(Item, repeat(color), range(first, first + count), repeat(0.0))
        self.buffer.setdefault(color, []).extend(items)

    def serve(self, color: str, server: int | None, reason: str, now: float) -> list[Item]:
        """Move `server` to `color`, or do a block operation if it is None. Return what it serves.

        Raises `IllegalOperationError`, with nothing changed, if that breaks the model.
        """
        queues = self.queues
        job = None
        if server is None:
            if color not in self.buffer:
                _refuse(f"a block operation on {quoted(color)} would serve nothing")
            if queues is not None:
                job = self._queue_block(queues, color, reason, now)
            self.block_operations += 1
        else:
            if type(server) is not int or not 0 <= server < len(self.servers):
                those = f"only 0 to {len(self.servers) - 1}" if self.servers else "as k is 0"
                _refuse(f"there is no server {quoted(server)}, {those}")
            if color in self.server_of:
                _refuse(f"server {self.server_of[color]} is on {quoted(color)} already")
            previous = self.servers[server]
            if queues is not None:
                setup = self.timing.time_to_move(previous, color)
                job = queues.add_batch(server, setup, self.buffer.get(color, []), now)
            if previous is not None:
                del self.server_of[previous]
            self.servers[server] = color
            self.server_of[color] = server
            self.moves += 1
        items = self.buffer.pop(color, [])
        if self.meter is not None:
            self.meter.count_operation(color, server, reason, self.size, now)
            self.meter.count_service(items, self.step, now, job)
        self.size -= len(items)
        return items

    def _queue_block(self, queues: Queues, color: str, reason: str, now: float) -> Job:
        """Give a block operation to the queue that ends soonest.

        For a due item, only the servers that have finished their batch count.
        """
        allowed = queues.past_batch(now) if reason == "due" else None
        worker = queues.soonest(allowed)
        return queues.add_batch(worker, self.timing.block_time or 0.0, self.buffer[color], now)

    def job_details(self, block: bool) -> dict[str, float]:
        """Return what the log has of the latest job: its times, and who does a block operation."""
        if self.queues is None or self.queues.latest is None:
            return {}
        job = self.queues.latest
        details = {"starts": job.starts, "ends": job.ends}
        if block:
            details["worker"] = job.server
        return details

    def require_room(self) -> None:
        """Raise `IllegalOperationError` unless a step may end here."""
        if self.size > self.model.buffer:
            _refuse(
                f"step {self.step} ends with {self.size} items in a buffer of {self.model.buffer}"
            )

    def end_input(self, now: float) -> None:
        """End the last step. Only the drain follows."""
        self.require_room()
        if self.meter is not None:
            self.meter.count_end(self.size, now)

    def twin(self) -> "State":
        """Return a state with the same buffer and servers, no meter and no cost yet."""
        return State(
            self.model,
            timing=self.timing,
            behavior=self.behavior,
            queues=None if self.queues is None else self.queues.twin(),
            step=self.step,
            size=self.size,
            buffer=OrderedDict((color, items.copy()) for color, items in self.buffer.items()),
            server_of=self.server_of.copy(),
            servers=self.servers.copy(),
        )

    def buffered_items(self) -> list[Item]:
        """Return the buffer's items, oldest first."""
        items = (item for pile in self.buffer.values() for item in pile)
        return sorted(items, key=lambda item: item.step)


def _refuse(reason: str) -> NoReturn:
    raise IllegalOperationError(reason)
