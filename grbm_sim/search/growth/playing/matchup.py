"""Who plays in a search for growth: the hunted policy, and a rival if there is one."""

import contextlib
from collections.abc import Callable, Iterator
from typing import TypeVar

import attrs

from grbm_sim.common.countdown import Countdown
from grbm_sim.common.errors import InputError, PolicyError
from grbm_sim.common.watchdog import Watchdog
from grbm_sim.policies.policy import Policy
from grbm_sim.scenario.policy_factory import make_policy, policy_maker
from grbm_sim.scenario.scenario import Scenario
from grbm_sim.search.growth.axis import Axis

T = TypeVar("T")


class CrashError(Exception):
    """The hunted policy has failed on a family, at this size and under this seed."""

    def __init__(self, message: str, family: str, size: int, seed: int) -> None:
        super().__init__(message, family, size, seed)  # so that a worker can send it
        self.message = message
        self.family = family
        self.size = size
        self.seed = seed


@attrs.frozen
class Costs:
    """What a side pays for the first `half` of an input, and for the `whole`, each with a drain."""

    half: int
    whole: int

    @property
    def late(self) -> int:
        """What the later half adds to the cost.

        A pile thus counts in the half in which it came, whenever it is served.
        """
        return max(0, self.whole - self.half)


@attrs.frozen
class Matchup:
    """The policy of `scenario`, set against that of `rival` or else against a good schedule.

    `axis` says which size grows, and `countdown` is the end of the whole hunt.
    """

    scenario: Scenario
    rival: Scenario | None
    axis: Axis
    countdown: Countdown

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
