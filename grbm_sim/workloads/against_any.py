"""The workload `against-any`, which plays the adversary in the game that `ratio --best` solves."""

from collections.abc import Iterator

from grbm_sim.offline.game.holdings import holding_of
from grbm_sim.offline.game.strategies import cached_solution
from grbm_sim.workloads.workload import Context, generator


@generator(adaptive=True)
def against_any(context: Context, items: int = 1000, colors: int | None = None) -> Iterator[str]:
    """Adaptive: forces the best possible ratio on any policy, with k + 2 `colors` by default."""
    game = cached_solution(context.view.model, colors)
    function = 0
    names = [f"c{color}" for color in range(game.colors)]
    for _ in range(items):
        color = game.request(function, holding_of(context.view, names))
        yield names[color]
        function, names = game.advance(function, names, color)
