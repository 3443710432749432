"""Running a user's policy again, to see whether it does the same.

`compare`, `sweep`, `hunt` and `shrink` give no verdict on a policy that does not.
"""

from collections.abc import Sequence
from typing import Any

from grbm_sim.common.errors import PolicyError
from grbm_sim.common.global_generators import GlobalDraws
from grbm_sim.runner.simulation import Trial
from grbm_sim.scenario.policy_factory import has_users_code, label_of, make_policy
from grbm_sim.scenario.scenario import Scenario

NO_VERDICT = "its costs may not come again, and get no verdict"

_SHORT_INPUT = 5000  # items; a longer input is run again only once


def does_not_repeat(who: str, consequence: str = "this finding is not confirmed") -> str:
    """Return the warning for a user's code that came out otherwise the second time."""
    return (
        f"{who} does not repeat itself: the same input and seed need not give the same run. So "
        f"{consequence}. Draw random numbers only from a parameter named rng or from self.rng. "
        "Keep no memory where it outlasts a run: in a global variable, a closure, a class "
        "attribute, a default argument or an object that is called. Keep it in `self` of a Rule."
    )


def repeat_warnings(scenario: Scenario, items: Sequence[Any]) -> list[str]:
    """Return a warning unless the scenario's policy does the same in each of a few runs."""
    if repeats_itself(scenario.on(list(items))):
        return []
    return [does_not_repeat(f"policy {label_of(scenario.policy)}")]


def repeats_itself(scenario: Scenario, earlier: tuple[str, int] | None = None) -> bool:
    """Tell whether a scenario gives the same run each time. A built-in policy is not tested.

    `earlier` has the fingerprint and the number of items of a run of it that is done already,
    perhaps in a worker.
    """
    if not has_users_code(make_policy(scenario.policy, scenario.policy_folder)):
        return True
    with GlobalDraws() as global_draws:
        first = earlier or _run_once(scenario)
        items = first[1]
        for part in (2, 3) if items <= _SHORT_INPUT else (3,):
            # A shorter run in between shifts any memory that outlasts a run, such as a counter.
            _run_once(scenario.overridden({"limit": min(items, _SHORT_INPUT) // part + 1}))
            if _run_once(scenario) != first:
                return False
    return not global_draws.seen


def _run_once(scenario: Scenario) -> tuple[str, int]:
    """Return a run's fingerprint and its number of items. A crash is part of the fingerprint."""
    try:
        result = Trial(scenario, expect="crashed", check=False).finish()
    except PolicyError:  # before the first item
        return "crashed", 0
    if result.error is not None:
        return f"{result.fingerprint} crashed", result.items
    return result.fingerprint, result.items
