"""Turning a cycle of the graph into an input of real colors, and confirming it by real runs."""

import itertools
from collections.abc import Iterable
from fractions import Fraction

import attrs

from grbm_sim.model.problem import Model
from grbm_sim.offline.solver import exact_cost
from grbm_sim.proofs.automata.automaton import Automaton
from grbm_sim.proofs.product import Graph, offline_answers
from grbm_sim.runner.simulation import run
from grbm_sim.scenario.scenario import Scenario
from grbm_sim.search.finding import short_name


@attrs.frozen
class Witness:
    """An input that attains a ratio: `prefix`, then laps of `cycle` at these costs for each."""

    prefix: list[str]
    cycle: list[str]
    lap_cost: int
    lap_optimum: int

    def sequence(self, laps: int) -> list[str]:
        """Return the prefix and so many laps."""
        return self.prefix + self.cycle * laps


def witness_of(graph: Graph, automaton: Automaton, model: Model, cycle: list[int]) -> Witness:
    """Return the input that leads from the start to a cycle of edges, and goes round it.

    One round may permute the colors, so the witness goes round until they too are back.
    """
    turn = min(range(len(cycle)), key=cycle.__getitem__)  # begin nearest to the start
    cycle = cycle[turn:] + cycle[:turn]
    path = []  # from the cycle back to the start
    node = graph.source(cycle[0])
    while node:
        path.append(int(graph.found_by[node]))
        node = graph.source(path[-1])
    items: list[int] = []

    def follow(edges: Iterable[int], colors: tuple[int, ...]) -> tuple[int, ...]:
        """Add the edges' items. `colors` says which real color each of a node's colors is."""
        for edge in edges:
            state, holding = graph.nodes[graph.source(edge)]
            request = int(graph.request[edge])
            known = automaton.known[state]
            colors = (*colors, next(c for c in itertools.count() if c not in colors))
            items.append(colors[request])
            kept = automaton.transitions[state][min(request, known)].kept
            options = offline_answers(holding, request, known, kept, model)
            goal = graph.nodes[graph.target[edge]][1]
            order = next(order for _, after, order in options if after == goal)
            colors = tuple(colors[old] for old in order)
        return colors

    colors = follow(reversed(path), ())
    began = {}  # where in `items` a round began with these colors
    while colors not in began:
        began[colors] = len(items)
        colors = follow(cycle, colors)
    names = [short_name(item) for item in items]
    start = began[colors]
    rounds = (len(items) - start) // len(cycle)
    online = rounds * int(graph.online[cycle].sum())
    offline = rounds * int(graph.offline[cycle].sum())
    return Witness(names[:start], names[start:], online, offline)


def is_confirmed(witness: Witness, scenario: Scenario) -> bool:
    """Tell whether the real simulation and the exact optimum pay for further laps as claimed."""

    def costs(laps: int) -> tuple[int, int]:
        sequence = witness.sequence(laps)
        return run(scenario.on(sequence)).cost, exact_cost(sequence, scenario.model)

    for laps in (6, 12, 60):  # the optimum may repeat only after some laps, and not in each
        paid = [Fraction(b - a, laps) for a, b in zip(costs(laps), costs(2 * laps), strict=True)]
        if paid == [witness.lap_cost, witness.lap_optimum]:
            return True
    return False
