"""The compiled exact search, which turns into a lower bound where the states are too many.

Like `small_inputs`, it keeps the undominated states of the buffer and the servers after each item.
But it compares each state with all that are kept, so that they stay few while the buffer is small.

Past a given *width*, each further state is *merged* with the nearest one of the same cost and
servers: the two become one, with the lesser count of each color. Fewer items are never worse, so
the result is a lower bound. It is the optimum if nothing was merged.
"""

import math

import numpy as np

from grbm_sim.common.countdown import Countdown
from grbm_sim.model.problem import Model
from grbm_sim.offline.best_so_far import PATIENCE, BestSoFar, is_on_pace
from grbm_sim.offline.bracket import Ints, SearchStart, Solution, may_block, operation_price
from grbm_sim.offline.exact import dominance
from grbm_sim.offline.exact.dominance import COST, DONOR, EMPTY, FIELDS, NOTHING, SERVER, SIZE

EXACT_WIDTH = 8192
_WIDTHS = (512, 2048, 8192, 32768)
# Rough figures from the real traces: what the next width takes, and how much less it loses.
_SLOWER = 4
_TIGHTER = 2.5
# Limits on the memory and the time of one step, and on the memory for the schedule.
_MOST_SUCCESSORS = 4_000_000
_MOST_COMPARED = 64_000_000_000  # successors × kept states × columns
_MOST_REMEMBERED = 10_000_000  # states of all steps; each takes 12 bytes


class MergingSearch:
    """The states after the first `step` items. Past `width` of them, states are merged.

    A color has a column in the states only while some state holds it or has a server on it. From a
    `start` in the middle of the input, costs count from there, and no schedule is kept.
    """

    def __init__(
        self, items: Ints, model: Model, width: int, start: SearchStart | None = None
    ) -> None:
        self.step = 0
        self.has_merged = False
        self.is_stuck = False  # it has met a limit, and gives no result
        self._items = items
        self._model = model
        self._width = width
        self.colors = [int(items[0])]  # by column
        self.states = np.full((1, 1), EMPTY, np.int32)
        self.origins = np.zeros((1, FIELDS), np.int32)  # how each state came about; cheapest first
        # For each step, the columns' colors and each state's parent and decision.
        self._history: list[tuple[list[int], Ints]] | None = []
        self._remembered = 0
        if start is not None:
            self._begin_at(start)

    def _begin_at(self, start: SearchStart) -> None:
        values = {int(self._items[start.step]): EMPTY}
        values |= {color: EMPTY + held for color, held in start.held.items()}
        values |= dict.fromkeys(start.placed, SERVER)
        self.step = start.step
        self.colors = list(values)
        self.states = np.array([list(values.values())], np.int32)
        self.origins[0, SIZE] = sum(start.held.values())
        self._history = None

    @property
    def finished(self) -> bool:
        """Whether it has taken all items."""
        return self.step == len(self._items) and not self.is_stuck

    @property
    def least_operations(self) -> int:
        """No schedule has done fewer operations by this step."""
        return int(self.origins[0, COST])

    def advance(self) -> None:
        """Take the next item, or else become stuck."""
        successors = self._list_successors(self._assign_column(int(self._items[self.step])))
        if successors is None:
            self.is_stuck = True
            return
        self._keep_undominated(successors)
        self._remember()
        self.step += 1

    def bound(self) -> int:
        """Return the finished search's lower bound."""
        return operation_price(self._model) * int(self.count_totals().min())

    def best(self) -> Solution | None:
        """Return the finished search's optimal schedule, or None if it has none."""
        if self._history is None:
            return None
        row = int(self.count_totals().argmin())
        decisions = []
        for step in range(self.step, 0, -1):
            colors, origins = self._history[step - 1]
            row, served, donor = origins[row].tolist()
            if served != NOTHING:
                decisions.append((step, colors[served], colors[donor] if donor >= 0 else donor))
        return Solution(self.bound(), np.array(decisions[::-1], np.int32).reshape(-1, 3))

    def count_totals(self) -> Ints:
        """Return each state's operations, with those of its drain."""
        totals: Ints = self.origins[:, COST] + (self.states > EMPTY).sum(axis=1)
        return totals

    def _assign_column(self, color: int) -> int:
        """Return the color's column. A color without one gets an unused column, or a new one."""
        if color in self.colors:
            return self.colors.index(color)
        self.colors = self.colors.copy()  # the history keeps the old list
        unused = np.flatnonzero((self.states == EMPTY).all(axis=0))
        if len(unused):
            self.colors[unused[0]] = color
            return int(unused[0])
        self.colors.append(color)
        self.states = np.pad(self.states, ((0, 0), (0, 1)), constant_values=EMPTY)
        return len(self.colors) - 1

    def _list_successors(self, column: int) -> Ints | None:
        """Return the ways to go on after an item of that column, or None if they are too many."""
        model = self._model
        states, columns = self.states.shape
        most = states * min(model.buffer + 1, columns) * (min(model.servers, columns) + 1)
        if most > _MOST_SUCCESSORS:
            return None
        rows = np.empty((most, FIELDS), np.int32)
        count = dominance.list_successors(
            states=self.states,
            origins=self.origins,
            column=column,
            servers=model.servers,
            buffer=model.buffer,
            blocks=may_block(model),
            successors=rows,
        )
        if count * min(count, self._width) * columns > _MOST_COMPARED:
            return None
        return rows[:count]

    def _keep_undominated(self, successors: Ints) -> None:
        model = self._model
        most_held = min(model.buffer, self.step + 1)
        # A state with no neighbor to merge with is kept past the width, while there is room.
        room = min(len(successors) + 1, 2 * self._width + 1000)
        states = np.empty((room, len(self.colors)), np.int32)
        origins = np.empty((room, FIELDS), np.int32)
        count, merged = dominance.keep_undominated(
            states=self.states,
            successors=successors,
            most_held=most_held,
            blocks=may_block(model),
            width=self._width,
            kept=states,
            origins=origins,
        )
        self.states = states[:count]
        self.origins = origins[:count]
        self.has_merged |= merged > 0
        self.is_stuck = count == room

    def _remember(self) -> None:
        """Note this step's decisions, as long as they may lead to a real schedule and fit."""
        self._remembered += len(self.origins)
        if self.has_merged or self._remembered > _MOST_REMEMBERED:
            self._history = None
        if self._history is not None:
            self._history.append((self.colors, self.origins[:, : DONOR + 1].copy()))


