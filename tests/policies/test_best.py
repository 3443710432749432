"""The two sides of the solved game, in real runs."""

import pytest

import grbm_sim
from grbm_sim.model.problem import Model
from grbm_sim.offline.solver import exact_cost
from tests.helpers import cli, events_of

GAMES = [(Model(1, 1, 2), 3, 9 / 5), (Model(1, 1, 1), 3, 7 / 3), (Model(0, 2, 2), 3, 7 / 4)]


class Eager(grbm_sim.Policy):
    """Acts long before an overflow, which no answer in the game does."""

    def arrive(self, color, server):
        if server is None and self.view.step % 3 == 0:
            self.move(color, 0) if self.view.servers else self.block(color)

    def overflow(self):
        self.block(next(iter(self.view.buffer)))


@pytest.mark.parametrize(("model", "colors", "ratio"), [*GAMES, (Model(2, 1, 2), 4, 3)])
@pytest.mark.parametrize("policy", ["best", "guarded", "most-common", "ers-tuned", Eager])
def test_against_any_forces_the_ratio_and_best_concedes_no_more(model, colors, ratio, policy):
    options = {"servers": model.servers, "buffer": model.buffer, "block_cost": model.block_cost}
    is_best = policy == "best"
    policy = f"best:colors={colors}" if is_best else policy
    events, result = events_of(f"against-any:items=600,colors={colors}", policy=policy, **options)
    optimum = exact_cost([event.color for event in events if event.event == "arrival"], model)
    assert ratio * optimum - 12 <= result.cost
    assert not is_best or 100 < result.cost <= ratio * optimum + 12


def test_best_refuses_one_color_too_many():
    result = cli("run", "(a b c d)", "-b", 1, "--policy", "best:colors=3", "--no-log")
    assert (result.exit_code, "'d' in step 4 is one more" in result.stderr) == (2, True)


def test_best_can_be_rerun_forked_and_hurried():
    options = {"buffer": 1, "policy": "best"}
    source = "uniform:items=200,colors=3"
    log = grbm_sim.run(source, **options, log="best.jsonl").log
    assert cli("replay", log, "--rerun").exit_code == 0
    other = grbm_sim.run(source, buffer=1, policy="most-common", log="other.jsonl").log
    assert grbm_sim.fork(other, 50, policy="best", output="fork.jsonl").complete
    assert grbm_sim.run(source, **options, max_wait_steps=1).waiting.steps.max == 1
