"""The product of a policy's automaton with every offline schedule, as one finite graph.

A node pairs a state of the policy with a holding of the offline schedule: its buffer and servers.
An edge is an item together with one way for the schedule to take it, and has what each side pays.
So every input with every schedule is a path. In the long run a path goes round cycles, and the
policy's ratio is the highest online cost for offline cost of any cycle.

For example, take `oldest-first` with k = 1, b = 0 and block cost 1. Names do not matter, so after
the start there are two nodes: the two servers are on the *same* color, or on *different* ones. From
*same*, an item of a new color costs the policy a move. The schedule may answer with a block
operation, also for 1, which leads to *different*. There, an item of the schedule's color costs it
nothing, but makes the policy move back, which leads to *same*. This cycle, `a b a b ...`, costs the
policy 2 and the schedule 1. No cycle is worse, so the ratio is 2.
"""

import array
import functools
from collections.abc import Iterator

import attrs
import numpy as np
from numpy.typing import NDArray

from grbm_sim.model.problem import Model
from grbm_sim.offline.game.holdings import Holding, answers
from grbm_sim.offline.game.work_functions import Monitor
from grbm_sim.proofs.automata.automaton import Automaton

# The policy's state, and the offline holding: first of the colors that the state knows, and then
# of the others that it holds, sorted.
Node = tuple[int, Holding]


@attrs.frozen(eq=False)
class Graph:
    """The nodes, and the edges as arrays. Node 0 is the start.

    The edges of node n are those from `first[n]` up to `first[n + 1]`. An edge is an item of the
    node's color `request`. It leads to the node `target`, and costs `online` and `offline`.
    """

    nodes: list[Node]
    found_by: NDArray[np.int64]  # for each node, the last edge of a shortest path to it
    first: NDArray[np.int64]
    request: NDArray[np.int16]
    target: NDArray[np.int32]
    online: NDArray[np.int32]
    offline: NDArray[np.int8]

    def source(self, edge: int) -> int:
        """Return the node that an edge starts from."""
        return int(np.searchsorted(self.first, edge, "right")) - 1


def offline_answers(
    holding: Holding, request: int, known: int, kept: tuple[int, ...], model: Model
) -> Iterator[tuple[int, Holding, list[int]]]:
    """Yield each way for the schedule to take an item, while the policy's state keeps `kept`.

    A way is its price, the new holding, and which old color each of that holding's colors is. A
    `request` just past the end of the holding is for a color that neither side has.
    """
    price, options = answers((*holding, 0), request, model)
    front = [request if color == known else color for color in kept]
    for after in options:
        others = (color for color, value in enumerate(after) if value and color not in front)
        order = front + sorted(others, key=after.__getitem__)
        yield price, tuple(after[color] for color in order), order


def graph_of(automaton: Automaton, model: Model, colors: int | None, monitor: Monitor) -> Graph:
    """List all nodes and edges that an input of at most `colors` colors can reach."""
    shared: dict[Holding, Holding] = {}  # one copy of each holding, to save memory

    @functools.lru_cache(maxsize=2**19)
    def options(
        holding: Holding, request: int, known: int, kept: tuple[int, ...]
    ) -> tuple[int, list[Holding]]:
        """Return an item's price, and the distinct holdings that it may lead to."""
        found = list(offline_answers(holding, request, known, kept, model))
        price = found[0][0]  # it is the same for all
        holdings = [shared.setdefault(after, after) for _, after, _ in found]
        return price, list(dict.fromkeys(holdings))

    nodes: list[Node] = [(0, ())]
    numbers: list[dict[Holding, int]] = [{} for _ in automaton.known]
    numbers[0][()] = 0
    found_by = array.array("q", [0])
    first = array.array("q", [0])
    requests = array.array("h")
    targets = array.array("i")
    online = array.array("i")
    offline = array.array("b")
    for state, holding in nodes:  # which grows as new nodes turn up
        monitor(len(nodes))
        known = automaton.known[state]
        row = automaton.transitions[state]
        offered = len(holding)
        if offered != colors:  # there is room for a color that neither side has
            offered += 1
        for request in range(offered):
            if known < request < len(holding) and holding[request] == holding[request - 1]:
                continue  # neither side can tell it from the color before
            cost, after, kept, _ = row[min(request, known)]
            price, holdings = options(holding, request, known, kept)
            number = numbers[after]
            for option in holdings:
                target = number.get(option)
                if target is None:
                    target = number[option] = len(nodes)
                    nodes.append((after, option))
                    found_by.append(len(targets))
                targets.append(target)
                requests.append(request)
                online.append(cost)
                offline.append(price)
        first.append(len(targets))
    return Graph(
        nodes=nodes,
        found_by=np.asarray(found_by),
        first=np.asarray(first),
        request=np.asarray(requests),
        target=np.asarray(targets),
        online=np.asarray(online),
        offline=np.asarray(offline),
    )
