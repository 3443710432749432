"""Comparing policies on several sources, and varying a parameter beside a baseline."""

import functools
import math
import statistics
from pathlib import Path

import pytest

import grbm_sim
from tests.helpers import cli, cli_json

SOURCE = "zipf:items=200,colors=8"
POLICIES = ("--policy", "oldest-first", "--policy", "most-common", "-b", 4, "--time-limit", 0)
T_OF_2 = 4.302653  # the 97.5% quantile of Student's t with 2 degrees of freedom, from a table
RULE = """
def rule(view, decay=0.0):
    return max(view.buffer, key=lambda c: view.buffer[c] - decay * view.arrivals(c)[0])
"""


def rule(view, decay=0.0):
    return max(view.buffer, key=lambda c: view.buffer[c] - decay * view.arrivals(c)[0])


class InClass(grbm_sim.Rule):
    def __init__(self, decay=0.0):
        self.choose = functools.partial(rule, decay=decay)


@pytest.fixture
def days():
    Path("data").mkdir()
    files = [f"data/day{number}.txt" for number in range(3)]
    for number, file in enumerate(files):
        grbm_sim.generate(f"zipf:items={100 * 3**number},colors=8", file, seed=number)
    return files


def test_each_source_is_one_input(days):
    found = cli_json("compare", "--each", *days, *POLICIES)
    mine, baseline = found["rows"]
    for row in (mine, baseline):
        costs = [grbm_sim.run(day, buffer=4, policy=row["policy"]).cost for day in days]
        assert row["costs"] == costs
    assert (found["inputs"], found["sources"]) == (3, ["day0.txt", "day1.txt", "day2.txt"])

    pairs = list(zip(mine["costs"], baseline["costs"], strict=True))
    for figure, values, undo in (
        ("difference", [cost - other for cost, other in pairs], float),
        ("relative", [math.log(cost / other) for cost, other in pairs], math.exp),
    ):
        mean = statistics.fmean(values)
        margin = T_OF_2 * statistics.stdev(values) / math.sqrt(3)
        reported = [mine[figure + end] for end in ("_low", "", "_high")]
        assert reported == pytest.approx([undo(mean + m) for m in (-margin, 0, margin)], rel=1e-4)


def test_the_tables_and_the_figure_have_each_day(days):
    printed = cli("compare", "--each", *days, *POLICIES, "--plot", "days.html").stdout
    mine, baseline = cli_json("compare", "--each", *days, *POLICIES)["rows"]
    line = ["day2.txt", f"{mine['costs'][2]:.1f}", f"{baseline['costs'][2]:.1f}"]
    assert line in [row.split() for row in printed.splitlines()]
    assert f"{mine['relative_low']:.3f} to {mine['relative_high']:.3f}" in printed
    assert f"<td>day2.txt</td><td>{mine['costs'][2]:g}</td>" in Path("days.html").read_text()


def test_each_takes_sources_of_any_kind():
    sources = [list("abab"), "(a b c)*4", SOURCE]
    (row,) = grbm_sim.compare(sources, ["most-common"], each=True, buffer=1, time_limit=0).rows
    assert row["costs"] == [grbm_sim.run(s, policy="most-common", buffer=1).cost for s in sources]


def test_files_are_joined_without_each_and_a_line_says_so(days):
    printed = cli("compare", *days, *POLICIES).stdout
    assert "1,300 items" in printed and "With --each" in printed
    assert "--each" not in cli("compare", days[0], *POLICIES).stdout


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["data/day0.txt"], "two or more"),
        (["data/day0.txt", "data/../data/day0.txt"], "twice"),
        (["zipf", "uniform", "--inputs", 3], "Give only one"),
        (["tour", "paging"], "share one model"),
        (["data/day0.txt", "data/nosuch.txt"], "no such file"),
    ],
)
def test_bad_sources_are_refused(days, arguments, cause):
    result = cli("compare", "--each", *arguments, "--time-limit", 0)
    assert result.exit_code == 2 and cause in result.stderr


def test_a_sweep_over_sources_is_not_headed_by_one(days):
    vary = ("--vary", f"source={','.join(days)}", "--workers", 0)
    assert cli("sweep", days[0], *vary, "--policy", "most-common").stdout.startswith("3 sources: ")


def gaps(decay, against):
    def cost(policy, seed):
        return grbm_sim.run(SOURCE, policy=policy, seed=seed).cost

    tuned = functools.partial(rule, decay=decay)
    return statistics.fmean(cost(tuned, seed) - cost(against, seed) for seed in range(4))


@pytest.mark.parametrize("policy", ["m.py::rule", rule, InClass, functools.partial(rule, decay=9)])
def test_a_parameter_is_varied_beside_a_baseline_that_lacks_it(policy):
    Path("m.py").write_text(RULE)
    axes = {"policy": ["oldest-first", policy], "policy.decay": [0.1, 0.5]}
    swept = grbm_sim.sweep(SOURCE, axes, seeds=4, workers=0).require()
    means = swept.means()
    assert (len(swept.rows), means.columns["policy.decay"]) == (12, [None, 0.1, 0.5])
    assert means.columns["difference"] == [0, gaps(0.1, "oldest-first"), gaps(0.5, "oldest-first")]
    assert None not in means.columns["difference_low"]
    baseline, _ = swept.chart().series().values()
    assert [(point.x, point.y) for point in baseline] == [(x, means[0]["cost"]) for x in (0.1, 0.5)]


def test_without_another_policy_the_first_value_is_the_baseline():
    Path("m.py").write_text(RULE)
    arguments = ("sweep", SOURCE, "--policy", "m.py::rule", "--vary", "policy.decay=0.1,0.5")
    arguments += ("--seeds", 4, "--workers", 0, "-o", "rows.csv")
    heading, _, _, line, _, _ = cli(*arguments).stdout.partition("Cost less ")[2].splitlines()
    assert heading == "that of m.py::rule, decay=0.1, under the same seeds:"
    assert line.split()[1:3] == ["0.5", f"{gaps(0.5, functools.partial(rule, decay=0.1)):+.2f}"]
    assert cli_json(*arguments)["resumed"] == 8


def test_policies_that_share_a_parameter_are_paired_at_each_value():
    axes = {"policy": ["oldest-first", "most-common"], "policy.evict": ["lru", "lfu"]}
    means = grbm_sim.sweep(SOURCE, axes, servers=3, seeds=3, workers=0).means()
    costs = means.columns["cost"]
    expected = [0, 0, costs[2] - costs[0], costs[3] - costs[1]]
    assert means.columns["difference"] == pytest.approx(expected)


def test_a_parameter_that_cannot_be_varied_is_refused():
    with pytest.raises(grbm_sim.InputError, match=r"no parameter 'decai'\. Did you mean 'decay'"):
        grbm_sim.sweep(SOURCE, {"policy": ["ers", rule], "policy.decai": [1]})
    with pytest.raises(grbm_sim.InputError, match="Give its class"):
        grbm_sim.sweep(SOURCE, {"policy.decay": [1]}, policy=InClass(decay=2))
