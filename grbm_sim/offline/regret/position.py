"""The least cost from a state in the middle of a run, and the best thing to do there.

The search of `remembering` is tried first. Where that is not exact, and for b = 0 or a short run,
the solver takes the whole rest of the input.

The solver starts only from an empty buffer and unplaced servers. So it gets an input that forces
the state: b + 1 items of each server's color, then the buffered items, then the rest. Each group of
b + 1 overflows the buffer, and is best served by placing a server. The least cost from the state is
therefore this input's optimum, less the number of placed servers.
"""

import itertools
from typing import TYPE_CHECKING

import attrs

from grbm_sim.common.countdown import Countdown
from grbm_sim.common.interrupts import ctrl_c_postponed
from grbm_sim.common.limits import MAX_ITEMS_IN_MEMORY
from grbm_sim.common.progress import Progress
from grbm_sim.model.state import State
from grbm_sim.offline.best_so_far import is_on_pace
from grbm_sim.offline.bracket import BLOCK, UNPLACED, Bracket, SearchStart
from grbm_sim.offline.regret.history import History, Serving
from grbm_sim.offline.solver import Solver

if TYPE_CHECKING:  # importing it compiles or loads the search
    from grbm_sim.offline.regret.remembering import Continuation, RememberingSearch


class RunPosition:
    """A `state` of a run, or one that the run could have reached, at a cost of `paid`.

    Its *value* is that cost plus the least cost to come. `lower` and `upper` bound the value, and
    start from `floor` and `ceiling`. A value above the ceiling counts as the ceiling.
    """

    def __init__(self, history: History, state: State, paid: int, floor: int, ceiling: int) -> None:
        self.state = state
        self.lower = floor
        self.upper = ceiling
        self._history = history
        self._paid = paid
        self._placed = [color for color in state.servers if color is not None]
        self._continuation: Continuation | None = None  # if the search has found the value
        self._bracket: Bracket | None = None  # if the solver has run

    @property
    def overflows(self) -> bool:
        """Whether something must be served before the next item can come."""
        return self.state.size > self.state.model.buffer

    @property
    def is_at_the_end(self) -> bool:
        """Whether all items have come."""
        return self.state.step == len(self._history.colors)

    def solve(
        self, countdown: Countdown, remembering: "RememberingSearch | None", progress: Progress
    ) -> None:
        """Narrow the bounds in the time left. Ctrl-C leaves them as far as they have come."""
        if self.is_at_the_end:
            self._settle(self.state.drain_cost)
            return
        # If all items fit into the buffer, no two searches meet, and the solver needs no search.
        to_come = len(self._history.colors) - self.state.step
        if remembering is not None and self.state.size + to_come > self.state.model.buffer:
            self._search(remembering, countdown, progress)
        if self.lower < self.upper:
            was_searched = remembering is not None and not remembering.is_narrow
            self._run_solver(countdown, progress, skips_compiled=was_searched)

    def best_choice(self) -> Serving:
        """Return a best choice on overflow. The value must be known to be below the ceiling."""
        found = self._continuation
        if found is not None:
            return Serving(self._history.names[found.color], self._find_server(found.donor))
        # As the ceiling did not settle the value, the solver's schedule reaches it.
        assert self._bracket is not None
        first = self._bracket.schedule[len(self._placed)]
        return Serving(first.color, self._renumber(first.server))

    def _settle(self, cost_to_come: int) -> None:
        self.lower = self.upper = min(self.upper, self._paid + cost_to_come)

    def _search(
        self, remembering: "RememberingSearch", countdown: Countdown, progress: Progress
    ) -> None:
        """Search until an earlier search is met, unless the states are too many or time is up."""
        start = self._describe_start()
        steps = len(self._history.colors) - start.step
        half = Countdown(countdown.left / 2)

        def may_go_on(step: int) -> bool:
            if not remembering.is_blank:
                return not countdown.passed
            # This search is a long one. If it is too slow, the solver still gives a bracket.
            progress(step - start.step, steps, "review: finding the optimum")
            return is_on_pace(half, (step - start.step) / steps)

        self._continuation = remembering.continue_from(start, may_go_on)
        if self._continuation is not None:
            self._settle(self._continuation.cost)

    def _describe_start(self) -> SearchStart:
        """Return the state in numbers. If it overflows, go back to before its last item came."""
        numbers = self._history.numbers
        step = self.state.step
        held = {numbers[color]: len(items) for color, items in self.state.buffer.items()}
        if self.overflows:
            step -= 1
            held[numbers[self._history.colors[step]]] -= 1
        return SearchStart(step, held, placed=[numbers[color] for color in self._placed])

    def _find_server(self, donor: int) -> int | None:
        """Return the server that a search means by this donor, or None for a block operation."""
        if donor == BLOCK:
            return None
        if donor == UNPLACED:
            return self.state.servers.index(None)
        return self.state.server_of[self._history.names[donor]]

    def _run_solver(self, countdown: Countdown, progress: Progress, skips_compiled: bool) -> None:
        state = self.state
        buffered = [item.color for item in state.buffered_items()]
        to_serve = buffered + self._history.colors[state.step :]
        # A buffer that holds all items never overflows, and neither does a larger one.
        model = attrs.evolve(state.model, buffer=min(state.model.buffer, len(to_serve)))
        if len(self._placed) * (model.buffer + 1) > MAX_ITEMS_IN_MEMORY:
            return
        placing = (color for color in self._placed for _ in range(model.buffer + 1))
        seconds = max(0, countdown.left)
        solver = None
        try:
            with ctrl_c_postponed():  # there is no bracket before the solver is made
                items = itertools.chain(placing, to_serve)
                solver = Solver(items, model, seconds, progress, is_enough=self._is_settled_by)
            if skips_compiled:
                solver.skip_compiled()
            solver.run()
        finally:
            if solver is not None:
                bracket = self._bracket = solver.bracket
                self.lower, self.upper = self._narrow_bounds(bracket.lower, bracket.upper)

    def _renumber(self, server: int | None) -> int | None:
        """Return the run's number for a server. The solver numbers them as it places them."""
        if server is None:
            return None
        if server == len(self._placed):
            return self.state.servers.index(None)
        return self.state.server_of[self._placed[server]]

    def _narrow_bounds(self, lower: int, upper: int) -> tuple[int, int]:
        """Return the bounds on the value, given these on the optimum of the solver's input."""
        shift = self._paid - len(self._placed)
        return max(self.lower, min(self.upper, lower + shift)), min(self.upper, upper + shift)

    def _is_settled_by(self, lower: int, upper: int) -> bool:
        lower, upper = self._narrow_bounds(lower, upper)
        return lower == upper
