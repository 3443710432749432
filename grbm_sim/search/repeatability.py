"""Running a finding again, to see whether its policy does the same."""

from collections.abc import Sequence
from typing import Any

from grbm_sim.common.errors import PolicyError
from grbm_sim.common.global_generators import GlobalDraws
from grbm_sim.runner.simulation import Trial
from grbm_sim.scenario.policy_factory import has_users_code, label_of, make_policy
from grbm_sim.scenario.scenario import Scenario


def does_not_repeat(who: str) -> str:
    """Return the warning that goes with a finding which came out otherwise the second time."""
    return (
        f"{who} does not repeat itself: the same input and seed need not give the same run. So "
        "this finding is not confirmed. Draw random numbers only from a parameter named rng or "
        "from self.rng, and keep no memory from one run to the next, as a global variable does."
    )


def repeat_warnings(scenario: Scenario, items: Sequence[Any]) -> list[str]:
    """Return a warning unless the scenario's policy does the same in each of a few runs."""
    if not has_users_code(make_policy(scenario.policy, scenario.policy_folder)):
        return []
    with GlobalDraws() as global_draws:
        outcomes = {_run_once(scenario, items)}
        for part in (2, 3):
            # A shorter run in between shifts any memory that outlasts a run, such as a counter.
            _run_once(scenario, items[: len(items) // part + 1])
            outcomes.add(_run_once(scenario, items))
    if len(outcomes) == 1 and not global_draws.seen:
        return []
    return [does_not_repeat(f"policy {label_of(scenario.policy)}")]


def _run_once(scenario: Scenario, items: Sequence[Any]) -> tuple[str, bool]:
    """Return a run's fingerprint, and whether the policy crashed."""
    try:
        result = Trial(scenario.on(list(items)), expect="crashed", check=False).finish()
    except PolicyError:  # before the first item
        return "", True
    return result.fingerprint, result.error is not None
