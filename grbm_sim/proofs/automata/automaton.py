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

_GROWTH_TRIALS, _GROWTH_STEPS, _GROWTH = 12, 1200, 1.3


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
        start: tuple[tuple[int, tuple[int, ...]], ...] = ((0, ()), (0, ()))
        pairs, seen = [start], {start}
        for pair in pairs:  # which grows as new pairs turn up
            monitor(len(pairs))
            for color in range(len({*pair[0][1], *pair[1][1]}) + 1)[:colors]:
                numbers: dict[int, int] = {}
                costs, sides = set(), []
                for automaton, (state, known) in zip((self, other), pair, strict=True):
                    offered = (*known, color)
                    step = automaton.transitions[state][offered.index(color)]
                    kept = (numbers.setdefault(offered[old], len(numbers)) for old in step.kept)
                    sides.append((step.state, tuple(kept)))
                    costs.add(step.cost)
                if len(costs) > 1:
                    return False
                if (after := tuple(sides)) not in seen:
                    seen.add(after)
                    pairs.append(after)
        return True


def automaton_of(runs: PolicyRuns, colors: int | None, monitor: Monitor) -> Automaton:
    """Return a policy's automaton for inputs of at most `colors` colors, or of any number.

    `monitor` is told the number of states so far. Raises `UnsuitableError`.
    """
    if runs.declares:
        _require_bounded(runs, colors, monitor)
    while (automaton := _explore(runs, colors, monitor)) is None:
        pass
    return automaton


def _explore(runs: PolicyRuns, colors: int | None, monitor: Monitor) -> Automaton | None:
    """Search breadth first. A state is reached by replaying its input, so no run is copied.

    A state leaves out the servers' numbers and the order of the items until the policy is seen to
    use them. When that happens, return None: the search must begin again with finer states.
    """
    usage, start = runs.usage, Run(runs).read()
    detail = usage.server_numbers, usage.item_order
    states: list[tuple[list[int], list[int]]] = [([], start.colors)]  # input, and known colors
    numbers, transitions = {start.key: 0}, []
    for earlier, known in states:  # which grows as new states turn up
        monitor(len(states))
        offered = [*known, next(color for color in itertools.count() if color not in known)]
        row = []
        for color in offered[:colors]:
            run = Run(runs)
            *_, (cost, served) = map(run.feed, [*earlier, color])
            reading = run.read()
            if detail != (usage.server_numbers, usage.item_order):
                return None
            if not {*reading.colors, *served} <= {*known, color}:
                raise UnsuitableError(
                    f"after {spell(map(short_name, run.fed))}, it uses a color that was not in the "
                    "buffer, on a server or in __memory__ one step before. Return it from there"
                )
            after = numbers.setdefault(reading.key, len(states))
            if after == len(states):
                states.append((run.fed, reading.colors))
            kept, served = (tuple(map(offered.index, some)) for some in (reading.colors, served))
            row.append(Transition(cost, after, kept, served))
        transitions.append(row)
    return Automaton([len(known) for _, known in states], transitions)


def _require_bounded(runs: PolicyRuns, colors: int | None, monitor: Monitor) -> None:
    """Refuse a memory that grows all through a long input: the search would only hit a limit."""
    for items in _growth_inputs(runs, colors):
        monitor(0)
        run, sizes = Run(runs), []
        for step, color in enumerate(items):
            run.feed(color)
            if step % 25 == 0:
                sizes.append(_size(run.read().key))
        quarter, half, whole = (max(sizes[: len(sizes) // part]) for part in (4, 2, 1))
        if whole > max(_GROWTH * half, 100) and half > _GROWTH * quarter:
            raise UnsuitableError(
                f"its memory looks unbounded: it keeps growing for {_GROWTH_STEPS:,} items"
            )


def _growth_inputs(runs: PolicyRuns, colors: int | None) -> Iterator[Sequence[int]]:
    """Yield random inputs, periodic ones after a random start, and one of ever new colors."""
    model, rng = runs.model, np.random.default_rng(0)
    for trial in range(_GROWTH_TRIALS):
        used = rng.integers(model.servers + 1, (colors or model.places + 3) + 1)
        items = rng.integers(used, size=_GROWTH_STEPS)
        if trial % 3:
            start, period = rng.integers(1, 2 * model.places + 2, size=2)
            items[start:] = np.resize(items[:period] % (model.servers + 2), len(items[start:]))
        yield items.tolist()
    if colors is None:
        yield range(_GROWTH_STEPS)


def _size(value: Hashable) -> float:
    """Measure a snapshot, so that a larger number counts as much as a longer list."""
    if isinstance(value, tuple):
        return sum(map(_size, value))
    if isinstance(value, str):
        return len(value) / 8
    return abs(value) if isinstance(value, int | float) and abs(value) < 1e300 else 0
