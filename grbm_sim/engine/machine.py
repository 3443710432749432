"""`Machine`: a run's state and policy, with the units of work that the SimPy processes call."""

import operator
from collections import deque
from collections.abc import Iterable
from typing import Any, NoReturn, Protocol

import attrs
import numpy as np

from grbm_sim.common.errors import (
    CRASHES,
    GrbmError,
    IllegalOperationError,
    PolicyError,
    describe_failure,
    quoted,
)
from grbm_sim.engine.hooks import Hooks
from grbm_sim.engine.turns import ARRIVALS, MARKINGS, MOVES, REQUESTS
from grbm_sim.model.early_service import demand_at, is_overdue, next_timer
from grbm_sim.model.events import Event, Listener
from grbm_sim.model.problem import Item, as_color
from grbm_sim.model.randomness import Stream, stream
from grbm_sim.model.state import State
from grbm_sim.model.view import View

Details = dict[str, Any]


class Decider(Protocol):
    """A policy, as the engine takes it."""

    def __hooks__(self, machine: "Machine") -> Hooks:
        """Join `machine`, and return the calls that it is to make."""


@attrs.define
class Order:
    """An operation that is yet to be carried out. Without a server it is a block operation."""

    color: str
    server: int | None
    reason: str
    cause: int
    details: Details


