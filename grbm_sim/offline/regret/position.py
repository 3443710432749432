"""The least cost from a state in the middle of a run, and the best thing to do there.

The solver starts only from an empty buffer and unplaced servers. So it gets an input that forces
the state: b + 1 items of each server's color, then the buffered items, then the rest. Each group of
b + 1 overflows the buffer, and is best served by placing a server. The least cost from the state is
therefore this input's optimum, less the number of placed servers.
"""

import itertools

import attrs

from grbm_sim.common.interrupts import ctrl_c_postponed
from grbm_sim.common.limits import MAX_ITEMS_IN_MEMORY
from grbm_sim.common.progress import Progress
from grbm_sim.offline.bracket import Bracket
from grbm_sim.offline.regret.history import History
from grbm_sim.offline.solver import Solver

_WORTH_COMPILING = 60  # items in the run; a review solves about as many inputs


class RunPosition:
    """The run just before one of its operations.

    Its *value* is the cost so far plus the least cost to come. `lower` and `upper` bound that, and
    start from `floor`, the value of an earlier position, and from the run's cost.
    """

    def __init__(self, history: History, index: int, floor: int) -> None:
        self.lower = floor
        self.upper = history.cost
        self._history = history
        self._operation = history.operations[index]
        self._state = history.state_before(index)
        self._placed = [color for color in self._state.servers if color is not None]
        self._bracket: Bracket | None = None

    @property
    def _is_at_the_end(self) -> bool:
        return self._state.step == len(self._history.colors)

    def solve(self, seconds: float, progress: Progress) -> None:
        """Narrow the bounds for at most `seconds`. Ctrl-C leaves them as far as they have come."""
        if self._is_at_the_end:
            self.lower = self.upper = self._operation.paid_before + self._state.drain_cost
            return
        state = self._state
        buffered = [item.color for item in state.buffered_items()]
        to_serve = buffered + self._history.colors[state.step :]
        # A buffer that holds all items never overflows, and neither does a larger one.
        model = attrs.evolve(state.model, buffer=min(state.model.buffer, len(to_serve)))
        if len(self._placed) * (model.buffer + 1) > MAX_ITEMS_IN_MEMORY:
            return
        placing = (color for color in self._placed for _ in range(model.buffer + 1))
        solver = None
        try:
            with ctrl_c_postponed():  # there is no bracket before the solver is made
                items = itertools.chain(placing, to_serve)
                solver = Solver(items, model, seconds, progress, is_enough=self._is_settled_by)
            if len(self._history.colors) > _WORTH_COMPILING:
                solver.try_compiled(seconds / 2)
            solver.run()
        finally:
            if solver is not None:
                self._bracket = solver.bracket
                self.lower, self.upper = self._narrow_bounds(
                    self._bracket.lower, self._bracket.upper
                )

    def _narrow_bounds(self, lower: int, upper: int) -> tuple[int, int]:
        """Return the bounds on the value, given these on the optimum of the solver's input."""
        shift = self._operation.paid_before - len(self._placed)
        return max(self.lower, lower + shift), min(self.upper, upper + shift)

    def _is_settled_by(self, lower: int, upper: int) -> bool:
        lower, upper = self._narrow_bounds(lower, upper)
        return lower == upper

    def best_choice(self) -> str:
        """Say what has no regret here. The value must be known, and be below the run's cost."""
        state = self._state
        if self._is_at_the_end:
            return self._choose_at_the_end()
        if state.size <= state.model.buffer:  # acting only on overflow loses nothing
            return "nothing yet"
        # As the run's cost did not settle the value, the solver's schedule reaches it.
        assert self._bracket is not None
        best = self._bracket.schedule[len(self._placed)]
        if best.server is None:
            return self._describe_operation(best.color, None)
        # The solver numbers the servers in the order in which it places them.
        unplaced_last = sorted(range(len(state.servers)), key=lambda n: state.servers[n] is None)
        return self._describe_operation(best.color, unplaced_last[best.server])

    def _choose_at_the_end(self) -> str:
        """With no item to come, any move to a buffered color is best."""
        state = self._state
        if not state.buffer:
            return "nothing"
        color = self._operation.color
        if color not in state.buffer:
            color = next(iter(state.buffer))
        return self._describe_operation(color, 0 if state.servers else None)

    def _describe_operation(self, color: str, server: int | None) -> str:
        if server is None:
            return f"a block operation on {color}"
        origin = self._state.servers[server]
        if origin is None:
            return f"move server {server} to {color}"
        return f"move server {server} from {origin} to {color}"
