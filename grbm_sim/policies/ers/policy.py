"""The policy `ers`, which joins the base procedure and the cost control procedure.

After each arrival, the engine asks `_pending` what work is left, and calls `_request`, `_mark` or
`_tick` for one piece of it, until there is none. These methods log the events and order the
operations. A `cause` is the `seq` of the event that led to the work.
"""

import heapq
from collections import deque
from typing import Any

import attrs

from grbm_sim.common.limits import one_of, within
from grbm_sim.engine.hooks import Hooks
from grbm_sim.engine.machine import Machine
from grbm_sim.engine.turns import ARRIVALS, MARKINGS, REQUESTS, TICKS
from grbm_sim.model.constants import Constants
from grbm_sim.model.precision import ALPHA_PER_UNIT
from grbm_sim.model.problem import Model
from grbm_sim.policies.ers.activity import Activity, Period
from grbm_sim.policies.ers.base import BaseProcedure, TickOutcome
from grbm_sim.policies.ers.phases import Phase
from grbm_sim.policies.ers.rounding import Rounding
from grbm_sim.policies.ers.window import Window
from grbm_sim.policies.memory import is_built_in
from grbm_sim.policies.policy import Policy, parameters


@parameters
class Ers(Policy):
    """The algorithm of Englert, Räcke and Stotz, with the paper's constants.

    docs/reference/ers-parameters.md explains the parameters. None stands for a default that depends
    on k and b.
    """

    name = "ers"

    epsilon: float | None = attrs.field(default=None, validator=within(1e-6, 1))
    beta: float = attrs.field(default=40.0, validator=within(1, 1e4))
    gamma: float = attrs.field(default=1 / 128, validator=within(1e-6, 1e6))
    volume: float | None = attrs.field(default=None, validator=within(1e-6, 1e12))
    jump: float | None = attrs.field(default=None, validator=within(1e-6, 1))
    rounding: str = attrs.field(default="full", validator=one_of("full", "simple"))
    strategies: int = attrs.field(default=8, validator=within(1, 1024, whole=True))
    tokens: str = attrs.field(default="up", validator=one_of("up", "offset"))

    def constants(self, model: Model) -> Constants:
        """Return the parameters for this k and b, with the constants that follow from them."""
        return Constants.of(
            model,
            epsilon=self.epsilon,
            beta=self.beta,
            gamma=self.gamma,
            volume=self.volume,
            jump=self.jump,
            strategies=self.strategies if self.rounding == "full" else 0,
            round_up=self.tokens == "up",
        )

    def _derived(self, model: Model) -> dict[str, Any]:
        return self.constants(model).as_dict()

    def __hooks__(self, machine: Machine) -> Hooks:
        hooks = super().__hooks__(machine)
        if not is_built_in(type(self)):
            return hooks
        return attrs.evolve(hooks, arrive_run=self._arrive_run)

    def _start(self) -> None:
        """Set up the state. In a fork, servers' colors are stale and buffered items are live."""
        state = self._machine.state
        constants = self.constants(state.model)
        self._base = BaseProcedure(constants, Rounding(constants, self._draw))
        self._activity = Activity(constants)
        self._phase = Phase.after(0, state.server_of)
        unplaced = [server for server, color in enumerate(state.servers) if color is None]
        self._unplaced = unplaced[::-1]  # a stack, with the lowest on top
        self._requests = self._markings = self._forced_markings = self._rescues = 0
        self._buffer = state.model.buffer
        self._owed: deque[tuple[str, int]] = deque()  # requests to issue, with their causes
        self._due: list[tuple[int, str, int]] = []  # a heap of (activation's serial, color, cause)
        self._waiting: dict[str, None] = {}  # stale colors past volume V that have no server
        self._closing_mark = 0  # the k-th mark's seq, until the phase has ended
        for item in state.buffered_items():
            self._activity.count(item.color, 0)
            self._base.add(item.color, item.step)
        for color in state.buffer:
            if self._activity.is_owed_request(color):
                self._owed.append((color, 0))  # no event of this policy's has caused it

    def _draw(self) -> float:
        return self.rng.random()

    def stats(self) -> dict[str, Any]:
        """Return α, the total y, and the counts of requests, marks, phases and rescues."""
        return {
            "alpha": self._base.alpha * ALPHA_PER_UNIT,
            "y": self._base.total_y(),
            "explicit_requests": self._requests,
            "markings": self._markings,
            "forced_markings": self._forced_markings,
            "phases": self._phase.number - 1,
            "rescues": self._rescues,
        }

    def _pending(self) -> int:
        """Return the kind of work to do next: requests, then markings, then dual ticks."""
        if self._owed:
            return REQUESTS
        if self._due or self._closing_mark:
            return MARKINGS
        # The first test spares most items the call.
        if self._base.live > self._buffer and self._base.violated():
            return TICKS
        return ARRIVALS

    # Arrivals

    def _arrive(self, color: str, server: int | None) -> None:
        if self._activity.count(color, self._base.alpha):
            # The request serves the item before any tick, so there is no need to make it live.
            if not self._owed or all(owed != color for owed, _ in self._owed):
                self._owed.append((color, self._machine.step_cause))
        elif server is None:
            self._base.add(color, self._machine.state.step)

    def _arrive_run(self, color: str, server: int | None, most: int) -> int:
        """Count the coming items that can lead to neither a request nor a tick."""
        base = self._base
        if base.left_side is not None:
            return 0  # in the general case, the constraint is looked at after each item
        count = min(most, self._activity.items_before_request(color))
        if server is None:
            count = min(count, self._buffer - base.live)
        if count <= 0:
            return 0
        self._activity.count(color, base.alpha, count)
        if server is None:
            base.add(color, self._machine.state.step + count, count)
        return count

    # Explicit requests

    def _request(self) -> None:
        """Issue the next explicit request, and answer it if the color has no server."""
        color, cause = self._owed.popleft()
        machine = self._machine
        activity = self._activity
        phase = self._phase
        self._requests += 1
        items = activity.unrequested.pop(color)
        period = activity.periods.get(color)
        if period is None and color not in phase.marked:
            period = activity.activate(color, phase.number, self._base.alpha)
        if period is not None:
            activity.count_request(period)
        seq = self._note_request(color, cause or machine.step_cause, items, period)
        if period is None:
            return  # it is marked, and so has a server

        is_stale = color in phase.requests
        if is_stale:
            phase.count_request(color)
            self._update_round(seq)
        if color in machine.state.server_of:
            return
        # A stale color gets a server back once it is above r*. Any other gets a block operation.
        if is_stale and period.requests > phase.round:
            self._fetch_server(color, "request", seq)
            if color in self._waiting:
                self._make_due(color, seq)
        else:
            machine.order_block(color, "request", seq)
            self._end_lives(color, seq)

    def _note_request(self, color: str, cause: int, items: int, period: Period | None) -> int:
        note = self._machine.note
        if period is None or not self._machine.listeners:  # nobody would read the other figures
            seq = note("explicit_request", cause, color, items=items)
        else:
            span = period.span
            requests = period.requests
            seq = note("explicit_request", cause, color, items=items, span=span, requests=requests)
        if period is not None and period.requests == 1:
            note("activation", seq, color, span=period.span)
        return seq

    def _end_lives(self, color: str, cause: int) -> None:
        if self._base.clear(color):
            self._obey_rounding(cause)

    # Servers

    def _update_round(self, cause: int) -> None:
        phase = self._phase
        if phase.update_round():
            self._machine.note("round", cause, None, round=phase.round, new_colors=phase.new_colors)

    def _fetch_server(self, color: str, reason: str, cause: int) -> None:
        """Move a server to a color: an unplaced one, or else that of a random free color."""
        machine = self._machine
        phase = self._phase
        if self._unplaced:
            machine.order_move(color, self._unplaced.pop(), reason, cause)
        else:
            free_colors = len(phase.free_colors)
            draw = self._draw() if free_colors > 1 else 0.0  # a single choice takes no draw
            donor = phase.free_colors.pick(draw)
            phase.free_colors.discard(donor)
            server = machine.state.server_of[donor]
            machine.order_move(
                color, server, reason, cause, round=phase.round, free_colors=free_colors
            )
        phase.note_server_on(color)
        self._end_lives(color, cause)

    # Markings

    def _make_due(self, color: str, cause: int) -> None:
        """Queue an active color for `_mark`."""
        self._waiting.pop(color, None)
        heapq.heappush(self._due, (self._activity.periods[color].serial, color, cause))

    def _mark(self) -> None:
        """End the phase if it has k marks. Otherwise handle the next color that is due.

        A stale color without a server waits, up to volume 3V. Any other is deactivated, and marked
        if it was activated in this phase.
        """
        if self._closing_mark:
            self._end_phase()
            return
        _, color, cause = heapq.heappop(self._due)
        machine = self._machine
        phase = self._phase
        alpha = self._base.alpha
        has_server = color in machine.state.server_of
        forced = color in phase.requests and not has_server
        if forced and self._activity.postpone(color, alpha):
            self._waiting[color] = None
            return
        period = self._activity.deactivate(color)
        volume = period.volume_at(alpha)
        seq = machine.note("deactivation", cause, color, volume=volume, requests=period.requests)
        if period.phase == phase.number:
            self._markings += 1
            if forced:
                self._forced_markings += 1
            new = color not in phase.requests
            phase.mark(color, takes_stale_server=not self._unplaced)
            mark = machine.note("mark", seq, color, volume=volume, new=new, forced=forced)
            self._update_round(mark)
            if not has_server:
                self._fetch_server(color, "mark", mark)
            if len(phase.marked) == machine.state.model.servers:
                self._closing_mark = mark
        if self._activity.is_owed_request(color):
            self._owed.append((color, seq))

    def _end_phase(self) -> None:
        ended = self._phase
        seq = self._machine.note("phase_end", self._closing_mark, None, phase=ended.number)
        self._phase = Phase.after(ended.number, ended.marked)
        self._closing_mark = 0
        for color in list(self._waiting):
            self._make_due(color, seq)

    # Dual ticks

    def _tick(self) -> None:
        """Do one dual tick: raise α to the next event, and handle all that is due there."""
        base = self._base
        live = self._base.live
        if base.left_side is not None:
            for window in base.recap():
                self._note_window(window, TickOutcome("cap"), 0, live)
        rise = base.advance(self._activity.deadline())
        windows = base.due()
        at_goal = self._activity.due(base.horizon)
        # Each color gets an event, and only the first of them carries the rise.
        for window in windows:
            outcome = base.update(window)
            seq = self._note_window(window, outcome, rise, live)
            self._obey_rounding(seq)
            rise = 0
        for color in at_goal:
            self._make_due(color, self._note_tick(color, "volume", rise, live))
            rise = 0
        if not windows and not at_goal:
            self._note_tick(None, "satisfied", rise, live)

    def _note_window(self, window: Window, outcome: TickOutcome, rise: int, live: int) -> int:
        if not self._machine.listeners:  # the figures below are for the log alone
            return self._machine.note("dual_tick", None, None)
        y = window.y_at(self._base.alpha)
        details: dict[str, Any] = {"y": y}
        if window.rate:
            details.update(rate=window.rate, suffix=y - window.base)
        if outcome.jump:
            details["jump"] = outcome.jump
        if outcome.dropped:
            details["dropped"] = outcome.dropped
        return self._note_tick(window.color, outcome.reason, rise, live, **details)

    def _note_tick(
        self, color: str | None, reason: str, rise: int, live: int, **details: Any
    ) -> int:
        return self._machine.note(
            "dual_tick",
            self._machine.step_cause,
            color,
            reason=reason,
            alpha=self._base.alpha * ALPHA_PER_UNIT,
            rise=rise * ALPHA_PER_UNIT,
            live=live,
            **details,
        )

    def _obey_rounding(self, cause: int) -> None:
        """Do the block operations that the rounding asks for, unless their items are gone."""
        machine = self._machine
        for color, step, distribution in self._base.rounding.take_asks():
            items = machine.state.buffer.get(color)
            if items and items[0].step <= step:
                machine.order_block(color, "rounding", cause, distribution=distribution)

    def overflow(self) -> None:
        """Serve the largest color, if the rounding has left the buffer over b.

        This is a rescue. It never happens with parameters that the proof covers.
        """
        buffer = self._machine.state.buffer
        self._rescues += 1
        self._machine.order_block(max(buffer, key=lambda color: len(buffer[color])), "rescue")
