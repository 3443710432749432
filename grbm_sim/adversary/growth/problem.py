"""How the search scores a family: by a quick estimate of its ratio at two buffer sizes.

The policy plays only the prefix and the first laps, and is taken to pay for each further lap what
it paid in the later half of those. The other side is a greedy schedule for the whole family.
Estimates only steer the search. Every figure that is reported comes from a whole run.
"""

import functools
import math
from collections.abc import Callable, Iterator

import attrs
import numpy as np

from grbm_sim.adversary.annealing import Judge, Pace, SearchProblem
from grbm_sim.adversary.growth.changes import Changer
from grbm_sim.adversary.growth.family import Family, items_in
from grbm_sim.model.errors import PolicyError
from grbm_sim.model.problem import Model
from grbm_sim.model.state import State
from grbm_sim.offline.greedy import greedy
from grbm_sim.policies.lazy import machine_for
from grbm_sim.policies.policy import Policy

SMALL, LARGE = 40, 100  # no powers of two, at which many sizes coincide by accident

_GROWTH = math.sqrt(LARGE / SMALL)  # what a ratio of about √b gains from the one to the other
_FILLS = 5  # the policy's first laps have enough items to fill the buffer so often
_MOST_FILLS = 80  # and all its laps, so often
_OPERATIONS = 40  # the fewest from which a cost per lap is believed
_MOST_TERMS = 7
_CHARGE = 0.015  # of the score, for each term


@attrs.frozen
class GrowthProblem(SearchProblem[Family]):
    """The search for a family on which the ratio is high at the large size, and has grown to it."""

    @property
    def pace(self) -> Pace:
        return Pace(temperature=0.02, task_size=100, patience=2)

    def model(self, buffer: int) -> Model:
        """Return the scenario's model with another buffer size."""
        return attrs.evolve(self.scenario.model, buffer=buffer)

    def admits(self, family: Family) -> bool:
        """Tell whether a family is short enough to try."""
        if len(family.terms()) > _MOST_TERMS:
            return False
        model = self.model(LARGE)
        turn = family.laps_per_turn(model) * items_in(family.cycle, model)
        return max(turn, items_in(family.prefix, model)) <= _MOST_FILLS / 2 * model.places

    def fresh(self, rng: np.random.Generator, key: tuple[int, int]) -> Family:
        changer = Changer(self.scenario.servers, rng)
        return next(filter(self.admits, iter(changer.fresh, None)))

    def mutated(self, parent: Family, rng: np.random.Generator) -> Family:
        changer = Changer(self.scenario.servers, rng)
        while True:
            child = parent
            for _ in range(rng.geometric(0.6)):
                child = changer.changed(child)
            if child != parent and self.admits(child):
                return child

    def judge(self, seeds: range) -> Judge[Family]:
        """Score under the first seed alone, as a long run has many draws already."""
        estimate = functools.partial(self.estimate, self.makers(), seeds[0])

        record = 0.0

        def score(family: Family, bar: float) -> float:
            nonlocal record
            charge, record = 1 + _CHARGE * len(family.terms()), max(record, bar)
            ratio = _GROWTH * estimate(family, SMALL, bar * charge / _GROWTH)
            if bar * charge <= ratio < math.inf:
                ratio = _lesser(ratio, estimate(family, LARGE, bar * charge))
            if record * charge < ratio < math.inf:  # the prefix's effect may yet wear off
                ratio = _lesser(ratio, _GROWTH * estimate(family, SMALL, 0, whole=True))
                record = max(record, ratio / charge)
            return ratio / charge

        return score

    def estimate(
        self, makers: list[Callable[[], Policy]], seed: int, family: Family, buffer: int,
        bar: float, whole: bool = False,
    ) -> float:  # fmt: skip
        """Return about what the ratio of a whole run would be, or infinity if the policy fails.

        It stops at the first sign that the ratio is below `bar`. With `whole`, the policy plays
        every lap.
        """
        model = self.model(buffer)
        items, name_of = family.items(model)
        prefix, lap = items_in(family.prefix, model), items_in(family.cycle, model)
        laps, turn = (len(items) - prefix) // lap, family.laps_per_turn(model)
        first = min(laps, max(1, _FILLS * model.places // lap))

        def scheduled(done: int) -> int:
            part = items[: prefix + done * lap]
            schedule = greedy(part, model, model.block_cost * len(part) + 1)
            return model.block_cost * len(part) if schedule is None else schedule.cost

        def played(make: Callable[[], Policy]) -> Iterator[float]:
            machine = machine_for(make(), State(model), seed)

            def cost_after(done: int) -> int:
                colors = map(name_of, items[machine.state.step : prefix + done * lap].tolist())
                cost = machine.feed_colors(colors)
                return cost + machine.state.drain_cost

            most = max(4 * first, 2 * turn, _MOST_FILLS * model.places // lap)
            return _forecasts(cost_after, laps if whole else first, turn, most, laps, _OPERATIONS)

        if self.rival is None:
            start = max(4 * first, turn)  # a schedule is quick, so it can be surer
            *_, against = _forecasts(scheduled, start, 0, laps, laps, 3 * _OPERATIONS)
        else:
            *_, against = played(makers[1])
        ratio = len(items) * model.block_cost / against
        try:
            for cost in played(makers[0]) if ratio >= bar else ():
                if (ratio := cost / against) < bar:
                    break
        except PolicyError:
            return math.inf
        return ratio


def _lesser(first: float, second: float) -> float:
    """Return the lesser of two ratios, unless the second stands for a crash."""
    return second if second == math.inf else min(first, second)


def _forecasts(
    cost_after: Callable[[int], int], done: int, fewest: int, most: int, laps: int, operations: int
) -> Iterator[float]:
    """Yield ever surer forecasts of the cost after all `laps`, each from twice as many as before.

    `cost_after` includes the drain. It is asked about `done` laps first, and about `most` at most.
    A forecast is sure if it rests on enough `operations`, and on at least `fewest` laps.
    """
    before, earlier = cost_after(min(done, laps)), math.inf
    while 2 * done < laps:
        after = cost_after(2 * done)
        further = laps / done - 2
        forecast = after + (after - before) * further
        if done >= fewest and after - before >= operations:
            yield forecast if most == laps else min(forecast, earlier)
            return
        if 4 * done > most and most < laps:  # the few operations may be luck, so count fewer
            yield after + max(0, after - before - math.sqrt(abs(after - before)) - 1) * further
            return
        yield forecast
        done, before, earlier = 2 * done, after, forecast
    yield cost_after(laps)
