"""The five SimPy processes: arrivals, explicit requests, markings, dual ticks and server moves."""

import math
from collections.abc import Iterable

import simpy

from grbm_sim.engine.buffer import Buffer
from grbm_sim.engine.clock import Process, Timer, sleep_until, withdraw
from grbm_sim.engine.intake import Intake
from grbm_sim.engine.machine import Machine
from grbm_sim.engine.servers import Delivery, Servers
from grbm_sim.engine.turns import ARRIVALS, MARKINGS, MOVES, ORDER, REQUESTS, TICKS
from grbm_sim.model.errors import CRASHES
from grbm_sim.model.problem import Item
from grbm_sim.model.timing import IdleUntil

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
        self.machine, self.source = machine, iter(source)
        self.intake = Intake(machine.state.timing)
        self.pause_after = math.inf
        self.between_steps = True
        self.finished = False
        self._failure: BaseException | None = None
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
        machine, state = self.machine, self.machine.state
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
        if (stage := self.machine.next_stage()) != ARRIVALS:
            yield self._switch(ARRIVALS, stage)

    def _item_arrivals(self) -> Process:
        """Put each item into the buffer, once the step before is over and its time has come.

        While it waits for an item, it lets the waiting limits act when they run out. Logs
        `start`, `arrival` and `end_of_input`.
        """
        machine, state, put = self.machine, self.machine.state, self.buffer.put
        known, service_time = state.meter.colors if state.meter else (), self.intake.service_time
        has_timers = state.timing.has_timers
        if machine.note_start():
            yield from self._let_others_work()
        while True:
            self.between_steps = True
            while state.step >= self.pause_after:
                self.halted.succeed()
                yield self._alarms[ARRIVALS]
            arrival = next(self.source, _END)
            if type(arrival) is str and arrival in known:  # the usual case needs no checking
                item = Item(arrival, state.step + 1, machine.now, service_time)
            elif type(arrival) is Item:  # a station has checked it, and it comes now
                item, machine.now = arrival, arrival.time
            elif arrival is _END:
                break
            elif isinstance(arrival, simpy.Event):
                if has_timers:
                    yield from self._keep_timers(arrival)
                yield arrival
                machine.now = float(self.env.now)
                continue
            elif isinstance(arrival, IdleUntil):
                yield from self._wait_until(arrival.time, arrival.timers_first)
                continue
            else:
                item = self.intake.item(arrival, state.step + 1, machine.now)
                if item.time > machine.now:
                    yield from self._wait_until(item.time)
            self.between_steps = False
            admission, stage = put(item), machine.next_stage()  # the last step has left room
            # The put is granted at once, so waiting for it would only cost time. It is done now
            # and then, since in a long run of hits nothing else lets SimPy empty its queue.
            if stage != ARRIVALS:
                yield self._switch(ARRIVALS, stage)
            elif not item.step % _HITS_PER_WAIT:
                yield admission
        self.between_steps = False
        self._drop_timers()
        if state.step:
            machine.end_input()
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
        env, machine = self.env, self.machine
        while not news.triggered and (due := machine.next_timer()) < math.inf:
            # A timer that is still to fire in time is used again, so that they do not pile up.
            timers = self._timers = [timer for timer in self._timers if not timer.processed]
            if not timers or timers[-1].time > due:
                timers.append(Timer(env, due))
            yield news | timers[-1]
            # An event that is later only by rounding may bring an item, which would come first.
            last = machine.state.end_of_instant(due)
            while not news.triggered and due <= env.now < env.peek() <= last:
                yield news | Timer(env, env.peek())
            if not news.triggered and env.now >= due:
                machine.run_out(due)
                yield from self._let_others_work()
        if not news.triggered:
            self._drop_timers()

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
        machine = self.machine
        yield self._alarms[REQUESTS]
        while True:
            machine.hooks.request()
            if (stage := machine.next_stage()) != REQUESTS:
                yield self._switch(REQUESTS, stage)

    def _markings(self) -> Process:
        """Mark colors, and end phases, for `ers` (Section IV-C).

        It wakes when an active color has reached its volume, or a phase its k-th mark. It orders a
        server to a marked color that has none. Logs `deactivation`, `mark`, `round` and
        `phase_end`.
        """
        machine = self.machine
        yield self._alarms[MARKINGS]
        while True:
            machine.hooks.mark()
            if (stage := machine.next_stage()) != MARKINGS:
                yield self._switch(MARKINGS, stage)

    def _dual_ticks(self) -> Process:
        """Raise the dual variable α of `ers`, while the LP's constraint is violated (Procedure 1).

        Each tick goes up to the next thing that happens, and orders the block operations that the
        rounding asks for. Logs `dual_tick`.
        """
        machine = self.machine
        yield self._alarms[TICKS]
        while True:
            machine.hooks.tick()
            if (stage := machine.next_stage()) != TICKS:
                yield self._switch(TICKS, stage)

    def _server_moves(self) -> Process:
        """Carry out the operations: those ordered, and those of an overflow, a limit or the drain.

        It alone takes items out of the buffer, with one `get` for all of a color. Parallel servers
        then do the work in processes of their own. Logs `move`, `block`, `deadline`, `due` and
        `idle`.
        """
        machine, get, timing = self.machine, self.buffer.get, self.machine.state.timing
        takes_time = not timing.is_parallel and (timing.move_time or timing.block_time)
        yield self._alarms[MOVES]
        while True:
            order = machine.next_order()
            if takes_time:
                takes = timing.block_time if order.server is None else timing.move_time
                done = machine.now + (takes or 0.0)
                yield from sleep_until(self.env, done)
                machine.now = done
            service, stage = get(order), machine.next_stage()
            yield service if stage == MOVES else self._switch(MOVES, stage)
