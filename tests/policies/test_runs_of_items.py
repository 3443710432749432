"""A policy that hears of a run of equal items in one call decides as if it had heard of each."""

import numpy as np
import pytest

from grbm_sim.model.problem import Item, Model
from grbm_sim.model.state import State
from grbm_sim.policies.ers.policy import Ers
from grbm_sim.policies.eviction import EVICTIONS
from grbm_sim.policies.execution import machine_for
from grbm_sim.policies.rules.square_root import SquareRoot
from grbm_sim.scenario.policy_factory import make_policy

POLICIES = [
    "ers",
    "ers:gamma=3,volume=2",
    "ers:epsilon=0.2,beta=6,jump=0.03",
    "bounded-waste",
    "square-root",
    "forecast",
    "forecast:lazy=true",
    "guarded:margin=0",
    "guarded:members=[guarded;most-common;round-robin],half_life=30",
    *(f"oldest-first:evict={order}" for order in EVICTIONS),
]
MODELS = [Model(1, 40), Model(3, 6, 2), Model(0, 9), Model(8, 0, 2)]


def random_runs():
    rng = np.random.default_rng(0)
    colors = rng.zipf(1.3, size=150) % 14
    return zip(map(str, colors), rng.choice([1, 2, 3, 5, 9, 30], size=150).tolist(), strict=True)


def live_groups(policy):
    windows = policy._base.windows if isinstance(policy, Ers) else {}
    return {color: window.groups for color, window in windows.items()}


def seen_of(machine):
    """The states of a run and its shadows, with the exact figures that their policies keep."""
    return [
        (
            (run.state.step, run.state.hits, run.state.cost, run.state.servers, run.state.buffer),
            run.policy.stats(),
            [getattr(run.policy, name, None) for name in ("_frequencies", "_repeats", "_credit")],
            live_groups(run.policy),
        )
        for run in machine.family()
    ]


@pytest.mark.parametrize("policy", POLICIES)
def test_runs_give_the_same_operations_and_figures_as_single_items(policy):
    for model in MODELS:
        by_runs, by_items = (machine_for(make_policy(policy), State(model), 1) for _ in range(2))
        for color, count in random_runs():
            served = []
            for _ in range(count):
                served += by_items.feed(Item(color, by_items.state.step + 1, 0.0))
            assert by_runs.feed_run(color, count) == served
            assert seen_of(by_runs) == seen_of(by_items)


def test_a_users_subclass_of_a_built_in_rule_hears_of_each_item():
    class Counting(SquareRoot):
        steps = ()

        def arrive(self, color, server):
            super().arrive(color, server)
            self.steps += (self.view.step,)

    machine = machine_for(Counting(), State(Model(1, 4)), 0)
    machine.feed_run("x", 20)
    assert machine.policy.steps == tuple(range(1, 21))
