"""The five SimPy processes: arrivals, explicit requests, markings, dual ticks and server moves."""

from collections.abc import Generator, Iterable
from typing import Any

import simpy

from grbm_sim.engine.buffer import Buffer
from grbm_sim.engine.machine import Machine
from grbm_sim.engine.turns import ARRIVALS, MARKINGS, MOVES, ORDER, REQUESTS, TICKS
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
        for process in (
            self._server_moves(),
            self._explicit_requests(),
            self._markings(),
            self._dual_ticks(),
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
        """Wakes when the last step is over and the next item's time has come.

        It alone puts items into the buffer. Logs `arrival` and `end_of_input`.
        """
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
            if isinstance(arrival, Arrival) and arrival.time is None:
                arrival = arrival.color
            if isinstance(arrival, Arrival) and arrival.time is not None:
                require_range("its time", arrival.time, self._latest_arrival, MAX_TIME)
                self._latest_arrival = float(arrival.time)
                return Item(as_color(arrival.color), step, self._latest_arrival)
            return Item(as_color(arrival), step, self.machine.now)
        except InputError as error:
            raise InputError(f"item {step}: {error}") from None

    def _explicit_requests(self) -> Process:
        """Wakes when an arrival or a deactivation has earned a color a request (Section III-B).

        It orders that color out of the buffer, by a block operation or a move, unless it has a
        server. Logs `explicit_request`, `activation` and `round`.
        """
        yield self._alarms[REQUESTS]
        while True:
            self.machine.hooks.request()
            yield from self._end_turn(REQUESTS)

    def _markings(self) -> Process:
        """Wakes when an active color has its volume, or a phase its k-th mark (Section IV-C).

        It orders a server to a marked color that has none, which takes the color out of the
        buffer. Logs `deactivation`, `mark`, `round` and `phase_end`.
        """
        yield self._alarms[MARKINGS]
        while True:
            self.machine.hooks.mark()
            yield from self._end_turn(MARKINGS)

    def _dual_ticks(self) -> Process:
        """Wakes while the live items violate the LP's constraint (Procedure 1).

        It raises α to the next thing that happens, and orders out of the buffer the colors that
        the rounding asks for. Logs `dual_tick`.
        """
        yield self._alarms[TICKS]
        while True:
            self.machine.hooks.tick()
            yield from self._end_turn(TICKS)

    def _end_turn(self, own: int) -> tuple[simpy.Event, ...]:
        """Return the alarm to sleep on, or nothing if it is still this process's turn."""
        stage = self.machine.next_stage()
        return () if stage == own else (self._hand_over(own, stage),)

    def _server_moves(self) -> Process:
        """Wakes when an operation is ordered, the buffer is over b, or the input has ended.

        It alone takes items out of the buffer, with one `get` for all of a color. Logs `move`
        and `block`.
        """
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
