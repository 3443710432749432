"""Cutting a long input into windows whose tables fit in memory."""

from collections.abc import Iterator

import attrs

from grbm_sim.model.problem import Model

MAX_CELLS = 6_000_000  # steps × colors × states of a color


@attrs.frozen
class Window:
    """A stretch of the input, relaxed so that the windows' optima add up to a lower bound.

    It starts with an empty buffer, and with free servers on any colors that came `earlier`. At its
    end it pays to drain only colors that do not come `later`, since no other window counts those.
    """

    start: int
    items: list[int]  # as positions in `colors`
    colors: list[int]
    earlier: list[bool]
    later: list[bool]
    most_held: int


def cut(items: list[int], model: Model) -> Iterator[Window]:
    last = {color: index for index, color in enumerate(items)}
    start = newest = 0  # colors are numbered by first arrival, so those below `newest` are known
    while start < len(items):
        counts: dict[int, int] = {}
        end, most_held = start, 1
        while end < len(items) and (end - start) * len(counts) * (most_held + 2) < MAX_CELLS:
            count = counts[items[end]] = counts.get(items[end], 0) + 1
            if most_held < count <= model.buffer:
                most_held = count
            end += 1
        position = {color: index for index, color in enumerate(counts)}
        yield Window(
            start,
            [position[color] for color in items[start:end]],
            list(counts),
            [color < newest for color in counts],
            [last[color] >= end for color in counts],
            most_held,
        )
        start, newest = end, max(newest, max(counts) + 1)