@attrs.define(eq=False)
class Machine:
    """All the state of a run, which can be copied and pickled.

    The SimPy processes of `Engine` drive it in real runs. `feed` drives the same methods in the
    same order without a clock, for searches and for shadows. A shadow is a simulated run of another
    policy on the same items, which a policy such as `guarded` follows.
    """

    state: State
    policy: Decider
    seed: int
    seq: int = 0
    now: float = 0.0
    step_cause: int = 0  # the event that began the step: its arrival, or the end of the input
    draining: bool = False
    timers_act: bool = False  # true once all arrivals of this instant are in
    item: Item | None = None  # the latest
    listeners: list[Listener] = attrs.Factory(list)
    shadows: list["Machine"] = attrs.Factory(list)
    orders: deque[Order] = attrs.Factory(deque)
    view: View = attrs.field(init=False)
    hooks: Hooks = attrs.field(init=False)
    _serves_early: bool = attrs.field(init=False)
    _is_timed: bool = attrs.field(init=False)
    _rng: "np.random.Generator | None" = None

    def __attrs_post_init__(self) -> None:
        self.view = View(self.state)
        self._serves_early = self.state.timing.serves_early
        self._is_timed = self._serves_early or self.state.queues is not None
        self.hooks = self.policy.__hooks__(self)
        try:
            self.hooks.start()
        except CRASHES as error:
            self.raise_explained(error)

    @property
    def rng(self) -> "np.random.Generator":
        """The policy's random stream, made when it is first used."""
        if self._rng is None:
            self._rng = stream(self.seed, Stream.POLICY)
        return self._rng

    def family(self) -> list["Machine"]:
        """Return this machine and all the shadows below it."""
        return [self, *(member for shadow in self.shadows for member in shadow.family())]

    def is_random(self) -> bool:
        """Tell whether the run so far has drawn a random number."""
        return any(machine._rng is not None for machine in self.family())

    def reseed(self, seed: int) -> None:
        """Let the policy and its shadows draw from another seed from now on."""
        for machine in self.family():
            machine.seed = seed
            machine._rng = None

    def shadow(self, policy: Decider) -> "Machine":
        """Start `policy` on a copy of the state. It decides as it would in a run of its own."""
        self.shadows.append(Machine(self.state.twin(), policy, self.seed, now=self.now))
        return self.shadows[-1]

    def note(self, kind: str, cause: int | None, color: str | None, **details: Any) -> int:
        """Number an event, tell the listeners, and return its `seq`."""
        self.seq += 1
        if self.listeners:
            self._tell(kind, cause, color, details)
        return self.seq

    def _tell(self, kind: str, cause: int | None, color: str | None, details: Details) -> None:
        event = Event(self.seq, self.state.step, self.now, kind, cause, color, details)
        for listener in self.listeners:
            listener(event)

    def order_move(
        self, color: str, server: int, reason: str, cause: int = 0, **details: Any
    ) -> None:
        """Order `server` to `color`. `details` go into the move's event."""
        if type(server) is not int:
            server = _as_server(server)
        if color not in self.state.buffer:
            color = as_color(color)
        self.orders.append(Order(color, server, reason, cause or self.step_cause, details))

    def order_block(self, color: str, reason: str, cause: int = 0, **details: Any) -> None:
        """Order a block operation, unless it would serve nothing."""
        if color in self.state.buffer:
            self.orders.append(Order(color, None, reason, cause or self.step_cause, details))

    def next_stage(self) -> int:
        """Return the process whose turn it is."""
        if self.orders:
            return MOVES
        if self.draining:
            return MOVES if self.state.size else ARRIVALS
        pending = self.hooks.pending
        stage = ARRIVALS if pending is None else pending()
        if stage == ARRIVALS:
            state = self.state
            if state.size > state.model.buffer:
                return MOVES
            if self._serves_early:
                if is_overdue(state):
                    return MOVES
                if self.timers_act and next_timer(state) <= state.end_of_instant(self.now):
                    return MOVES
        return stage

    def next_timer(self) -> float:
        """Return when a timer runs out, if nothing comes before. Call `run_out` then."""
        return max(self.now, next_timer(self.state))

    def timer_before(self, until: float, inclusive: bool = False) -> float | None:
        """Return the time of the next timer, if it runs out before the instant of `until`.

        If `inclusive`, one that runs out at that instant counts too.
        """
        time = self.next_timer()
        end_of_instant = self.state.end_of_instant
        if time < until and end_of_instant(time) < until:
            return time
        if inclusive and time <= end_of_instant(until):
            return min(time, until)
        return None

    def run_out(self, time: float) -> None:
        """Go on to `time`, at which no more items come, and let its timers act."""
        self.now = time
        self.timers_act = True

    def note_start(self) -> bool:
        """Give what the policy's `start` has ordered its cause. Tell whether it is due now."""
        if not self.orders or self.state.behavior.late_start:
            return False
        if not self.state.step:  # in a fork, the cause is the last arrival
            self.step_cause = self.note("start", None, None)
        for order in self.orders:
            order.reason = "start"
            order.cause = self.step_cause
        return True

    def admit(self, item: Item) -> None:
        """Begin a step with `item`, and tell the listeners and the policy."""
        self.item = item
        self.timers_act = False
        server = self.state.admit(item, self.now)
        self.seq += 1  # `note` is written out, since this runs for every item
        self.step_cause = self.seq
        if self.listeners:
            details: Details = {}
            if server is not None:
                details["server"] = server
            if item.time != self.now:
                details["arrived"] = item.time
            if self.state.queues is not None:
                if item.service_time != (self.state.timing.service_time or 0):
                    details["service_time"] = item.service_time
                if server is not None:
                    details |= self.state.job_details(block=False)
            self._tell("arrival", None, item.color, details)
        self.hooks.arrive(item.color, server)

    def next_order(self) -> Order:
        """Return the operation to do now. If none is ordered, ask the policy for one."""
        if not self.orders:
            if self.draining:
                self.hooks.drain()
            elif self.state.size > self.state.model.buffer:
                self._ask_for_room()
            else:
                self._ask_early()
        return self.orders.popleft()

    def _ask_for_room(self) -> None:
        self.hooks.overflow()
        for order in self.orders:
            if order.color in self.state.buffer:
                return
        raise IllegalOperationError("the buffer overflowed, and it served no buffered color")

    def _ask_early(self) -> None:
        demand = demand_at(self.state, self.now)
        assert demand is not None, "it is this process's turn for no other reason"
        cause = self.note(demand.reason, self.step_cause, demand.color, **demand.details)
        self.hooks.serve_early(demand.reason, demand.colors, demand.servers)
        for order in self.orders:
            demand.require_allowed(order.color, order.server)
            order.reason = demand.reason
            order.cause = cause
        if not self.orders:
            raise IllegalOperationError(
                f"it was asked to serve early ({demand.reason}), and did not"
            )

    def carry_out(self, order: Order) -> list[Item]:
        """Do an operation, tell the listeners and the policy, and return the items it serves."""
        color = order.color
        server = order.server
        details = order.details
        if self.listeners and server is not None and 0 <= server < len(self.state.servers):
            details = {"server": server, "previous": self.state.servers[server], **details}
        items = self.state.serve(color, server, order.reason, self.now)
        self.seq += 1  # `note` is written out, so that only a listener costs the details
        if self.listeners:
            details = {"reason": order.reason, "served": len(items), **details}
            if self.state.queues is not None:
                details |= self.state.job_details(block=server is None)
            self._tell("block" if server is None else "move", order.cause, color, details)
        self.hooks.served(color, server)
        orders = self.orders
        while orders and orders[0].server is None and orders[0].color not in self.state.buffer:
            orders.popleft()  # an earlier operation has left it nothing to serve
        return items

    def end_input(self) -> None:
        """Learn that no more items come. What follows is the drain."""
        self.state.end_input(self.now)
        self._stop_feeding()
        self.step_cause = self.note("end_of_input", self.step_cause, None)

    def _stop_feeding(self) -> None:
        for shadow in self.shadows:
            try:
                if self._serves_early:
                    shadow.pass_time(self.now, inclusive=self.timers_act)
            except CRASHES as error:
                shadow.raise_explained(error)
            shadow._stop_feeding()
        self.draining = True

    def shadow_cost(self) -> int:
        """Return the cost of a shadow. It does no drain, so at the end the cost of one is added."""
        if self.draining:
            return self.state.cost + self.state.drain_cost
        return self.state.cost

    def feed(self, item: Item) -> list[str]:
        """Do a whole step, without a clock. Return the colors of its operations."""
        state = self.state
        if self.orders or self.listeners or self._is_timed:
            return self._feed_in_full(item)
        # This is `admit` and `_settle`, less all that such a run cannot need. It runs for every
        # item in every shadow, where the calls that it spares are felt.
        self.item = item
        server = state.admit(item, self.now)
        self.seq = self.step_cause = self.seq + 1
        hooks = self.hooks
        hooks.arrive(item.color, server)
        if self.orders or (hooks.pending is not None and hooks.pending() != ARRIVALS):
            return self._settle([])
        if state.size <= state.model.buffer:
            return []
        self._ask_for_room()
        order = self.orders.popleft()
        self.carry_out(order)
        if self.orders or hooks.pending is not None:
            return self._settle([order.color])
        return [order.color]  # it was the only order, so it has made room

    def _feed_in_full(self, item: Item) -> list[str]:
        served: list[str] = []
        if self.orders and self.note_start():
            self._settle(served)
        if self.state.queues is not None:
            served += self.pass_time(item.time)
        self.admit(item)
        return self._settle(served)

    def feed_run(self, color: str, count: int) -> list[str]:
        """Do the steps of `count` items of one color, and return the colors of their operations."""
        state = self.state
        end = state.step + count
        served = self.feed_until_work(color, count)
        while state.step < end:
            served += self.feed_until_work(color, end - state.step)
        return served

    def feed_until_work(self, color: str, most: int) -> list[str]:
        """Do from one to `most` steps for items of `color`. Only the last may have any work.

        Return the colors of its operations. The run must have no times and no listeners.
        """
        state = self.state
        server = state.server_of.get(color)
        if server is None:
            most = min(most, state.model.buffer + 1 - state.size)  # up to an overflow
        arrive_run = self.hooks.arrive_run
        if most == 1 or self.orders:  # orders are left only by the policy's `start`
            count = 0
        elif arrive_run is None:
            count = self._admit_one_by_one(color, server, most)
        elif count := arrive_run(color, server, most):
            state.admit_run(color, count)
        if not count:
            return self.feed(Item(color, state.step + 1, 0.0))
        self.seq = self.step_cause = self.seq + count
        if arrive_run is not None and state.size <= state.model.buffer:
            return []
        return self._settle([])

    def _admit_one_by_one(self, color: str, server: int | None, most: int) -> int:
        """Tell the policy of up to `most` items, until it has work. Return how many."""
        state = self.state
        arrive = self.hooks.arrive
        pending = self.hooks.pending
        first = state.step
        for step in range(first + 1, first + most + 1):
            if server is None:
                state.admit(Item(color, step, 0.0), self.now)
            else:  # this is all that `admit` does for a hit, and it is three times as fast
                state.step = step
                state.hits += 1
            arrive(color, server)
            if self.orders or (pending is not None and pending() != ARRIVALS):
                break
        return state.step - first

    def skip_quiet_items(self, color: str, most: int) -> int:
        """Admit up to `most` items of `color` at once, short of an overflow. Return how many.

        The policy does not hear of them. So it must be one that `ignores_repeats`, and the caller
        must `feed` it one more item of the color next. No listener hears of them either.
        """
        state = self.state
        count = most
        if color not in state.server_of:
            count = min(most, state.model.buffer - state.size)
        if self.orders or not count:  # orders are left only by the policy's `start`
            return 0
        state.admit_run(color, count)
        self.seq += count
        return count

    def pass_time(self, until: float, inclusive: bool = False) -> list[str]:
        """Let the timers act that `timer_before` gives. Return the colors of their operations."""
        served: list[str] = []
        while (time := self.timer_before(until, inclusive)) is not None:
            self.run_out(time)
            self._settle(served)
        self.now = until
        return served

    def drain(self) -> None:
        """End the input and empty the buffer, without a clock."""
        self.end_input()
        self._settle([])

    def _settle(self, served: list[str]) -> list[str]:
        """Do all the work that is left in the step, and add its operations' colors to `served`."""
        while (stage := self.next_stage()) != ARRIVALS:
            if stage == MOVES:
                order = self.next_order()
                self.carry_out(order)
                served.append(order.color)
            elif stage == REQUESTS:
                self.hooks.request()
            elif stage == MARKINGS:
                self.hooks.mark()
            else:
                self.hooks.tick()
        return served

    def feed_colors(self, colors: Iterable[str], drain: bool = False) -> int:
        """Do a step for each color, without a clock, and return the cost so far.

        Raises what `explain` makes of a failure.
        """
        try:
            for step, color in enumerate(colors, self.state.step + 1):
                self.feed(Item(color, step, 0.0))
            if drain:
                self.drain()
        except CRASHES as error:
            self.raise_explained(error)
        return self.state.cost

    def play(self, colors: Iterable[str]) -> int:
        """Do a whole run without a clock, drain included, and return its cost."""
        return self.feed_colors(colors, drain=True)

    def raise_explained(self, error: BaseException) -> NoReturn:
        """Raise what `explain` makes of `error`, with that as its cause unless it is the same."""
        explained = self.explain(error)
        if explained is error:
            raise explained from explained.__cause__
        raise explained from error

    def explain(self, error: BaseException) -> GrbmError:
        """Return the error to report for one that came out of the policy's work."""
        who = f"policy {self.hooks.label}"
        if isinstance(error, IllegalOperationError):
            return PolicyError(f"{who} broke the model in step {self.state.step}: {error}.")
        if isinstance(error, GrbmError):
            return error
        return PolicyError(
            f"{who} failed in step {self.state.step} with {describe_failure(self.policy, error)}"
        )


def _as_server(server: Any) -> int:
    try:
        return int(operator.index(server))
    except TypeError:
        raise IllegalOperationError(f"a server is a number, not {quoted(server)}") from None
