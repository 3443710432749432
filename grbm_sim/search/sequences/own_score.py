"""What `hunt --score` searches: sequences that a user's own function scores."""

import math
import numbers

import attrs
import numpy as np

from grbm_sim.common.errors import ScriptError, quoted
from grbm_sim.scenario.own_code.users_function import FunctionLike, UsersFunction
from grbm_sim.search.finding import short_name
from grbm_sim.search.sequences.annealing import Candidate, Judge, Pace
from grbm_sim.search.sequences.fixed_length import Genes, SequenceProblem
from grbm_sim.workloads.notation import spell


@attrs.frozen
class ScoreProblem(SequenceProblem):
    """The search for the sequence that `score` rates highest. It runs no policy itself.

    Two of three islands are *plain*: they start from uniformly random items, and recolor one at a
    time. Where most changes leave the score as it is, the other islands drift toward long runs and
    short cycles, and miss an answer that looks random.
    """

    score: FunctionLike = attrs.field(kw_only=True)
    is_plain: bool = attrs.field(default=False, kw_only=True)

    @property
    def pace(self) -> Pace:
        return Pace(temperature=0.005, task_size=1000, patience=4)

    def for_island(self, island: int) -> "ScoreProblem":
        return attrs.evolve(self, is_plain=island % 3 != 1)

    def fresh(self, rng: np.random.Generator, key: tuple[int, int]) -> Genes:
        if not self.is_plain:
            return super().fresh(rng, key)
        return tuple(rng.integers(self.colors, size=self.length).tolist())

    def mutated(self, parent: Genes, rng: np.random.Generator) -> Genes:
        if not self.is_plain:
            return super().mutated(parent, rng)
        genes = list(parent)
        place = rng.integers(self.length)
        shift = rng.integers(1, max(2, self.colors))  # to another color, if there is one
        genes[place] = int(genes[place] + shift) % self.colors
        return tuple(genes)

    def judge(self, seeds: range) -> Judge[Genes]:
        function = UsersFunction.load(self.score)
        return lambda genes: Candidate(genes, _rate(function, list(map(short_name, genes))))


def _rate(function: UsersFunction, colors: list[str]) -> float:
    try:
        value = function(colors)
        if not isinstance(value, numbers.Real | np.bool_) or math.isnan(value):
            raise ScriptError(f"{function.name} must return a number, not {quoted(value)}.")
    except ScriptError as error:
        error.add_note(f"The input was: {spell(colors)}")
        raise
    return float(value)
