"""The search behind `hunt`: simulated annealing over sequences, from periodic and random starts."""

import math
import statistics
from collections.abc import Callable, Sequence

import attrs
import numpy as np

from grbm_sim.adversary.finding import short_name
from grbm_sim.model.deadline import Deadline
from grbm_sim.model.errors import PolicyError
from grbm_sim.model.problem import Model
from grbm_sim.model.randomness import Stream
from grbm_sim.model.state import State
from grbm_sim.offline.solver import exact_cost
from grbm_sim.offline.tabulated import tabulate
from grbm_sim.policies.lazy import machine_for
from grbm_sim.policies.policy import Policy
from grbm_sim.scenario.policy_factory import policy_maker
from grbm_sim.scenario.scenario import Scenario

Genes = tuple[int, ...]
Scored = tuple[float, Genes]

SEARCH_SEEDS = 6
_SCOUTS = 125  # fresh sequences, the best of which starts an island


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
class Pace:
    temperature: float  # as a share of the ratio
    stint: int  # evaluations
    patience: int  # stints without gain, after which an island starts afresh


@attrs.frozen
class Quarry:
    """What is hunted: `scenario`'s policy, against the optimum or against `rival`'s."""

    scenario: Scenario
    rival: Scenario | None
    length: int
    colors: int

    @property
    def pace(self) -> Pace:
        return Pace(temperature=0.005, stint=250, patience=8)

    def appeal(self, scored: Scored) -> float:
        """Return what guides the search. Only the score decides what is best."""
        return scored[0]

    def judge(self, seeds: range) -> Callable[[Genes], float]:
        """Return the function that scores a sequence. A crash scores highest of all."""
        model, make = self.scenario.model, policy_maker(self.scenario.policy)
        make_rival = policy_maker(self.rival.policy) if self.rival else None
        table = tabulate(self.colors, model) if model.buffer and not self.rival else None

        def score(genes: Genes) -> float:
            colors = [short_name(gene) for gene in genes]
            try:
                cost = statistics.fmean(costs(make, model, colors, seeds))
            except PolicyError:
                return math.inf
            if make_rival is not None:
                return cost / statistics.fmean(costs(make_rival, model, colors, seeds))
            return cost / (table.cost(genes) if table else exact_cost(colors, model))

        return score

    def best_of(self, finalists: list[Genes], seeds: range) -> Genes:
        return max(finalists, key=self.judge(seeds))

    def fresh(self, rng: np.random.Generator, key: tuple[int, int]) -> Genes:
        """Periodic starts find the ratios that grow with the length, but alone they are a trap."""
        return (_periodic if sum(key) % 2 else _in_bursts)(self, rng)

    def mutated(self, parent: Genes, rng: np.random.Generator) -> Genes:
        return _mutated(parent, self.colors, rng)


@attrs.frozen
class Stint:
    """One task of the search. Its `key` alone seeds it, so it does the same on any worker."""

    quarry: Quarry
    key: tuple[int, int]
    start: Scored | None
    evaluations: int
    deadline: Deadline


def search(stint: Stint) -> tuple[Scored | None, int]:
    """Return the best sequence that the stint saw, and how many it evaluated."""
    quarry, seed = stint.quarry, stint.quarry.scenario.seed
    rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(Stream.SEARCH, *stint.key)))
    score = quarry.judge(range(seed, seed + SEARCH_SEEDS))
    best = current = stint.start
    temperature = quarry.pace.temperature
    scouting = min(_SCOUTS, stint.evaluations // 2) if stint.start is None else 0
    for done in range(stint.evaluations):
        if best is not None and (stint.deadline.passed or best[0] == math.inf):
            return best, done
        if current is None or done < scouting:
            genes, slack = quarry.fresh(rng, stint.key), 0.0
        else:
            genes, slack = quarry.mutated(current[1], rng), rng.exponential(temperature)
        candidate = (score(genes), genes)
        if current is None or quarry.appeal(candidate) >= quarry.appeal(current) * (1 - slack):
            current = candidate
        if best is None or candidate[0] >= best[0]:
            best = candidate
    return best, stint.evaluations


def _periodic(quarry: Quarry, rng: np.random.Generator) -> Genes:
    """Return a short prefix, and then one short pattern over and over."""
    model = quarry.scenario.model
    used = int(rng.integers(min(model.servers + 1, quarry.colors), quarry.colors + 1))
    prefix = rng.integers(quarry.colors, size=rng.integers(model.buffer + model.servers + 2))
    if rng.random() < 0.3:
        pattern = np.repeat(np.arange(used), rng.integers(1, min(model.buffer + 1, 4) + 1))
    else:
        pattern = rng.integers(used, size=rng.integers(2, max(3, min(quarry.length // 2, 16))))
    return tuple([*prefix.tolist(), *np.resize(pattern, quarry.length).tolist()][: quarry.length])


def _in_bursts(quarry: Quarry, rng: np.random.Generator) -> Genes:
    colors = rng.integers(quarry.colors, size=quarry.length)
    return tuple(np.repeat(colors, rng.geometric(0.6, quarry.length))[: quarry.length].tolist())


def _mutated(parent: Genes, colors: int, rng: np.random.Generator) -> Genes:
    genes, length = list(parent), len(parent)
    for _ in range(rng.geometric(0.6)):
        here, there, kind, span = rng.integers([length, length, 8, 10]).tolist()
        color, other = rng.integers(colors, size=2).tolist()
        if kind <= 1:
            genes[here] = color
        elif kind == 2:
            genes.insert(here, genes.pop(min(here + 1 + span // 4, length - 1)))
        elif kind == 3:
            genes.insert(here, color)
        elif kind == 4:
            del genes[here]
            genes.insert(there if span % 2 else length, color)
        elif kind == 5:  # say a stretch twice
            genes[here:here] = genes[here : here + span + 2]
        elif kind == 6:  # swap two colors from here on
            genes[here:] = [{color: other, other: color}.get(gene, gene) for gene in genes[here:]]
        else:  # carry a period on to the end
            for index in range(max(here, span + 2), length):
                genes[index] = genes[index - span - 2]
        del genes[length:]
    return tuple(genes)
