"""The policy and the adversary of scripted.toml."""

from collections.abc import Iterator

import grbm_sim


class Newest(grbm_sim.Rule):
    """Serve the color that came last. It never gets to the items that wait behind."""

    def choose(self, view: grbm_sim.View) -> str:
        return max(view.buffer, key=lambda color: view.arrivals(color)[-1])


def tease(view: grbm_sim.View, items: int = 100) -> Iterator[str]:
    """Fill the buffer, and then always ask for a color that has just lost its server."""
    for number in range(view.model.buffer):
        yield f"filler{number}"
    colors = [f"c{number}" for number in range(view.model.servers + 1)]
    for _ in range(items - view.model.buffer):
        yield next(color for color in colors if not view.has_server(color))
