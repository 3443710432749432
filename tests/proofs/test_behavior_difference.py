"""`ratio` compares what a policy serves with what its automaton serves, and not only the cost."""

import re

import pytest

import grbm_sim


def first_by_name(view):
    return min(view.buffer)


def test_another_color_at_the_same_cost_is_a_difference():
    with pytest.raises(grbm_sim.InputError) as refusal:
        grbm_sim.ratio(policy=first_by_name, servers=1, buffer=1)
    actions = r"it serves (.+) at cost 1, and its automaton serves (.+) at cost 1"
    served = re.search(actions, str(refusal.value))
    assert served is not None
    assert served[1] != served[2]
