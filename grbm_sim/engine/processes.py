"""The five SimPy processes: arrivals, explicit requests, markings, dual ticks and server moves."""

import math
from collections.abc import Callable, Generator, Iterable
from typing import Any

import simpy

from grbm_sim.common.errors import CRASHES
from grbm_sim.engine.buffer import Buffer
from grbm_sim.engine.clock import Process, Timer, sleep_until, withdraw
from grbm_sim.engine.intake import Intake
from grbm_sim.engine.machine import Machine
from grbm_sim.engine.servers import Delivery, Servers
from grbm_sim.engine.turns import ARRIVALS, MARKINGS, MOVES, ORDER, REQUESTS, TICKS
from grbm_sim.model.problem import Item
from grbm_sim.model.timed.timing import IdleUntil

_END = object()
_HITS_PER_WAIT = 16


class Engine:
    """Runs a machine on a source of arrivals, in simulated time.

    Each process sleeps on an event of its own. The one that is awake works while it is its turn
    (`Machine.next_stage`), then wakes the next and sleeps. A source that has no item yet yields a
    SimPy event, which fires when it has one. `halted` fires at a pause, a failure or the end.
    """

    def __init__(
        self,
        machine: Machine,
        source: Iterable[object],
        env: simpy.Environment | None = None,
        deliver: Delivery | None = None,
    ) -> None:
        self.machine = machine
        self.source = iter(source)
        self.intake = Intake(machine.state.timing)
        self.pause_after = math.inf
        self.between_steps = True
        self.finished = False
        self._failure: BaseException | None = None
        self._has_timers = machine.state.timing.has_timers
        self._timers: list[Timer] = []  # those still to fire, the soonest last

        self.env = simpy.Environment(machine.now) if env is None else env
        self.halted = self.env.event()
        self.servers = Servers(self.env, deliver)
        self.buffer = Buffer(self.env, machine, self.servers)
        self._alarms = [self.env.event() for _ in ORDER]
        for process in (
            self._server_moves(),
            self._explicit_requests(),
            self._markings(),
            self._dual_ticks(),
            self._item_arrivals(),
        ):
            self.env.process(self._caught(process))

    def advance(self, pause_after: float) -> None:
        """Run the environment until step `pause_after` is over, or else to the end of the run."""
        if not self.finished and self._failure is None:
            self.pause_after = pause_after
            if self.halted.triggered:
                self.halted = self.env.event()
                self._switch(ARRIVALS, ARRIVALS)
            self.env.run(self.halted)
        self.raise_failure()

    def run_without_clock(self) -> None:
        """Do the whole run with no SimPy events. Only for one in which nothing takes time."""
        machine = self.machine
        state = machine.state
        known = state.meter.colors if state.meter else ()
        try:
            for arrival in self.source:
                if type(arrival) is str and arrival in known:
                    machine.feed(Item(arrival, state.step + 1, machine.now))
                else:
                    item = self.intake.item(arrival, state.step + 1, machine.now)
                    machine.now = max(machine.now, item.time)
                    machine.feed(item)
            machine.drain()
            self.finished = True
        except CRASHES as error:
            self._failure = error
        self.raise_failure()

    def raise_failure(self) -> None:
        """Raise `PolicyError` if the policy has failed, or what the source or a listener raised."""
        if isinstance(self._failure, CRASHES):
            self.machine.raise_explained(self._failure)
        if self._failure is not None:
            raise self._failure

    def _caught(self, process: Process) -> Process:
        """Run `process`, and keep its exception for `raise_failure`. SimPy would raise a copy."""
        try:
            yield from process
        except GeneratorExit:
            raise
        except BaseException as error:
            self._failure = error
            self.halted.succeed()

    def _switch(self, sleeper: int, worker: int) -> simpy.Event:
        """Wake the process `worker`, and return the event on which `sleeper` is to sleep."""
        alarms = self._alarms
        alarms[worker].succeed()
        alarms[worker] = simpy.Event(self.env)
        return alarms[sleeper]

    def _let_others_work(self) -> Process:
        """In the arrivals process, sleep until the other four have no work left."""
        stage = self.machine.next_stage()
        if stage != ARRIVALS:
            yield self._switch(ARRIVALS, stage)

    def _item_arrivals(self) -> Process:
        """Put each item into the buffer, once the step before is over and its time has come.

        While it waits for an item, it lets the waiting limits act when they run out. Logs
        `start`, `arrival` and `end_of_input`.
        """
        if self.machine.note_start():
            yield from self._let_others_work()
        yield from self._admit_items()
        yield from self._end_run()

    def _admit_items(self) -> Process:
        """Do a step for each item of the source.

        This is the engine's inner loop. The two usual kinds of entry are taken here, since a call
        for each would be felt. `_take_entry` has the rest.
        """
        machine = self.machine
        state = machine.state
        put = self.buffer.put
        known_colors = state.meter.colors if state.meter else ()
        service_time = self.intake.service_time
        item: Item | None
        while True:
            # The last step is over: no operation is ordered, and the buffer has room.
            self.between_steps = True
            if state.step >= self.pause_after:
                yield from self._pause()

            entry = next(self.source, _END)
            if type(entry) is str and entry in known_colors:  # it was checked when it first came
                item = Item(entry, state.step + 1, machine.now, service_time)
            elif type(entry) is Item:  # a station has checked it, and it comes now
                item = entry
                machine.now = entry.time
            elif entry is _END:
                return
            else:
                item = yield from self._take_entry(entry)
                if item is None:
                    continue

            self.between_steps = False
            admission = put(item)
            stage = machine.next_stage()
            if stage != ARRIVALS:
                yield self._switch(ARRIVALS, stage)
            elif item.step % _HITS_PER_WAIT == 0:
                # The put is granted at once, so waiting for it only costs time. It is done now and
                # then, since in a long run of hits nothing else lets SimPy empty its queue.
                yield admission

    def _pause(self) -> Process:
        """Halt, and sleep until `advance` asks for a later step."""
        while self.machine.state.step >= self.pause_after:
            self.halted.succeed()
            yield self._alarms[ARRIVALS]

    def _take_entry(self, entry: object) -> Generator[simpy.Event, Any, Item | None]:
        """Wait for as long as an entry of the source asks. Return its item, if it is one."""
        machine = self.machine
        if isinstance(entry, simpy.Event):  # a station has no item yet
            if self._has_timers:
                yield from self._keep_timers(entry)
            yield entry
            machine.now = float(self.env.now)
            return None
        if isinstance(entry, IdleUntil):  # in a rerun, the log shows that time passed
            yield from self._wait_until(entry.time, inclusive=entry.timers_first)
            return None
        item = self.intake.item(entry, machine.state.step + 1, machine.now)
        if item.time > machine.now:
            yield from self._wait_until(item.time)
        return item

    def _end_run(self) -> Process:
        """Let the buffer be drained, and wait until the servers have done all their work."""
        self.between_steps = False
        self._drop_timers()
        if self.machine.state.step:
            self.machine.end_input()
            yield from self._let_others_work()
        yield self.servers.all_done()
        self.finished = True
        self.halted.succeed()

    def _wait_until(self, time: float, inclusive: bool = False) -> Process:
        """Sleep until `time`. The timers before it act, and if `inclusive` also those at it."""
        while (due := self.machine.timer_before(time, inclusive)) is not None:
            yield Timer(self.env, due)
            if self.env.now >= due:
                self.machine.run_out(due)
                yield from self._let_others_work()
        yield from sleep_until(self.env, time)
        self.machine.now = time

    def _keep_timers(self, news: simpy.Event) -> Process:
        """Let the timers act that run out before the source has `news`."""
        machine = self.machine
        while not news.triggered and (due := machine.next_timer()) < math.inf:
            yield news | self._timer_by(due)
            # An event that is later only by rounding may bring an item, which would come first.
            last = machine.state.end_of_instant(due)
            while not news.triggered and due <= self.env.now < self.env.peek() <= last:
                yield news | Timer(self.env, self.env.peek())
            if not news.triggered and self.env.now >= due:
                machine.run_out(due)
                yield from self._let_others_work()
        if not news.triggered:
            self._drop_timers()

    def _timer_by(self, due: float) -> Timer:
        """Return a timer that fires at `due` or before. One is reused, so that none pile up."""
        self._timers = [timer for timer in self._timers if not timer.processed]
        if not self._timers or self._timers[-1].time > due:
            self._timers.append(Timer(self.env, due))
        return self._timers[-1]

    def _drop_timers(self) -> None:
        self._timers = [timer for timer in self._timers if not timer.processed]
        if self._timers and withdraw(self.env, self._timers):
            self._timers = []

    def _explicit_requests(self) -> Process:
        """Issue the explicit requests of `ers` (Section III-B).

        It wakes when an arrival or a deactivation has earned a color one. Unless that color has a
        server, it orders a block operation or a move. Logs `explicit_request`, `activation` and
        `round`.
        """
        return self._work_in_turn(REQUESTS, self.machine.hooks.request)

    def _markings(self) -> Process:
        """Mark colors, and end phases, for `ers` (Section IV-C).

        It wakes when an active color has reached its volume, or a phase its k-th mark. It orders a
        server to a marked color that has none. Logs `deactivation`, `mark`, `round` and
        `phase_end`.
        """
        return self._work_in_turn(MARKINGS, self.machine.hooks.mark)

    def _dual_ticks(self) -> Process:
        """Raise the dual variable α of `ers`, while the LP's constraint is violated (Procedure 1).

        Each tick goes up to the next thing that happens, and orders the block operations that the
        rounding asks for. Logs `dual_tick`.
        """
        return self._work_in_turn(TICKS, self.machine.hooks.tick)

    def _work_in_turn(self, own_stage: int, work_once: Callable[[], None]) -> Process:
        """Sleep until it is the turn of `own_stage`, work for as long as it is, and sleep again."""
        yield self._alarms[own_stage]
        while True:
            work_once()
            stage = self.machine.next_stage()
            if stage != own_stage:
                yield self._switch(own_stage, stage)

    def _server_moves(self) -> Process:
        """Carry out the operations: those ordered, and those of an overflow, a limit or the drain.

        It alone takes items out of the buffer, with one `get` for all of a color. Parallel servers
        then do the work in processes of their own. Logs `move`, `block`, `deadline`, `due` and
        `idle`.
        """
        machine = self.machine
        timing = machine.state.timing
        get = self.buffer.get
        takes_time = not timing.is_parallel and (timing.move_time or timing.block_time)
        yield self._alarms[MOVES]
        while True:
            order = machine.next_order()
            if takes_time:
                duration = timing.block_time if order.server is None else timing.move_time
                done = machine.now + (duration or 0.0)
                yield from sleep_until(self.env, done)
                machine.now = done
            service = get(order)
            stage = machine.next_stage()
            if stage == MOVES:
                yield service
            else:
                yield self._switch(MOVES, stage)
