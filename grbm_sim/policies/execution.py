"""Starting a policy in the engine."""

from typing import Any

from grbm_sim.engine.machine import Machine
from grbm_sim.model.state import State
from grbm_sim.policies.lazy import Lazy
from grbm_sim.policies.policy import Policy


def as_executed(policy: Policy) -> Policy:
    """Return what the engine runs for `policy`: itself, or with `lazy` a follower of it."""
    return Lazy(leader=policy) if policy.lazy else policy


def machine_for(policy: Policy, state: State, seed: int, **position: Any) -> Machine:
    """Start `policy` on `state`, and return the machine that runs it.

    `position` has the machine's `seq`, `now` and `step_cause`, for a run that is taken up midway.
    """
    return Machine(state, as_executed(policy), seed, **position)
