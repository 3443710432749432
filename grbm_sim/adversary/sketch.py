"""Starts for the periodic hunt: the worst cycles of an automaton that is guessed from a long run.

The guess knows only what anyone can see of the run. It may be wrong, and proves nothing.
"""

import collections
import math
from collections.abc import Iterator

from grbm_sim.adversary.automata.automaton import Automaton, Transition
from grbm_sim.adversary.finding import short_name
from grbm_sim.adversary.laps import LapError, Laps
from grbm_sim.adversary.lasso import Lasso
from grbm_sim.adversary.periodic import PeriodicQuarry
from grbm_sim.adversary.proof.budget import Budget
from grbm_sim.adversary.proof.cycles import worst_cycles
from grbm_sim.adversary.proof.product import graph_of
from grbm_sim.adversary.proof.witness import witness_of
from grbm_sim.model.progress import Progress
from grbm_sim.model.randomness import Stream, stream
from grbm_sim.offline.game.holdings import LimitError

_STEPS = 60_000
_MOST_STATES = 100_000
_UNSEEN = 1  # the state that a transition leads to if the run never took it. Nothing costs there.


def sketched_starts(
    quarry: PeriodicQuarry, seconds: float, evaluations: int | None, progress: Progress
) -> Iterator[Lasso]:
    """Guess twice: from the piles' sizes, and from the operations that each item sat through."""
    model, colors = quarry.scenario.model, quarry.colors
    number = {short_name(color): color for color in range(colors)}
    steps = min(_STEPS, 10 * (evaluations or _STEPS))
    budget = Budget(seconds, min(_MOST_STATES, 2 * steps), math.inf, progress)
    budget.stage = "sketching the policy"
    for oldest in (0, model.buffer + 2):
        try:
            automaton = _sketch(quarry, steps if oldest else steps // 4, oldest, budget)
            graph = graph_of(automaton, model, colors, budget)
            cycles = worst_cycles(graph, budget).cycles
        except (LimitError, LapError):  # the search will come upon a crash, and report it
            return
        for found in (witness_of(graph, automaton, model, cycle) for cycle in cycles if cycle):
            prefix, cycle = (tuple(map(number.__getitem__, c)) for c in (found.prefix, found.cycle))
            yield Lasso(prefix, cycle, 1)


def _sketch(quarry: PeriodicQuarry, steps: int, oldest: int, budget: Budget) -> Automaton:
    """Take the least tried transition at each step, and believe its most common outcome."""
    scenario, names = quarry.scenario, [short_name(color) for color in range(quarry.colors)]
    run = Laps.after([], [], quarry.makers()[0], scenario.model, scenario.seed)
    buffer, servers = run.machine.state.buffer, run.machine.state.server_of
    numbers: dict[object, int] = {(): 0, None: _UNSEEN}
    known, state = [0, 0], 0
    tries, outcomes = [[0.0], [0.0]], collections.defaultdict(list)
    held: list[str] = []  # the buffered colors, and then the servers' by their last use
    costs = [0]  # by step
    for noise in stream(scenario.seed, Stream.SEARCH).random(steps).tolist():
        budget(len(known))
        choice = tries[state].index(min(tries[state]))
        tries[state][choice] += 1 + noise
        offered = [*held, next((name for name in names if name not in held), "")]
        cost = run.feed([color := offered[choice]])
        costs.append(costs[-1] + bool(cost))
        held = [*buffer, *(c for c in dict.fromkeys([color, *offered]) if c in servers)]
        ages = [
            tuple(min(costs[-1] - costs[i.step - 1], oldest) for i in p) for p in buffer.values()
        ]
        after = numbers.setdefault((*ages, *[()] * len(servers)), len(known))
        if after == len(known):
            known.append(len(held))
            tries.append([0.0] * min(len(held) + 1, len(names)))
        if len(held) != len(buffer) + len(servers) or not {*held} <= {*offered[:-1], color}:
            raise LimitError("the policy moves servers to colors that nobody sees.")
        outcomes[state, choice].append(Transition(cost, after, tuple(map(offered.index, held))))
        state = after

    def believed(seen: list[Transition]) -> Transition:
        return (
            collections.Counter(seen).most_common(1)[0][0] if seen else Transition(0, _UNSEEN, ())
        )

    rows = [[believed(outcomes[s, c]) for c in range(len(row))] for s, row in enumerate(tries)]
    return Automaton(known, rows, [])
