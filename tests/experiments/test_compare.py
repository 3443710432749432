import statistics

import pandas as pd
import pytest

import grbm_sim
from grbm_sim.experiments.intervals import t_quantile
from tests.helpers import cli, cli_json


@pytest.mark.parametrize(
    ("freedom", "quantile"), [(1, 12.706), (4, 2.776), (30, 2.042), (9999, 1.960)]
)
def test_t_quantiles_match_the_tables(freedom, quantile):
    assert t_quantile(freedom) == pytest.approx(quantile, abs=1e-3)


def test_compare_runs_every_policy_on_the_same_input():
    colors = list(grbm_sim.zipf(150, 6).colors(seed=2))
    policies = ["random-choice", "oldest-first"]
    result = grbm_sim.compare("zipf:items=150,colors=6", policies, buffer=3, seed=2, time_limit=100)
    rows = {row["policy"]: row for row in result.rows}
    costs = [
        grbm_sim.run(colors, buffer=3, policy=policies[0], seed=seed).cost for seed in range(2, 7)
    ]
    random = rows["random-choice"]
    optimum = grbm_sim.optimum(colors, buffer=3, time_limit=100).upper
    assert (random["runs"], rows["oldest-first"]["runs"]) == (5, 1)
    assert random["cost"] == statistics.fmean(costs)
    assert random["cost_high"] - random["cost"] == pytest.approx(
        2.776 * statistics.stdev(costs) / 5**0.5, 1e-3
    )
    assert random["ratio_low"] == random["ratio_high"] == random["cost"] / optimum


def test_the_ratio_is_a_range_when_the_optimum_is():
    result = cli_json(
        "compare", "zipf:items=5000", "-b", 16, "--time-limit", 0, "--seeds", 1, "--workers", 0
    )
    assert len(result["rows"]) == 6 and not result["exact"]
    assert all(1 <= row["ratio_low"] < row["ratio_high"] for row in result["rows"])


def test_results_go_into_pandas_and_notebooks():
    result = grbm_sim.compare(["<b>", "x"], ["ers", lambda view: "<b>"], time_limit=1)
    assert (
        list(pd.DataFrame(result.rows)["cost"])
        == list(pd.DataFrame(result.rows.columns)["cost"])
        == [2, 2]
    )
    assert "<td>&lt;lambda&gt;</td>" in result._repr_html_()
    assert "<td>waiting.steps.mean</td>" in grbm_sim.run("tour")._repr_html_()


def test_compare_prints_a_table():
    assert "ers-tuned" in cli("compare", "tour").stdout
