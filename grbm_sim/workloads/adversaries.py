"""Generators of inputs on which some policy does badly. They adjust to the run's k and b.

An adaptive one looks at the run to choose each item. docs/background/adversaries.md says which
policy each one is for, and why it works.
"""

import itertools
import math
from collections.abc import Iterable, Iterator
from typing import Any

from grbm_sim.model.constants import Constants
from grbm_sim.model.problem import Model
from grbm_sim.workloads.counts import LARGEST
from grbm_sim.workloads.generators import uniform
from grbm_sim.workloads.notation import expand
from grbm_sim.workloads.workload import Context, generator


def _family(context: Context, text: str, items: int = LARGEST) -> Iterator[str]:
    """Return the first `items` of a family in the sequence notation, at the run's k and b."""
    return itertools.islice(expand(text, context.view.model), min(items, LARGEST))


@generator()
def paging_cycle(context: Context, items: int = 1000) -> Iterator[str]:
    """Cycle through k + 1 colors. At b = 0, LRU and FIFO pay for every item."""
    return _family(context, f"c*next({items}, of=k + 1)")


@generator()
def paging_random(context: Context, items: int = 1000) -> Iterable[str]:
    """Draw from k + 1 colors. At b = 0, no online policy beats about ln k times the optimum."""
    return uniform(items, context.view.model.servers + 1).produce(context)


def _length_against_oldest_first(model: Model, arguments: dict[str, Any]) -> int:
    m = max(1, math.isqrt(model.buffer))
    return (m + model.buffer + 1) * m * int(arguments["times"])


@generator(length=_length_against_oldest_first)
def against_oldest_first(context: Context, times: int = 1) -> Iterator[str]:
    """Make oldest-first serve rare colors one item at a time, between runs of x or y.

    For b = m², it has m rounds of m rare colors, each followed by b + 1 items of x or y in turn.
    """
    m = "max(1, floor(sqrt(b)))"
    return _family(context, f"(c*next({m}, of={m}) (x y)*next(1, each=b + 1))*({m} * {times})")


@generator()
def against_most_common(context: Context, items: int = 1000) -> Iterator[str]:
    """Fill the buffer with b - 1 single items that most-common keeps, then repeat x x y y."""
    return _family(context, f"c*new(b - 1) (x x y y)*({items})", items)


@generator()
def ers_ladder(context: Context, items: int = 10_000) -> Iterator[str]:
    """Repeat one color, for which ers does many block operations before it moves a server."""
    return _family(context, f"a*({items})")


@generator(adaptive=True)
def ers_forced(
    context: Context, times: int = 1, gamma: float = 7.0, flood: int = 1000
) -> Iterator[str]:
    """Adaptive: make `ers:gamma=7,volume=100` do a forced marking, as many `times`.

    `flood` is the most items of a color that it sends while it waits for a server to move there.
    """
    view = context.view
    constants = Constants.of(view.model, epsilon=None, beta=40, gamma=gamma, volume=None, jump=None)
    top_rung = constants.request_items
    for _ in range(constants.max_requests - 1):
        top_rung = constants.next_rung(top_rung)

    def until_served(color: str) -> Iterator[str]:
        for _ in range(flood):
            if view.has_server(color):
                return
            yield color

    names = [f"c{number}" for number in range(view.model.servers)]
    for color in names:
        yield from until_served(color)
    for number in range(len(names), len(names) + times):
        *others, victim = [color or "c0" for color in view.servers]
        yield from until_served(f"c{number}")
        for color in others:
            yield from itertools.repeat(color, top_rung + constants.request_items)
        yield from until_served(victim)


@generator(adaptive=True)
def no_server(context: Context, items: int = 1000, colors: int | None = None) -> Iterator[str]:
    """Adaptive: always send a color that has no server, the one with the fewest items waiting.

    It uses `colors` colors, and at least k + 1.
    """
    view = context.view
    names = [f"c{color}" for color in range(max(colors or 0, view.model.servers + 1))]
    buffer = view.buffer
    for _ in range(items):
        unserved = (color for color in names if not view.has_server(color))
        yield min(unserved, key=lambda color: buffer.get(color, 0))
