"""An error that comes out of a policy keeps its real cause, and is never its own."""

import pytest

import grbm_sim
from grbm_sim.model.problem import Model
from grbm_sim.model.state import State
from grbm_sim.policies.execution import machine_for


class Refuses(grbm_sim.Rule):
    def choose(self, view):
        raise grbm_sim.InputError("no") from KeyError("the real cause")


def by_engine(policy):
    grbm_sim.run(list("abab"), buffer=1, policy=policy)


def without_a_clock(policy):
    machine_for(policy, State(Model(1, 1)), 0).play("abab")


@pytest.mark.parametrize("lazy", [False, True])
@pytest.mark.parametrize("play", [by_engine, without_a_clock])
def test_an_error_that_is_passed_on_keeps_its_cause(play, lazy):
    with pytest.raises(grbm_sim.InputError) as caught:
        play(Refuses(lazy=lazy))
    assert isinstance(caught.value.__cause__, KeyError)
