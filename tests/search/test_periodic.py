import math
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import grbm_sim
from grbm_sim.model.problem import Model
from grbm_sim.offline.game.holdings import lap_optimum
from grbm_sim.offline.solver import exact_cost
from tests.helpers import cli, cli_json


def hunt(**options):
    return grbm_sim.hunt(periodic=True, workers=0, **options)


@settings(max_examples=40)
@given(
    st.text("abcd", min_size=1, max_size=7), st.integers(0, 2), st.integers(0, 3), st.integers(1, 2)
)
def test_the_optimum_of_a_lap_is_that_of_a_long_input(cycle, servers, buffer, block_cost):
    model = Model(servers, buffer, block_cost)
    further = exact_cost(cycle * 120, model) - exact_cost(cycle * 20, model)
    assert abs(further - 100 * lap_optimum(cycle, model)) <= 2 * block_cost


def test_the_ratio_of_a_lap_is_free_of_start_up_and_drain():
    model = ("-k", 3, "-b", 0, "--block-cost", 2, "--policy", "oldest-first", "--workers", 0)
    found = cli_json("hunt", "--periodic", *model, "--evaluations", 200, "-o", "w.toml")
    assert found["ratio"] == pytest.approx(3) and found["cost"] / found["optimum"] < 3
    assert (
        found["sequence"][: len(found["prefix"] + found["cycle"])]
        == found["prefix"] + found["cycle"]
    )
    assert cli_json("run", "w.toml")["cost"] == found["cost"]


@pytest.mark.parametrize("policy", ["oldest-first", "most-common"])
def test_a_lap_is_never_worse_than_the_exact_ratio(policy):
    options = {"policy": policy, "buffer": 2, "block_cost": 2}
    assert 1.5 < hunt(**options, evaluations=200).ratio <= grbm_sim.ratio(**options).ratio + 1e-9


@pytest.mark.slow
def test_the_ladder_of_ers_is_no_part_of_its_ratio():
    """For hundreds of items ers pays for each one, even of a single color."""
    found = hunt(policy="ers", buffer=3, colors=3, evaluations=25)
    costs = [
        grbm_sim.run(
            found.prefix + found.cycle * (items // len(found.cycle)), buffer=3, seed=77
        ).cost
        for items in (6000, 18_000)
    ]
    assert found.ratio_low <= found.ratio <= found.ratio_high < math.inf
    assert found.lap_cost / len(found.cycle) == pytest.approx(
        (costs[1] - costs[0]) / 12_000, rel=0.1
    )


def test_a_policy_that_pays_for_a_free_cycle_is_unbounded():
    class Blocker(grbm_sim.Policy):
        def overflow(self):
            self.block(next(iter(self.view.buffer)))

    found = hunt(policy=Blocker, buffer=1, evaluations=500)
    assert (found.ratio, found.lap_against, len(set(found.cycle))) == (math.inf, 0, 1)


def test_against_another_policy():
    found = hunt(policy="most-common", against="oldest-first", buffer=3, evaluations=300)
    further = [
        [grbm_sim.run(found.prefix + found.cycle * n, buffer=3, policy=p).cost for n in (60, 120)]
        for p in ("most-common", "oldest-first")
    ]
    (a, b), (c, d) = further
    assert found.ratio == pytest.approx((b - a) / (d - c), rel=0.02) and found.ratio > 1.4


def test_a_late_crash_is_the_finding():
    Path("late.py").write_text(
        "def choose(view):\n    assert view.step < 9000\n    return next(iter(view.buffer))"
    )
    found = hunt(policy="late.py::choose", buffer=1, evaluations=20, output="crash.toml")
    assert "AssertionError" in found.error and 9000 <= len(found.sequence) < 9020
    assert grbm_sim.run("crash.toml").error == found.error


@pytest.mark.parametrize(
    ("arguments", "cure"),
    [(("-k", 5), "at least 6 colors"), (("-b", 500), "limit"), (("-b", 150), "Lower k, b")],
)
def test_what_is_out_of_reach_is_refused(arguments, cure):
    result = cli("hunt", "--periodic", *arguments)
    assert (result.exit_code, cure in result.stderr) == (2, True)
