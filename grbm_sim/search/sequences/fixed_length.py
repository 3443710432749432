"""What plain `hunt` searches: sequences of a fixed length, scored against their exact optimum."""

import statistics
from collections.abc import Callable, Sequence

import attrs
import numpy as np

from grbm_sim.common.errors import PolicyError
from grbm_sim.model.problem import Model
from grbm_sim.model.state import State
from grbm_sim.offline.exact.small_inputs import TooHardError
from grbm_sim.offline.exact.tabulated import tabulate
from grbm_sim.offline.solver import exact_cost
from grbm_sim.policies.execution import machine_for
from grbm_sim.policies.policy import Policy
from grbm_sim.scenario.policy_factory import policy_maker
from grbm_sim.search.finding import short_name
from grbm_sim.search.sequences.annealing import Candidate, Judge, Pace, SearchProblem

Genes = tuple[int, ...]  # a sequence, with a number for each color


def costs(
    make: Callable[[], Policy], model: Model, colors: Sequence[str], seeds: range
) -> list[int]:
    """Return a policy's cost under each seed, or just once if it draws no random number."""
    found = []
    for seed in seeds:
        machine = machine_for(make(), State(model), seed)
        found.append(machine.play(colors))
        if not machine.is_random():
            break
    return found


@attrs.frozen
class SequenceProblem(SearchProblem[Genes]):
    """The search for the worst sequence of `length` items, with at most `colors` colors.

    With `seconds`, a sequence whose optimum is not found in that time scores 0.
    """

    length: int
    colors: int
    seconds: float | None = attrs.field(default=None, kw_only=True)

    @property
    def pace(self) -> Pace:
        return Pace(temperature=0.005, task_size=250, patience=8)

    def judge(self, seeds: range) -> Judge[Genes]:
        model = self.scenario.model
        make = policy_maker(self.scenario.policy)
        make_rival = policy_maker(self.rival.policy) if self.rival else None
        table = tabulate(self.colors, model) if model.buffer and not self.rival else None

        def divide_by_other_side(cost: float, genes: Genes, colors: list[str]) -> float:
            if make_rival is not None:
                return cost / statistics.fmean(costs(make_rival, model, colors, seeds))
            if table is not None:
                return cost / table.cost(genes)
            try:
                return cost / exact_cost(colors, model, self.seconds)
            except TooHardError:
                if self.seconds is None:
                    raise
                return 0.0

        def score(genes: Genes) -> Candidate[Genes]:
            colors = [short_name(gene) for gene in genes]
            try:
                cost = statistics.fmean(costs(make, model, colors, seeds))
            except PolicyError:
                return Candidate(genes, score=None)
            return Candidate(genes, divide_by_other_side(cost, genes, colors))

        return score

    def fresh(self, rng: np.random.Generator, key: tuple[int, int]) -> Genes:
        """Alternate periodic and random starts, as periodic ones alone stick in local optima."""
        if sum(key) % 2:
            return _draw_periodic(self, rng)
        return _draw_bursts(self, rng)

    def mutated(self, parent: Genes, rng: np.random.Generator) -> Genes:
        return _mutate(parent, self.colors, rng)


def _draw_periodic(problem: SequenceProblem, rng: np.random.Generator) -> Genes:
    """Return a short prefix, and then one short pattern over and over."""
    model = problem.scenario.model
    used = int(rng.integers(min(model.servers + 1, problem.colors), problem.colors + 1))
    prefix = rng.integers(problem.colors, size=rng.integers(model.buffer + model.servers + 2))
    if rng.random() < 0.3:
        pattern = np.repeat(np.arange(used), rng.integers(1, min(model.buffer + 1, 4) + 1))
    else:
        pattern = rng.integers(used, size=rng.integers(2, max(3, min(problem.length // 2, 16))))
    return tuple([*prefix.tolist(), *np.resize(pattern, problem.length).tolist()][: problem.length])


def _draw_bursts(problem: SequenceProblem, rng: np.random.Generator) -> Genes:
    colors = rng.integers(problem.colors, size=problem.length)
    return tuple(np.repeat(colors, rng.geometric(0.6, problem.length))[: problem.length].tolist())


def _mutate(parent: Genes, colors: int, rng: np.random.Generator) -> Genes:
    genes = list(parent)
    length = len(parent)
    for _ in range(rng.geometric(0.6)):
        here, there, kind, span = rng.integers([length, length, 8, 10]).tolist()
        color, other = rng.integers(colors, size=2).tolist()
        if kind <= 1:  # recolor an item
            genes[here] = color
        elif kind == 2:  # bring a later item forward
            genes.insert(here, genes.pop(min(here + 1 + span // 4, length - 1)))
        elif kind == 3:  # add an item, which pushes out the last
            genes.insert(here, color)
        elif kind == 4:  # take an item out, and add one elsewhere
            del genes[here]
            genes.insert(there if span % 2 else length, color)
        elif kind == 5:  # repeat a stretch
            genes[here:here] = genes[here : here + span + 2]
        elif kind == 6:  # swap two colors from here on
            genes[here:] = [{color: other, other: color}.get(gene, gene) for gene in genes[here:]]
        else:  # carry a period on to the end
            for index in range(max(here, span + 2), length):
                genes[index] = genes[index - span - 2]
        del genes[length:]
    return tuple(genes)
