"""Good schedules for an input of runs, from greedy rules that see the future.

These are the eight rules that `offline.greedy` explains, and a test holds that both make the same
decisions. So `run` can prove every ratio that one of these schedules shows.

The rules are written twice for speed. Here the time goes with the runs, and there with the items.
On runs of b² items this code was 20 times as fast, and on Zipf traces 2 to 3.5 times as slow.
"""

import itertools

import attrs
import numpy as np

from grbm_sim.common.countdown import Countdown
from grbm_sim.model.problem import Model
from grbm_sim.model.state import State
from grbm_sim.offline.bracket import BLOCK, UNPLACED, may_block, operation_price
from grbm_sim.offline.compiled import helper, kernel
from grbm_sim.search.growth.families.runs import Longs, Runs

_SCORES = _PILE_AND_REFILL, _PILE, _PILE_AND_GAP, _GAP = range(4)
_SERVED = -1  # in place of the size of a pile, for a color that has a server
_NO_LIMIT = Countdown(None)
_STEP, _COLOR, _DONOR = range(3)  # the columns of the decisions

# The kernels see the runs sorted by color, and the items numbered in that order. These are the
# columns of their two tables.
_FIRST_STEP, _FIRST_ITEM = range(2)  # for each run
_NEXT_RUN, _END_RUN, _NEXT_ITEM, _END_ITEM = range(4)  # for each color


@attrs.frozen(eq=False)
class Schedule:
    """What a rule has decided, and its cost with the drain.

    A decision is a row of the step, the color and the donor, as in `offline.bracket.Solution`.
    """

    cost: int
    decisions: Longs


def find_schedule(runs: Runs, model: Model, countdown: Countdown = _NO_LIMIT) -> Schedule:
    """Return the cheapest schedule of the rules. Once time is up, no further rule is tried."""
    by_run, by_color = _index(runs.colors, runs.counts)
    price = operation_price(model)
    # The score _GAP needs no more operations than this, as it serves the color of an unfinished
    # run only if that has the whole buffer.
    most = len(runs) + runs.items // (model.buffer + 1)
    decisions = np.empty((most, 3), np.int64)
    best = None
    for score, depth in _list_rules(model):
        operations, decided = _play(
            *(runs.colors, runs.counts, by_run, by_color.copy()),
            *(model.servers, model.buffer, may_block(model)),
            *(score, depth, decisions[:most]),
        )
        if operations <= most:
            best = Schedule(price * operations, decisions[:decided].copy())
            most = operations - 1
        if best is not None and countdown.passed:
            break
    assert best is not None
    return best


