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
    ratio = Fraction(0)
    cycle: list[int] = []
    while True:
        gains = graph.online * np.int64(ratio.denominator)
        gains -= graph.offline * np.int64(ratio.numerator)
        potential, gaining = _find_longest_paths(graph, gains, monitor)
        if not gaining:
            tight = gains + potential[graph.target] == np.repeat(potential, np.diff(graph.first))
            return Worst(
                ratio, [cycle, *_find_short_cycles(graph, tight, cycle, monitor)], potential
            )
        higher, cycle = max((_compute_ratio(graph, found), found) for found in gaining)
        if not isinstance(higher, Fraction):  # the schedule pays nothing, so none is worse
            free = graph.offline == 0
            return Worst(
                higher, [cycle, *_find_short_cycles(graph, free, cycle, monitor)], potential
            )
        ratio = higher


def _compute_ratio(graph: Graph, cycle: list[int]) -> Fraction | float:
    online = int(graph.online[cycle].sum())
    offline = int(graph.offline[cycle].sum())
    return Fraction(online, offline) if offline else math.inf


def _find_longest_paths(
    graph: Graph, gains: NDArray[np.int64], monitor: Monitor
) -> tuple[NDArray[np.int64], list[list[int]]]:
    """Return the most that a path from each node gains, or else some cycles that gain.

    This is Bellman-Ford. A cycle among the edges that last raised each node is one that gains.
    """
    count = len(graph.nodes)
    degrees = np.diff(graph.first)
    potential = np.zeros(count, np.int64)
    raised_by = np.full(count, -1)
    while True:
        monitor(count)
        offers = potential[graph.target]
        offers += gains
        best = np.maximum.reduceat(offers, graph.first[:-1])
        rising = best > potential
        if not rising.any():
            return potential, []
        # Each rising node notes the first of its edges that makes its best offer.
        edges = np.flatnonzero(offers == np.repeat(np.where(rising, best, -(2**62)), degrees))
        sources, firsts = np.unique(np.searchsorted(graph.first, edges, "right"), return_index=True)
        raised_by[sources - 1] = edges[firsts]
        potential = np.maximum(potential, best)
        cycles = list(_find_cycles_among(graph, raised_by))
        if cycles:
            return potential, cycles


def _find_cycles_among(graph: Graph, chosen: NDArray[np.int64]) -> Iterator[list[int]]:
    """Yield the cycles of a graph in which each node has one edge, or with -1 none."""
    nowhere = len(chosen)
    ahead = np.append(np.where(chosen < 0, nowhere, graph.target[chosen]), nowhere)
    # Each round doubles the steps, so in the end each node points into a cycle or nowhere.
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


def _find_short_cycles(
    graph: Graph, tight: NDArray[np.bool_], known: list[int], monitor: Monitor
) -> Iterator[list[int]]:
    """Yield short cycles that are as bad as the `known` one, for a witness that is easy to read.

    They are made of `tight` edges, which gain exactly what the potential falls.
    """
    edges, sources = _trim_loose_ends(graph, np.flatnonzero(tight), monitor)
    leaving = collections.defaultdict(list)
    for edge, source in zip(edges.tolist(), sources.tolist(), strict=True):
        leaving[source].append((edge, int(graph.target[edge])))
    paying = edges[graph.online[edges] > 0].tolist()
    paying_in_known = [edge for edge in known if graph.online[edge]]
    for start in {*paying[:_STARTS], *paying_in_known[:_STARTS]}:
        monitor(len(graph.nodes))
        cycle = _close_cycle(graph, leaving, start, longest=len(known))
        if cycle is not None:
            yield cycle


def _trim_loose_ends(
    graph: Graph, edges: NDArray[np.intp], monitor: Monitor
) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Drop the edges that come from nowhere or lead nowhere. Return the rest, and their sources."""
    sources = np.searchsorted(graph.first, edges, "right") - 1
    while True:
        monitor(len(graph.nodes))
        targets = graph.target[edges]
        inner = np.isin(sources, targets) & np.isin(targets, sources)
        if inner.all():
            return edges, sources
        edges = edges[inner]
        sources = sources[inner]


def _close_cycle(
    graph: Graph, leaving: dict[int, list[tuple[int, int]]], start: int, longest: int
) -> list[int] | None:
    """Return a shortest cycle that begins with the edge `start`, unless it exceeds `longest`.

    `leaving` has the edges that may be taken from each node, with their targets.
    """
    home = graph.source(start)
    paths = {int(graph.target[start]): [start]}
    reached = list(paths)
    for node in reached:  # which grows, breadth first
        if node == home:
            return paths[node]
        if len(paths[node]) >= longest:
            continue
        for edge, target in leaving[node]:
            if target not in paths:
                paths[target] = [*paths[node], edge]
                reached.append(target)
    return None
