"""Who plays in a search for growth: the hunted policy, and a rival if there is one."""

import contextlib
from collections.abc import Callable, Iterator
from typing import TypeVar

import attrs

from grbm_sim.common.countdown import Countdown
from grbm_sim.common.errors import InputError, PolicyError
from grbm_sim.common.limits import MAX_SEED
from grbm_sim.common.watchdog import Watchdog
from grbm_sim.model.problem import Model
from grbm_sim.policies.policy import Policy
from grbm_sim.scenario.policy_factory import make_policy, policy_maker
from grbm_sim.scenario.scenario import Scenario
from grbm_sim.search.growth.families.family import Family

T = TypeVar("T")

SEARCH_SEEDS = 4  # climbs take turns with so many seeds for the policies


class CrashError(Exception):
    """The hunted policy has failed at this buffer size and under this seed.

    If that was in the search, it has the `family`.
    """

    def __init__(self, message: str, buffer: int, seed: int, family: Family | None = None) -> None:
        super().__init__(message, buffer, seed, family)  # so that a worker can send it
        self.message = message
        self.buffer = buffer
        self.seed = seed
        self.family = family


@attrs.frozen
class Matchup:
    """The policy of `scenario`, set against that of `rival` or else against a good schedule.

    `countdown` is the end of the whole hunt.
    """

    scenario: Scenario
    rival: Scenario | None
    countdown: Countdown

    def model_at(self, buffer: int) -> Model:
        """Return the scenario's model with another buffer size."""
        return Model(self.scenario.servers, buffer, self.scenario.block_cost)

    def seed_for(self, number: int) -> int:
        """Return the policies' seed with this number, where 0 is the scenario's own."""
        return (self.scenario.seed + number) % (MAX_SEED + 1)

    def watch(self, work: Callable[[], T]) -> T:
        """Return `work()`. Raises `StuckError` if a policy hangs in it past the time limit.

        A policy that is merely slow is not stopped, so the work must look at the time itself.
        """
        watchdog = Watchdog.for_search(self.countdown.seconds)
        return attrs.evolve(watchdog, countdown=self.countdown).call(work)


def prepare_policy(scenario: Scenario) -> Callable[[], Policy]:
    """Return a function that makes a new copy of a scenario's policy at each call."""
    return policy_maker(make_policy(scenario.policy, scenario.policy_folder))


@contextlib.contextmanager
def blame_rival() -> Iterator[None]:
    """Report a failure in this block as bad input, as it is no finding about the hunted policy."""
    try:
        yield
    except PolicyError as error:
        raise InputError(str(error)) from error
