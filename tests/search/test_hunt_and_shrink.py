import statistics
from pathlib import Path

import pytest

import grbm_sim
from tests.helpers import cli, cli_json

FRAGILE = """\
def choose(view):
    assert view.buffer.get("b", 0) < 3 or "a" not in view.buffer
    return max(view.buffer)
"""


def test_hunt_finds_the_paging_bound_and_writes_a_scenario():
    model = ("-k", 3, "-b", 0, "--block-cost", 2, "--policy", "oldest-first")
    found = cli_json(
        "hunt", *model, "--length", 40, "--colors", 5, "--evaluations", 3000, "-o", "w.toml"
    )
    assert (len(found["sequence"]), found["cost"], found["optimum"], found["ratio"]) == (
        40,
        39,
        15,
        2.6,
    )
    assert cli_json("run", "w.toml")["expectations"][0]["values"] == {"ratio": 2.6}


def test_hunt_depends_on_the_seed_and_the_budget_alone():
    options = {"policy": "most-common", "buffer": 2, "length": 14, "colors": 4, "evaluations": 900}
    first, second = (grbm_sim.hunt(**options, workers=workers) for workers in (0, 3))
    assert first == second and first.evaluations == 900
    assert grbm_sim.hunt(**options, workers=0, seed=1).sequence != first.sequence
    assert first.optimum == grbm_sim.optimum(first.sequence, buffer=2).upper


def test_a_random_policy_is_confirmed_on_fresh_seeds():
    options = {"policy": "random-choice", "buffer": 3}
    found = grbm_sim.hunt(**options, length=16, colors=4, evaluations=500, workers=0)
    others = [grbm_sim.run(found.sequence, **options, seed=seed).cost for seed in range(1000, 1300)]
    assert found.seeds == 100 and found.ratio_low < found.ratio < found.ratio_high
    assert found.cost == pytest.approx(statistics.fmean(others), rel=0.05)


def test_hunt_against_another_policy():
    found = grbm_sim.hunt(
        policy="most-common", against="oldest-first", buffer=3, evaluations=800, workers=0
    )
    costs = [
        grbm_sim.run(found.sequence, buffer=3, policy=p).cost
        for p in ("most-common", "oldest-first")
    ]
    assert found.ratio == costs[0] / costs[1] > 1.4


def test_a_crash_is_hunted_and_shrunk_to_its_minimum():
    Path("fragile.py").write_text(FRAGILE)
    Path("out").mkdir()
    options = ("--policy", "fragile.py::choose", "-b", 3, "--workers", 0, "--evaluations", 500)
    assert "AssertionError" in cli_json("hunt", *options, "-o", "out/crash.toml")["error"]
    assert sorted(cli_json("shrink", "out/crash.toml", "-o", "small.toml")["sequence"]) == list(
        "abbb"
    )
    assert cli_json("run", "small.toml")["complete"] is False


def test_a_crash_under_another_seed_is_saved_with_that_seed():
    Path("dice.py").write_text(
        "import grbm_sim\n"
        "class Dice(grbm_sim.Rule):\n"
        "    def choose(self, view):\n"
        "        assert view.step > 1 or self.rng.random() > 0.2\n"
        "        return max(view.buffer)\n"
    )
    options = {"policy": "dice.py::Dice", "buffer": 0}
    assert grbm_sim.run(["a"], **options).complete
    found = grbm_sim.hunt(**options, length=4, evaluations=5, workers=0, output="crash.toml")
    rerun = grbm_sim.run("crash.toml")
    assert (rerun.seed, rerun.error, rerun.ok) == (found.seed, found.error, True)
    assert found.seed > 0


def test_a_forced_marking_in_5000_items_shrinks_to_a_few_that_are_1_minimal():
    options = {"servers": 2, "buffer": 2, "policy": "ers:gamma=7,volume=1"}
    found = grbm_sim.shrink("bursts:items=5000,colors=4,length=2", "forced_markings > 0", **options)
    colors = found.sequence
    assert len(colors) <= 30 and found.minimal
    assert grbm_sim.run(colors, **options).stats["forced_markings"] > 0
    for index in range(len(colors)):
        assert not grbm_sim.run(colors[:index] + colors[index + 1 :], **options).stats[
            "forced_markings"
        ]


def test_shrinking_merges_renames_and_lowers_the_model():
    options = {"servers": 3, "buffer": 2, "block_cost": 2, "policy": "oldest-first"}
    assert grbm_sim.shrink("zipf", "items >= 3 and colors >= 2", **options).sequence == [
        "a",
        "a",
        "b",
    ]
    found = grbm_sim.shrink("paging-cycle:items=90", "ratio > 1.1", **options, lower_model=True)
    assert found.buffer + found.servers < 5 and len(found.sequence) <= 8
    assert found.ratio == found.cost / found.optimum > 1.1


def test_a_condition_that_does_not_hold_is_refused_with_its_values():
    result = cli("shrink", "tour", "--while", "cost > 99")
    assert (result.exit_code, "cost is 18" in result.stderr) == (2, True)


@pytest.mark.parametrize(
    "search",
    [
        lambda **more: grbm_sim.hunt(
            policy="oldest-first", buffer=2, time_limit=600, workers=0, **more
        ),
        lambda **more: grbm_sim.shrink("zipf", "cost > 9", **more),
    ],
)
def test_ctrl_c_keeps_the_best_so_far(search):
    def interrupt(*_):
        raise KeyboardInterrupt

    found = search(progress=interrupt, output="best.toml")
    assert found.interrupted
    assert (grbm_sim.run("best.toml").items, grbm_sim.run("best.toml").ok) == (
        len(found.sequence),
        True,
    )
