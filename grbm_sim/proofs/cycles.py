"""Finding the cycle of a graph with the highest ratio of online to offline cost, in integers."""

import collections
import math
from collections.abc import Iterator
from fractions import Fraction

import attrs
import numpy as np
from numpy.typing import NDArray

from grbm_sim.offline.game.work_functions import Monitor
from grbm_sim.proofs.product import Graph

_STARTS = 12  # edges through which a shorter cycle is looked for


@attrs.frozen(eq=False)
class Worst:
    """The highest `ratio` of any cycle, some `cycles` of edges that attain it, and the proof.

    The proof is a `potential` for each node. Unless the ratio is infinite, no edge gains more than
    the potential falls along it, so no cycle gains anything.
    """

    ratio: Fraction | float
    cycles: list[list[int]]
    potential: NDArray[np.int64]


def worst_cycles(graph: Graph, monitor: Monitor) -> Worst:
    """Return the worst cycles of a graph, by trying ever higher ratios.

    Under a ratio p/q, an edge *gains* q × online - p × offline. If some cycle gains, its ratio is
    higher, and is tried next. If none does, a node's potential is the most that a path from it
    gains.
    """
    ratio: Fraction | float = Fraction(0)
    cycle: list[int] = []
    while isinstance(ratio, Fraction):
        gains = graph.online * np.int64(ratio.denominator)
        gains -= graph.offline * np.int64(ratio.numerator)
        potential, gaining = _longest_paths(graph, gains, monitor)
        if not gaining:
            tight = gains + potential[graph.target] == np.repeat(potential, np.diff(graph.first))
            break
        ratio, cycle = max((_ratio_of(graph, found), found) for found in gaining)
    else:
        tight = graph.offline == 0
    return Worst(ratio, [cycle, *_short_cycles(graph, tight, cycle, monitor)], potential)


def _ratio_of(graph: Graph, cycle: list[int]) -> Fraction | float:
    online, offline = int(graph.online[cycle].sum()), int(graph.offline[cycle].sum())
    return Fraction(online, offline) if offline else math.inf


def _longest_paths(
    graph: Graph, gains: NDArray[np.int64], monitor: Monitor
) -> tuple[NDArray[np.int64], list[list[int]]]:
    """Return the most that a path from each node gains, or else some cycles that gain.

    This is Bellman-Ford. A cycle among the edges that last raised each node is one that gains.
    """
    count, degrees = len(graph.nodes), np.diff(graph.first)
    potential, raised_by = np.zeros(count, np.int64), np.full(count, -1)
    while True:
        monitor(count)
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
    graph: Graph, tight: NDArray[np.bool_], known: list[int], monitor: Monitor
) -> Iterator[list[int]]:
    """Yield short cycles that are as bad as the `known` one, for a witness that is easy to read.

    They are made of `tight` edges, which gain exactly what the potential falls.
    """
    edges = np.flatnonzero(tight)
    sources, before = np.searchsorted(graph.first, edges, "right") - 1, -1
    while len(edges) != before:  # drop the edges that come from nowhere or lead nowhere
        monitor(len(graph.nodes))
        before, targets = len(edges), graph.target[edges]
        inner = np.isin(sources, targets) & np.isin(targets, sources)
        edges, sources = edges[inner], sources[inner]
    leaving = collections.defaultdict(list)
    for edge, source in zip(edges.tolist(), sources.tolist(), strict=True):
        leaving[source].append((edge, int(graph.target[edge])))
    paying = edges[graph.online[edges] > 0].tolist()
    for start in {*paying[:_STARTS], *[edge for edge in known if graph.online[edge]][:_STARTS]}:
        monitor(len(graph.nodes))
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
