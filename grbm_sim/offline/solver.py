"""The optimum within a time limit: which method runs when."""

import contextlib
import math
import time
from collections.abc import Sequence

import attrs

from grbm_sim.model.errors import InputError
from grbm_sim.model.limits import MAX_EXACT_STATES, require_range
from grbm_sim.model.problem import Model
from grbm_sim.offline import windows
from grbm_sim.offline.beam import Beam
from grbm_sim.offline.belady import belady
from grbm_sim.offline.bracket import Bracket, Solution, numbered, operation_price
from grbm_sim.offline.exact import TooHardError, search
from grbm_sim.offline.relaxation import Relaxation

_FIRST_TRY_STATES = 3000  # past this, the beam search proves optimality sooner than exact search
_MAX_BEAM_HISTORY = 15_000_000  # width × steps
_MAX_BEAM_CELLS = 1_000_000  # width × colors
_ROUNDS_PER_CERTIFICATE = 25


def exact_cost(colors: Sequence[str], model: Model) -> int:
    """Return the optimum of a small input. Raises `InputError` past exact search's limits."""
    items, _ = numbered(colors)
    return (search if model.buffer else belady)(items, model).cost


def solve(colors: Sequence[str], model: Model, time_limit: float) -> Bracket:
    """Bracket the optimum within `time_limit` seconds, or one pass of Belady's rule if longer."""
    require_range("time_limit", time_limit, 0)
    if not colors:
        raise InputError("the input is empty: it has no items.")
    deadline = time.monotonic() + 0.95 * time_limit
    items, names = numbered(colors)
    least = operation_price(model) * len(names)
    known = _Known(least, "one operation a color", belady(items, model), "Belady's rule")
    if model.buffer == 0:
        known.raise_lower(known.best.cost, "Belady's rule")
    if known.is_open:
        halt = min(deadline, time.monotonic() + time_limit / 4)
        _try_exact(known, items, model, halt, _FIRST_TRY_STATES)
    if known.is_open and model.servers:
        _narrow(known, items, model, deadline)
    if known.is_open and time.monotonic() < deadline - 1:  # the others have done what they can
        _try_exact(known, items, model, deadline - 1, MAX_EXACT_STATES)
    best = known.best
    return Bracket(
        known.lower, best.cost, known.lower_method, known.best_method, best.decisions, names
    )


@attrs.define
class _Known:
    lower: int
    lower_method: str
    best: Solution
    best_method: str

    @property
    def is_open(self) -> bool:
        return self.lower < self.best.cost

    def raise_lower(self, bound: int, method: str) -> None:
        if bound > self.lower:
            self.lower, self.lower_method = bound, method

    def offer(self, solution: Solution | None, method: str) -> None:
        if solution is not None and solution.cost < self.best.cost:
            self.best, self.best_method = solution, method


def _try_exact(known: _Known, items: list[int], model: Model, deadline: float, states: int) -> None:
    with contextlib.suppress(TooHardError):
        known.offer(search(items, model, deadline, states), "exact search")
        known.raise_lower(known.best.cost, "exact search")


def _narrow(known: _Known, items: list[int], model: Model, deadline: float) -> None:
    """Take turns at better prices and a wider beam, each turn longer than the last."""
    relaxations = []
    for window in windows.cut(items, model):
        if time.monotonic() > deadline:
            return
        relaxations.append(Relaxation(window, model))
    most_colors = max(len(relaxation.window.colors) for relaxation in relaxations) + model.buffer
    widest = max(1, min(_MAX_BEAM_HISTORY // len(items), _MAX_BEAM_CELLS // most_colors))
    turn, width = max(0.3, len(items) / 1000), min(widest, 16)
    while known.is_open and (left := deadline - time.monotonic()) > 0:
        turn = left if left < 3 * turn else turn
        turn_ends = time.monotonic() + turn
        _improve_prices([r for r in relaxations if not r.converged], turn_ends - 0.45 * turn)
        bound = sum(math.ceil(relaxation.bound - 1e-6) for relaxation in relaxations)
        known.raise_lower(bound, "Lagrangian relaxation of the flow LP")
        while known.is_open:
            began, beam = time.monotonic(), Beam(model, width, known.best.cost)
            known.offer(beam.run(relaxations, deadline), f"beam search of width {width}")
            if beam.complete:
                known.raise_lower(known.best.cost, "exhaustive search, pruned by the relaxation")
            now = time.monotonic()
            if width == widest and all(relaxation.converged for relaxation in relaxations):
                return
            if width == widest or now + 2.5 * (now - began) > turn_ends:
                break
            width = min(2 * width, widest)
        turn *= 2


def _improve_prices(relaxations: list[Relaxation], deadline: float) -> None:
    """Share the time among the windows by their length."""
    steps_left = sum(len(relaxation.window.items) for relaxation in relaxations)
    for relaxation in relaxations:
        now, steps = time.monotonic(), len(relaxation.window.items)
        if now > deadline:
            return
        halt, steps_left = now + (deadline - now) * steps / steps_left, steps_left - steps
        took = 0.0
        while not relaxation.converged and (began := time.monotonic()) + 1.5 * took < halt:
            relaxation.improve()
            took = time.monotonic() - began
            if relaxation.rounds % _ROUNDS_PER_CERTIFICATE == 0:
                relaxation.certify()
        relaxation.certify()
