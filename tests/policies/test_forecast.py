import pytest

import grbm_sim
from grbm_sim.policies.structures.frequency import Frequencies
from grbm_sim.policies.structures.predictor import Predictor
from tests.helpers import RULES


def extra_items(workload):
    predictor, sums = Predictor(Frequencies(100)), []
    for step, color in enumerate(workload.colors(), 1):
        predictor.observe(color, step)
        sums.append(sum(predictor.extras().values()))
    return sum(sums[500:]) / len(sums[500:])


def test_the_predictor_expects_more_of_recent_colors_only_where_they_do_come_again():
    assert extra_items(grbm_sim.uniform(2000, 30)) < 0.4
    assert extra_items(grbm_sim.bursts(2000, 30, length=6)) > 2


@pytest.mark.parametrize("block_cost", [1, 2])
def test_it_beats_the_classic_rules_and_square_root_on_a_drifting_input(block_cost):
    source = grbm_sim.interleave(
        [grbm_sim.drift(2000, 40, every=60), grbm_sim.bursts(1000, 20, 3)], random=True
    )
    model = {"servers": 3, "buffer": 8, "block_cost": block_cost}
    costs = {
        p: grbm_sim.run(source, **model, policy=p).cost for p in [*RULES, "square-root", "forecast"]
    }
    assert costs.pop("forecast") < min(costs.values())
