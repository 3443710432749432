"""`shrink` takes what `hunt` found."""

import collections
import pickle

import pytest

import grbm_sim

QUICK = {"buffer": 2, "length": 16, "evaluations": 60, "workers": 0}


def newest(view):
    return next(reversed(view.buffer))


def test_it_keeps_the_policy_the_model_and_the_ratio():
    found = grbm_sim.hunt(policy=newest, block_cost=2, **QUICK)
    small = grbm_sim.shrink(found)
    assert (small.policy, small.buffer, small.block_cost) == ("newest", 2, 2)
    assert small.expect == found.expect
    assert small.cost == grbm_sim.run(small.sequence, policy=newest, buffer=2).cost
    assert len(grbm_sim.shrink(small, "ratio > 1").sequence) < len(small.sequence)


def test_it_keeps_the_gap_to_a_rival():
    found = grbm_sim.hunt(policy=newest, against=lambda view: next(iter(view.buffer)), **QUICK)
    small = grbm_sim.shrink(found)
    assert small.against == "<lambda>" and small.ratio >= found.ratio - 0.001 > 1


def test_it_takes_a_family():
    family = "n*new(b) (x y)*(2*b)"
    found = grbm_sim.hunt(growth=True, start=family, policy=newest, evaluations=0, workers=0)
    small = grbm_sim.shrink(found, "cost >= 3", buffer=2)
    assert (small.policy, len(small.sequence)) == ("newest", 3)


def test_a_finding_can_be_pickled_whatever_its_policy():
    found = grbm_sim.hunt(policy=lambda view: newest(view), **QUICK)
    copy = pickle.loads(pickle.dumps(found))
    assert copy == found and "_setting" not in found.as_dict()
    with pytest.raises(grbm_sim.InputError, match="Give that as policy="):
        grbm_sim.shrink(copy)
    assert grbm_sim.shrink(copy, policy=newest).sequence == grbm_sim.shrink(found).sequence


def test_a_policy_that_cannot_be_saved_is_told_how_to_go_on():
    with pytest.raises(grbm_sim.InputError, match=r"file\.py::Name.*shrink takes the result"):
        grbm_sim.hunt(policy=newest, output="found.toml", **QUICK)


@pytest.mark.parametrize("seed", range(2))
def test_memory_in_a_callable_object_confirms_nothing(seed):
    class Learner:
        def __init__(self):
            self.served = collections.Counter()

        def __call__(self, view):
            color = min(view.buffer, key=self.served.__getitem__)
            self.served[color] += 1
            return color

    found = grbm_sim.hunt(
        policy=Learner(), buffer=2, length=14, evaluations=30, workers=0, seed=seed
    )
    assert "does not repeat itself" in found.warnings[0]
    with pytest.raises(grbm_sim.InputError, match="confirms no ratio"):
        grbm_sim.shrink(found)
