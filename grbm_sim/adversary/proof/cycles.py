"""The cycle of a graph with the most online cost for its offline cost, in integers."""

import collections
import math
from collections.abc import Iterator
from fractions import Fraction

import attrs
import numpy as np
from numpy.typing import NDArray

from grbm_sim.adversary.proof.product import Graph
from grbm_sim.offline.game.work_functions import Pulse

_STARTS = 12  # edges through which a shorter cycle is looked for


@attrs.frozen(eq=False)
class Worst:
    """`cycles` are lists of edges that all attain `ratio`. Unless that is infinite, no edge gains
    more than `potential` falls along it."""

    ratio: Fraction | float
    cycles: list[list[int]]
    potential: NDArray[np.int64]


def worst_cycles(graph: Graph, pulse: Pulse) -> Worst:
    """Under a ratio p/q, an edge gains q × online - p × offline. Either each node has a most that
    a path from it gains, or there is a cycle that gains, whose ratio is higher and is tried next.
    """
    ratio: Fraction | float = Fraction(0)
    cycle: list[int] = []
    while isinstance(ratio, Fraction):
        gains = graph.online * np.int64(ratio.denominator)
        gains -= graph.offline * np.int64(ratio.numerator)
        potential, gaining = _longest_paths(graph, gains, pulse)
        if not gaining:
            tight = gains + potential[graph.target] == np.repeat(potential, np.diff(graph.first))
            break
        ratio, cycle = max((_ratio_of(graph, found), found) for found in gaining)
    else:
        tight = graph.offline == 0
    return Worst(ratio, [cycle, *_short_cycles(graph, tight, cycle, pulse)], potential)


def _ratio_of(graph: Graph, cycle: list[int]) -> Fraction | float:
    online, offline = int(graph.online[cycle].sum()), int(graph.offline[cycle].sum())
    return Fraction(online, offline) if offline else math.inf


def _longest_paths(
    graph: Graph, gains: NDArray[np.int64], pulse: Pulse
) -> tuple[NDArray[np.int64], list[list[int]]]:
    """Bellman-Ford. A cycle among the edges that last raised each node is one that gains."""
    count, degrees = len(graph.nodes), np.diff(graph.first)
    potential, raised_by = np.zeros(count, np.int64), np.full(count, -1)
    while True:
        pulse(count)
        offers = potential[graph.target]
        offers += gains
        best = np.maximum.reduceat(offers, graph.first[:-1])
        if not (rising := best > potential).any():
            return potential, []
        edges = np.flatnonzero(offers == np.repeat(np.where(rising, best, -(2**62)), degrees))
        sources, firsts = np.unique(np.searchsorted(graph.first, edges, "right"), return_index=True)
        raised_by[sources - 1] = edges[firsts]
        potential = np.maximum(potential, best)
        if cycles := list(_cycles_among(graph, raised_by)):
            return potential, cycles


def _cycles_among(graph: Graph, chosen: NDArray[np.int64]) -> Iterator[list[int]]:
    """Yield the cycles of a graph in which each node has one edge, or with -1 none."""
    nowhere = len(chosen)
    ahead = np.append(np.where(chosen < 0, nowhere, graph.target[chosen]), nowhere)
    for _ in range(nowhere.bit_length()):
        ahead = ahead[ahead]
    seen = {nowhere}
    for node in np.unique(ahead).tolist():
        cycle = []
        while node not in seen:
            seen.add(node)
            cycle.append(int(chosen[node]))
            node = int(graph.target[cycle[-1]])
        if cycle:
            yield cycle


def _short_cycles(
    graph: Graph, tight: NDArray[np.bool_], known: list[int], pulse: Pulse
) -> Iterator[list[int]]:
    """Yield the shortest cycles of tight edges through some of those on which the policy pays."""
    edges = np.flatnonzero(tight)
    sources, before = np.searchsorted(graph.first, edges, "right") - 1, -1
    while len(edges) != before:  # drop the edges that come from nowhere or lead nowhere
        pulse(len(graph.nodes))
        before, targets = len(edges), graph.target[edges]
        inner = np.isin(sources, targets) & np.isin(targets, sources)
        edges, sources = edges[inner], sources[inner]
    leaving = collections.defaultdict(list)
    for edge, source in zip(edges.tolist(), sources.tolist(), strict=True):
        leaving[source].append((edge, int(graph.target[edge])))
    paying = edges[graph.online[edges] > 0].tolist()
    for start in {*paying[:_STARTS], *[edge for edge in known if graph.online[edge]][:_STARTS]}:
        pulse(len(graph.nodes))
        paths = {int(graph.target[start]): [start]}
        reached, home = list(paths), graph.source(start)
        for node in reached:
            if node == home:
                yield paths[node]
                break
            for edge, target in leaving[node] if len(paths[node]) < len(known) else ():
                if target not in paths:
                    paths[target] = [*paths[node], edge]
                    reached.append(target)
