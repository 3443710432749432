"""What `hunt --periodic` searches: a prefix, and a cycle that is repeated for ever."""

import functools
import math
from collections.abc import Callable

import attrs
import numpy as np

from grbm_sim.common.errors import LimitError, PolicyError
from grbm_sim.model.problem import Model
from grbm_sim.model.randomness import Stream, stream
from grbm_sim.offline.game.holdings import all_placed, lap_optimum
from grbm_sim.offline.game.strategies import require_contest
from grbm_sim.policies.policy import Policy
from grbm_sim.scenario.policy_factory import policy_maker
from grbm_sim.search.finding import short_name
from grbm_sim.search.sequences.annealing import Candidate, Judge, Pace
from grbm_sim.search.sequences.cyclic_input import CyclicInput
from grbm_sim.search.sequences.fixed_length import Genes, SequenceProblem
from grbm_sim.search.sequences.laps import LapError, Laps

MAX_PLACES = 200

_SAMPLES = 3
_SECOND_LOOK = 6  # times the horizon, for a cycle that seems to be the best so far
_TIE_BREAK = 1e-6  # for each item
_PULL_TO_SHORT = 0.03  # of the ratio, for each k + b items of a word


def default_length(model: Model) -> int:
    """Return the most items that a prefix or a cycle has, unless the user says otherwise."""
    return 15 * min(max(3, model.places), MAX_PLACES)


