"""A policy as a finite automaton, found by running its own code until no new state turns up.

A state is the buffer, the servers and what the policy declares that it remembers. It *knows* the
colors that occur in these, by number. If names do not matter to the policy, all other colors are
alike to it, so a state needs one transition for each known color and one for any other.
"""

import itertools
from collections.abc import Hashable, Iterator, Sequence
from typing import NamedTuple

import attrs
import numpy as np

from grbm_sim.offline.game.work_functions import Monitor
from grbm_sim.proofs.automata.policy_runs import PolicyRuns, Run
from grbm_sim.proofs.automata.restricted import UnsuitableError
from grbm_sim.search.finding import short_name
from grbm_sim.workloads.notation import spell

_GROWTH_TRIALS = 12
_GROWTH_STEPS = 1200
_GROWTH = 1.3  # a memory is growing if it is so many times as large after twice the items

_Side = tuple[int, tuple[int, ...]]  # a state, and the colors that it knows


class Transition(NamedTuple):
    """What an item costs, and the `state` that it leads to.

    Color i of that state is the one that had the number `kept[i]`. `served` has the numbers, from
    before the item, of the colors that got an operation. A color that was not known has the first
    number after the known ones.
    """

    cost: int
    state: int
    kept: tuple[int, ...]
    served: tuple[int, ...] = ()


@attrs.frozen
class Automaton:
    """State 0 is the start. A state knows `known[state]` colors, and has a transition for each.

    One more is for any other color, unless the limit on colors leaves none.
    """

    known: list[int]
    transitions: list[list[Transition]]

    def costs_the_same_as(self, other: "Automaton", colors: int | None, monitor: Monitor) -> bool:
        """Tell whether the two pay alike for every item of every input of at most `colors`."""
        # A pair has each one's state, and the colors that each knows, in a common numbering.
        start: tuple[_Side, _Side] = ((0, ()), (0, ()))
        pairs = [start]
        seen = {start}
        for ours, theirs in pairs:  # which grows as new pairs turn up
            monitor(len(pairs))
            known = len({*ours[1], *theirs[1]})
            for color in range(known + 1)[:colors]:
                numbers: dict[int, int] = {}
                our_cost, our_side = self._follow(ours, color, numbers)
                their_cost, their_side = other._follow(theirs, color, numbers)
                if our_cost != their_cost:
                    return False
                after = (our_side, their_side)
                if after not in seen:
                    seen.add(after)
                    pairs.append(after)
        return True

    def _follow(self, side: _Side, color: int, numbers: dict[int, int]) -> tuple[int, _Side]:
        """Return an item's cost and where it leads. `numbers` renumbers the colors as met."""
        state, known = side
        offered = (*known, color)
        step = self.transitions[state][offered.index(color)]
        kept = tuple(numbers.setdefault(offered[old], len(numbers)) for old in step.kept)
        return step.cost, (step.state, kept)


def automaton_of(runs: PolicyRuns, colors: int | None, monitor: Monitor) -> Automaton:
    """Return a policy's automaton for inputs of at most `colors` colors, or of any number.

    `monitor` is told the number of states so far. Raises `UnsuitableError`.
    """
    if runs.declares:
        _require_bounded(runs, colors, monitor)
    while True:  # each new start has finer states, which can happen only twice
        automaton = _explore(runs, colors, monitor)
        if automaton is not None:
            return automaton


def _explore(runs: PolicyRuns, colors: int | None, monitor: Monitor) -> Automaton | None:
    """Search breadth first. A state is reached by replaying its input, so no run is copied.

    A state leaves out the servers' numbers and the order of the items until the policy is seen to
    use them. When that happens, return None: the search must begin again with finer states.
    """
    usage = runs.usage
    start = Run(runs).read()
    detail = usage.server_numbers, usage.item_order
    states: list[tuple[list[int], list[int]]] = [([], start.colors)]  # input, and known colors
    numbers = {start.key: 0}
    transitions = []
    for earlier, known in states:  # which grows as new states turn up
        monitor(len(states))
        offered = [*known, next(color for color in itertools.count() if color not in known)]
        row = []
        for color in offered[:colors]:
            run = Run(runs)
            for earlier_color in earlier:
                run.feed(earlier_color)
            cost, served = run.feed(color)
            reached = run.read()
            if detail != (usage.server_numbers, usage.item_order):
                return None
            if not {*reached.colors, *served} <= {*known, color}:
                raise UnsuitableError(
                    f"after {spell(map(short_name, run.fed))}, it uses a color that was not in the "
                    "buffer, on a server or in __memory__ one step before. Return it from there"
                )
            after = numbers.setdefault(reached.key, len(states))
            if after == len(states):
                states.append((run.fed, reached.colors))
            kept = tuple(map(offered.index, reached.colors))
            row.append(Transition(cost, after, kept, tuple(map(offered.index, served))))
        transitions.append(row)
    return Automaton([len(known) for _, known in states], transitions)


def _require_bounded(runs: PolicyRuns, colors: int | None, monitor: Monitor) -> None:
    """Refuse a memory that grows all through a long input: the search would only hit a limit."""
    for items in _make_growth_inputs(runs, colors):
        monitor(0)
        run = Run(runs)
        sizes = []
        for step, color in enumerate(items):
            run.feed(color)
            if step % 25 == 0:
                sizes.append(_measure(run.read().key))
        quarter = max(sizes[: len(sizes) // 4])
        half = max(sizes[: len(sizes) // 2])
        whole = max(sizes)
        if whole > max(_GROWTH * half, 100) and half > _GROWTH * quarter:
            raise UnsuitableError(
                f"its memory looks unbounded: it keeps growing for {_GROWTH_STEPS:,} items"
            )


def _make_growth_inputs(runs: PolicyRuns, colors: int | None) -> Iterator[Sequence[int]]:
    """Yield random inputs, periodic ones after a random start, and one of ever new colors."""
    model = runs.model
    rng = np.random.default_rng(0)
    for trial in range(_GROWTH_TRIALS):
        used = rng.integers(model.servers + 1, (colors or model.places + 3) + 1)
        items = rng.integers(used, size=_GROWTH_STEPS)
        if trial % 3:
            start, period = rng.integers(1, 2 * model.places + 2, size=2)
            items[start:] = np.resize(items[:period] % (model.servers + 2), len(items[start:]))
        yield items.tolist()
    if colors is None:
        yield range(_GROWTH_STEPS)


def _measure(value: Hashable) -> float:
    """Measure a snapshot, so that a larger number counts as much as a longer list."""
    if isinstance(value, tuple):
        return sum(map(_measure, value))
    if isinstance(value, str):
        return len(value) / 8
    if isinstance(value, int | float) and abs(value) < 1e300:  # a larger one stands for infinity
        return abs(value)
    return 0