def _list_rules(model: Model) -> list[tuple[int, int]]:
    """Return the score and the depth of each rule that is worth trying."""
    if model.buffer == 0:
        return [(_PILE, 1)]  # Belady's rule, which is optimal here
    return list(itertools.product(_SCORES, (1, 2 + model.buffer // 2)))


def replay(schedule: Schedule, runs: Runs, model: Model) -> int:
    """Carry out a schedule under the model's rules, and return what it costs with the drain."""
    state = State(model)
    columns = schedule.decisions.T.tolist()
    decisions = zip(*columns, strict=True)
    none_left = (runs.items + 1, 0, 0)
    step, served, donor = next(decisions, none_left)
    for color, count in runs:
        end = state.step + count
        while step <= end:
            state.admit_run(color, step - state.step)
            state.serve(runs.name_of(served), _find_server(state, donor, runs), "schedule", 0.0)
            step, served, donor = next(decisions, none_left)
        if state.step < end:
            state.admit_run(color, end - state.step)
    state.require_room()
    return state.cost + state.drain_cost


def _find_server(state: State, donor: int, runs: Runs) -> int | None:
    if donor == BLOCK:
        return None
    if donor == UNPLACED:
        return len(state.server_of)
    return state.server_of[runs.name_of(donor)]


@kernel("UniTuple(i8[:, ::1], 2)(i8[::1], i8[::1])")
def _index(colors: Longs, counts: Longs) -> tuple[Longs, Longs]:
    """Return the table of the runs and that of the colors, before the first item."""
    by_run = np.empty((len(colors), 2), np.int64)
    by_color = np.zeros((colors.max() + 1, 4), np.int64)
    steps = 0
    for run in range(len(colors)):
        by_color[colors[run], _END_RUN] += 1
        by_color[colors[run], _END_ITEM] += counts[run]
        steps += counts[run]
    for color in range(len(by_color)):
        if color:
            by_color[color, _END_RUN] += by_color[color - 1, _END_RUN]
            by_color[color, _END_ITEM] += by_color[color - 1, _END_ITEM]
        by_color[color, _NEXT_RUN] = by_color[color, _END_RUN]
        by_color[color, _NEXT_ITEM] = by_color[color, _END_ITEM]
    # Each color's part is filled from its end, which leaves it pointing to its first run.
    for run in range(len(colors) - 1, -1, -1):
        color = colors[run]
        steps -= counts[run]
        by_color[color, _NEXT_RUN] -= 1
        by_color[color, _NEXT_ITEM] -= counts[run]
        by_run[by_color[color, _NEXT_RUN], _FIRST_STEP] = steps
        by_run[by_color[color, _NEXT_RUN], _FIRST_ITEM] = by_color[color, _NEXT_ITEM]
    return by_run, by_color


@helper
def _find_step(by_run: Longs, by_color: Longs, color: int, ahead: int, items: int) -> int:
    """Return the step of a color's `ahead`-th next item. Each that it lacks adds a whole input."""
    item = by_color[color, _NEXT_ITEM] + ahead - 1
    missing = item + 1 - by_color[color, _END_ITEM]
    if missing > 0:
        return int(items * (1 + missing))
    # The item's run is at least `low`, and below `high`.
    low = by_color[color, _NEXT_RUN]
    high = min(by_color[color, _END_RUN], low + ahead + 1)
    while high - low > 1:
        middle = (low + high) // 2
        if by_run[middle, _FIRST_ITEM] <= item:
            low = middle
        else:
            high = middle
    return int(by_run[low, _FIRST_STEP] + item - by_run[low, _FIRST_ITEM])


@helper
def _choose_pile(
    by_run: Longs,
    by_color: Longs,
    waiting: Longs,
    piles: int,
    held: Longs,
    score: int,
    now: int,
    items: int,
) -> int:
    """Return the place in `waiting` of the color that scores highest."""
    chosen = 0
    highest = -1.0
    for place in range(piles):
        color = waiting[place]
        value = 1.0 if score == _GAP else float(held[color])
        if score != _PILE:
            ahead = held[color] if score == _PILE_AND_REFILL else 1
            value *= min(_find_step(by_run, by_color, color, ahead, items), items) - now
        if value > highest:
            chosen = place
            highest = value
    return chosen


@helper
def _choose_server(
    by_run: Longs,
    by_color: Longs,
    placed: Longs,
    color: int,
    blocks: bool,
    depth: int,
    items: int,
) -> int:
    """Return the server whose color comes latest, or BLOCK if `color` itself comes later still."""
    chosen = BLOCK
    latest = _find_step(by_run, by_color, color, depth, items) if blocks else -1
    for server in range(len(placed)):
        then = _find_step(by_run, by_color, placed[server], depth, items)
        if then > latest:
            chosen = server
            latest = then
    return chosen


@kernel("UniTuple(i8, 2)(i8[::1], i8[::1], i8[:, ::1], i8[:, ::1], i8, i8, b1, i8, i8, i8[:, ::1])")
def _play(
    colors: Longs,
    counts: Longs,
    by_run: Longs,
    by_color: Longs,
    servers: int,
    buffer: int,
    blocks: bool,
    score: int,
    depth: int,
    decisions: Longs,
) -> tuple[int, int]:
    """Play one rule. Return its operations with the drain, and how many `decisions` it wrote.

    It gives up, with more operations than `decisions` has rows, when those run out.
    """
    items = by_color[-1, _END_ITEM]
    held = np.zeros(len(by_color), np.int64)
    waiting = np.empty(len(by_color), np.int64)  # the first `piles` are the buffered colors
    placed = np.empty(min(servers, len(by_color)), np.int64)  # the first `used` have colors
    piles = used = size = decided = step = 0
    for run in range(len(colors)):
        color = colors[run]
        left = counts[run]
        while left:
            # Admit the rest of the run, or else the items up to the overflow.
            count = left
            if held[color] != _SERVED:
                count = min(left, buffer + 1 - size)
                if not held[color]:
                    waiting[piles] = color
                    piles += 1
                held[color] += count
                size += count
            left -= count
            step += count
            by_color[color, _NEXT_ITEM] += count
            if size <= buffer:
                continue
            if decided == len(decisions):
                return len(decisions) + 1, 0

            place = _choose_pile(by_run, by_color, waiting, piles, held, score, step - 1, items)
            served = waiting[place]
            piles -= 1
            waiting[place] = waiting[piles]
            size -= held[served]
            held[served] = 0

            server = used
            if used == servers:
                server = _choose_server(by_run, by_color, placed, served, blocks, depth, items)
            donor = BLOCK
            if server == used:
                donor = UNPLACED
                used += 1
            elif server != BLOCK:
                donor = placed[server]
                held[donor] = 0
            if donor != BLOCK:
                placed[server] = served
                held[served] = _SERVED
            decisions[decided, _STEP] = step
            decisions[decided, _COLOR] = served
            decisions[decided, _DONOR] = donor
            decided += 1
        by_color[color, _NEXT_RUN] += 1
    return decided + piles, decided