@attrs.frozen
class PeriodicProblem(SequenceProblem):
    """The search for the worst cycle. A *lap* is one pass through the cycle.

    `length` limits the prefix and the cycle each. A score comes from `horizon` items of laps.
    """

    horizon: int = attrs.field()

    @horizon.default
    def _shortest(self) -> int:
        return 12 * self.scenario.model.places

    def __attrs_post_init__(self) -> None:
        model = self.scenario.model
        if model.places > MAX_PLACES:
            raise LimitError(f"k + b is above the periodic hunt's limit of {MAX_PLACES}.")
        require_contest(model, self.colors)
        if self.rival is None:
            all_placed(model, self.colors)  # it raises if the table would be too large

    @property
    def long_run(self) -> int:
        """The items of laps behind a figure that is reported."""
        model = self.scenario.model
        return min(200_000, max(20_000 * model.servers, 20_000, 500 * model.buffer))

    @property
    def pace(self) -> Pace:
        """The temperature is high, as one item more or less changes a lap's ratio by much."""
        size = min(max(100, 100_000 // self.horizon), 2000)
        return Pace(temperature=0.03, task_size=size, patience=1)

    def handicap(self, genes: Genes) -> float:
        """Prefer short words, or the search drifts among the many long ones of middling ratio."""
        return 1 + _PULL_TO_SHORT * (len(CyclicInput.of(genes).word) / self.scenario.model.places)

    def calibrated(self) -> "PeriodicProblem":
        """Find the shortest horizon at which a few cycles cost what they do in the long run."""
        model = self.scenario.model
        seed = self.scenario.seed
        rng = stream(seed, Stream.SEARCH)
        longest = self.long_run // _SECOND_LOOK
        needed = [self.horizon]
        for scenario in filter(None, (self.scenario, self.rival)):
            for _ in range(_SAMPLES):
                cycle = rng.permutation(np.arange(2 * self.colors + 1) % self.colors).tolist()
                make = policy_maker(scenario.policy)
                horizon = needed[0]
                try:
                    laps = Laps.after([], list(map(short_name, cycle)), make, model, seed)
                    late_cost = laps.cost(2 * longest)
                except PolicyError:
                    continue  # the search will come upon it, and report it
                while horizon < longest and abs(laps.cost(horizon) - late_cost) > 0.05 * late_cost:
                    horizon *= 2
                needed.append(horizon)
        return attrs.evolve(self, horizon=max(needed))

    def costs(
        self, makers: list[Callable[[], Policy]], genes: Genes, seed: int
    ) -> Callable[[int], tuple[float, float]]:
        """Return the function that gives both sides' cost of a lap, over so many items."""
        prefix, cycle = CyclicInput.of(genes).colors()
        model = self.scenario.model
        ours, *rival = (Laps.after(prefix, cycle, make, model, seed) for make in makers)
        if not rival:
            optimum = float(lap_optimum(cycle, model))
            return lambda items: (ours.cost(items), optimum)

        def both(items: int) -> tuple[float, float]:
            cost = ours.cost(items)
            try:
                return cost, rival[0].cost(items)
            except LapError as error:
                raise PolicyError(error) from error  # which is no finding about the hunted policy

        return both

    def ratio(self, costs: Callable[[int], tuple[float, float]], items: int) -> float:
        """Return the ratio of a lap.

        It is infinite if the other side pays nothing, and the policy still pays in the long run.
        """
        ours, theirs = costs(items)
        while ours and not theirs:
            if items >= self.long_run:
                return math.inf
            before = ours
            items = min(4 * items, self.long_run)
            ours, theirs = costs(items)
            if ours < before / 2 and not theirs:
                return 0.0
        return ours / theirs if ours else 0.0

    def judge(self, seeds: range) -> Judge[Genes]:
        """Score under the first seed alone, as a lap's mean is over many draws already."""
        makers = self.makers()
        record = 0.0

        @functools.lru_cache(maxsize=4096)
        def score(genes: Genes) -> Candidate[Genes]:
            nonlocal record
            prefix, cycle = CyclicInput.of(genes).colors()
            price = _TIE_BREAK * (len(prefix) + len(cycle))
            try:
                costs = self.costs(makers, genes, seeds[0])
                ratio = self.ratio(costs, self.horizon)
                if record <= ratio - price < math.inf:
                    ratio = self.ratio(costs, _SECOND_LOOK * self.horizon)
            except LapError:
                return Candidate(genes, score=None)
            record = max(record, ratio - price)
            return Candidate(genes, max(0.0, ratio - price))

        return score

    def fresh(self, rng: np.random.Generator, key: tuple[int, int]) -> Genes:
        model = self.scenario.model

        def bursts(items: int) -> Genes:
            runs = rng.geometric(rng.choice([0.9, 0.6, 2 / (model.buffer + 2)]), items)
            return tuple(np.repeat(rng.integers(self.colors, size=items), runs)[:items].tolist())

        prefix = bursts(int(rng.integers(model.places + 2)))
        word = bursts(int(rng.integers(1, 2 * model.places + 4)))
        return self._cut_to_length(prefix, word, int(rng.integers(1, self.colors + 1)))

    def mutated(self, parent: Genes, rng: np.random.Generator) -> Genes:
        parts = CyclicInput.of(parent)
        prefix = list(parts.prefix)
        word = list(parts.word)
        turning = parts.turning
        for _ in range(rng.geometric(0.55)):
            kind, color, other, span = rng.integers([14, self.colors, self.colors, 5]).tolist()
            part = word if rng.random() < 0.8 else prefix
            here = int(rng.integers(len(part) + 1))
            if kind <= 2:  # recolor an item
                part[here : here + 1] = [color]
            elif kind <= 5:  # add an item
                part.insert(here, color)
            elif kind <= 8:  # take out one or two
                del part[here : here + 1 + span // 3]
            elif kind <= 10:  # swap two neighbors
                part[here : here + 2] = part[here : here + 2][::-1]
            elif kind == 11:  # repeat a stretch
                part[here:here] = part[here : here + span + 1]
            elif kind == 12:  # swap two colors from here on
                part[here:] = [{color: other, other: color}.get(c, c) for c in part[here:]]
            else:
                turning = color + 1
        return self._cut_to_length(tuple(prefix), tuple(word) or (0,), turning)

    def _cut_to_length(self, prefix: Genes, word: Genes, turning: int) -> Genes:
        turning = min(turning, self.length)
        return CyclicInput(prefix[: self.length], word[: self.length // turning], turning).genes()
