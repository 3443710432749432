"""The five SimPy processes: arrivals, explicit requests, markings, dual ticks and server moves."""

from collections.abc import Callable, Generator, Iterable
from typing import Any

import simpy

from grbm_sim.engine.buffer import Buffer
from grbm_sim.engine.machine import Machine
from grbm_sim.engine.stages import ARRIVALS, MARKINGS, MOVES, ORDER, REQUESTS, TICKS
from grbm_sim.model.errors import InputError
from grbm_sim.model.limits import MAX_TIME, require_range
from grbm_sim.model.problem import Arrival, Item, as_color

Process = Generator[simpy.Event, Any, None]
_END = object()


class Engine:
    """Runs a machine on a stream of arrivals, in simulated time.

    Each process sleeps on an event of its own. The one that is awake works while it is its turn
    (`Machine.next_stage`), then wakes the next and sleeps. To pause, the arrivals process wakes
    nobody, and the environment runs out of events.
    """

    def __init__(
        self,
        machine: Machine,
        arrivals: Iterable[object],
        move_time: float = 0.0,
        block_time: float = 0.0,
    ) -> None:
        self.machine = machine
        self.arrivals = iter(arrivals)
        self.move_time, self.block_time = move_time, block_time
        self.pause_after: float = 0
        self.between_steps = True
        self.finished = False
        self._latest_arrival = 0.0
        self._failure: BaseException | None = None
        self.env = simpy.Environment(machine.now)
        self.buffer = Buffer(self.env, machine)
        self._alarms = [self.env.event() for _ in ORDER]
        policy = machine.policy
        for process in (
            self._server_moves(),
            self._policy_work(REQUESTS, policy._request),
            self._policy_work(MARKINGS, policy._mark),
            self._policy_work(TICKS, policy._tick),
            self._item_arrivals(),
        ):
            self.env.process(self._caught(process))
        self.env.run()

    def advance(self, pause_after: float) -> None:
        """Run until step `pause_after` is over, or else to the end of the input and the drain.

        Raises `PolicyError` if the policy fails, and whatever the input or a listener raises.
        """
        if not self.finished and self._failure is None:
            self.pause_after = pause_after
            self._alarms[ARRIVALS].succeed()
            self.env.run()
        if isinstance(self._failure, Exception):
            explained = self.machine.explain(self._failure)
            raise explained from (
                explained.__cause__ if explained is self._failure else self._failure
            )
        if self._failure is not None:
            raise self._failure

    def _caught(self, process: Process) -> Process:
        """Keep a process's exception for `advance`. SimPy would raise a lossy copy of it."""
        try:
            yield from process
        except (Exception, KeyboardInterrupt) as error:
            self._failure = error

    def _hand_over(self, sleeper: int, worker: int) -> simpy.Event:
        self._alarms[worker].succeed()
        alarm = self._alarms[sleeper] = simpy.Event(self.env)
        return alarm

    def _item_arrivals(self) -> Process:
        machine, state, put = self.machine, self.machine.state, self.buffer.put
        known = state.meter.colors if state.meter else ()
        yield self._alarms[ARRIVALS]
        while True:
            self.between_steps = True
            while state.step >= self.pause_after:
                self._alarms[ARRIVALS] = self.env.event()
                yield self._alarms[ARRIVALS]
            arrival = next(self.arrivals, _END)
            if arrival is _END:
                break
            if type(arrival) is str and arrival in known:  # the usual case needs no checking
                item = Item(arrival, state.step + 1, machine.now)
            else:
                item = self._checked(arrival)
                if item.time > machine.now:
                    yield self.env.timeout(item.time - machine.now)
                    machine.now = item.time  # SimPy's sum may be a last digit off
            self.between_steps = False
            # The last step left room, so the buffer takes the item at once. A process that is
            # about to sleep need not be resumed just to hear that, which saves a tenth of a run.
            admission, stage = put(item), machine.next_stage()
            yield admission if stage == ARRIVALS else self._hand_over(ARRIVALS, stage)
        if state.step == 0:
            raise InputError("the input is empty: it has no items.")
        self.between_steps = False
        machine.end_input()
        if state.size:
            yield self._hand_over(ARRIVALS, MOVES)
        self.finished = True

    def _checked(self, arrival: object) -> Item:
        step = self.machine.state.step + 1
        try:
            if isinstance(arrival, Arrival):
                require_range("its time", arrival.time, self._latest_arrival, MAX_TIME)
                self._latest_arrival = float(arrival.time)
                return Item(as_color(arrival.color), step, self._latest_arrival)
            return Item(as_color(arrival), step, self.machine.now)
        except InputError as error:
            raise InputError(f"item {step}: {error}") from None

    def _policy_work(self, own: int, work: Callable[[], None]) -> Process:
        """The body of three processes: explicit requests, markings and dual ticks."""
        yield self._alarms[own]
        while True:
            work()
            if (stage := self.machine.next_stage()) != own:
                yield self._hand_over(own, stage)

    def _server_moves(self) -> Process:
        machine, get = self.machine, self.buffer.get
        yield self._alarms[MOVES]
        while True:
            order = machine.next_order()
            duration = self.block_time if order.server is None else self.move_time
            if duration:
                yield self.env.timeout(duration)
                machine.now += duration
            service, stage = get(order), machine.next_stage()
            yield service if stage == MOVES else self._hand_over(MOVES, stage)