def solve_exactly(known: BestSoFar, items: Ints, model: Model, seconds: float) -> None:
    """Close the bracket in `known`, unless that takes merging or more than `seconds`."""
    search = MergingSearch(items, model, EXACT_WIDTH)
    countdown = Countdown(seconds)
    while not search.finished:
        known.time_left()  # which reports the progress
        if search.has_merged or search.is_stuck:
            return
        if not is_on_pace(countdown, search.step / len(items)):
            return
        search.advance()
    _report(search, known)


def bound_by_merging(known: BestSoFar, items: Ints, model: Model, seconds: float) -> None:
    """Raise the lower bound in `known` by ever wider searches, for at most `seconds`.

    It stops as soon as the search under way shows that the time is better spent otherwise.
    """
    countdown = Countdown(seconds)
    for done, width in enumerate(_WIDTHS, 1):
        if not known.is_open or countdown.passed:
            return
        search = MergingSearch(items, model, width)
        outlook = _Outlook(known, len(items), model, countdown.left, wider=len(_WIDTHS) - done)
        while not search.finished:
            if search.is_stuck or not outlook.is_promising(search):
                return
            search.advance()
        _report(search, known)
        if not search.has_merged:
            return


def _report(search: MergingSearch, known: BestSoFar) -> None:
    known.offer(search.best(), "exact search")
    method = "search with merged states" if search.has_merged else "exact search"
    known.raise_lower(search.bound(), method)


class _Outlook:
    """Guesses whether a search, or one of the `wider` ones after it, will raise the lower bound.

    A wrong guess costs time or tightness, and never makes a bound wrong.
    """

    def __init__(
        self, known: BestSoFar, steps: int, model: Model, seconds: float, wider: int
    ) -> None:
        self._known = known
        self._steps = steps
        self._wider = wider
        self._countdown = Countdown(seconds)
        self._best_steps = np.ascontiguousarray(known.best.decisions[:, 0])
        self._gap = (known.best.cost - known.lower) / operation_price(model)
        # The cheapest state is ahead of a good schedule by the work that it has put off.
        self._put_off = 2 + model.servers + math.sqrt(model.buffer)

    def is_promising(self, search: MergingSearch) -> bool:
        self._known.time_left()  # which reports the progress
        seconds = self._countdown.seconds
        spent = self._countdown.elapsed
        done = search.step / self._steps
        if not is_on_pace(self._countdown, done):
            return False
        if spent < seconds * PATIENCE / 4 or not search.has_merged:
            return True
        searches_that_fit = max(1, seconds * done / spent)
        widenings = min(self._wider, int(math.log(searches_that_fit, _SLOWER)))
        best_operations = int(self._best_steps.searchsorted(np.int32(search.step), side="right"))
        lost = best_operations - search.least_operations - self._put_off
        return lost < self._gap * done * _TIGHTER**widenings
