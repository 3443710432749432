"""The greedy rules that see the future."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

import grbm_sim
from grbm_sim.model.problem import Model
from grbm_sim.offline.bracket import as_schedule
from grbm_sim.offline.greedy import greedy
from grbm_sim.offline.numbering.arrays import numbered
from grbm_sim.offline.solver import exact_cost
from grbm_sim.policies.scheduled import Scheduled
from grbm_sim.workloads.notation import expand
from tests.helpers import sequences


@given(sequences(), st.integers(0, 3), st.integers(0, 5), st.integers(1, 2))
def test_its_schedule_runs_at_the_cost_that_it_claims(colors, servers, buffer, block_cost):
    model, given = Model(servers, buffer, block_cost), numbered(colors)
    found = greedy(given.items, model, 10**6)
    policy = Scheduled(as_schedule(found.decisions, given.names))
    run = grbm_sim.run(colors, servers=servers, buffer=buffer, block_cost=block_cost, policy=policy)
    assert run.cost == found.cost >= exact_cost(colors, model)
    assert greedy(given.items, model, found.cost) is None
    assert buffer or found.cost == exact_cost(colors, model)  # it is Belady's rule there


@pytest.mark.parametrize(
    ("family", "optimum"),
    [
        ("c*new(b) (x x y y)*(b*b)", 192),
        ("(c*next(sqrt(b), of=sqrt(b)) (x y)*next(1, each=b + 1))*sqrt(b)", 15),
    ],
)
def test_it_sees_through_the_classic_traps(family, optimum):
    model = Model(1, 64)
    assert greedy(numbered(expand(family, model)).items, model, 10**6).cost == optimum
