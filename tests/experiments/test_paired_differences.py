"""Differences between policies on the same inputs, and the names that policies are given."""

import statistics
from pathlib import Path

import pytest

import grbm_sim
from tests.helpers import cli, cli_json

SOURCE = "zipf:items=200,colors=8"
T_OF_9 = 2.262157  # the 97.5% quantile of Student's t with 9 degrees of freedom, from a table
QUICK = {"buffer": 4, "time_limit": 0}


def mine(view):
    return max(view.buffer, key=view.buffer.get)


def paired_by_hand(seeds):
    gaps = [
        grbm_sim.run(SOURCE, buffer=4, policy=mine, seed=seed).cost
        - grbm_sim.run(SOURCE, buffer=4, policy="oldest-first", seed=seed).cost
        for seed in seeds
    ]
    mean = statistics.fmean(gaps)
    margin = T_OF_9 * statistics.stdev(gaps) / 10**0.5
    return pytest.approx((mean, mean - margin, mean + margin), abs=1e-3)


def difference(rows, policy):
    (row,) = (row for row in rows if row["policy"] == policy)
    return row["difference"], row["difference_low"], row["difference_high"]


def test_compare_and_sweep_agree_with_a_separate_computation():
    compared = grbm_sim.compare(SOURCE, ["oldest-first", mine], inputs=10, seed=3, **QUICK)
    swept = grbm_sim.sweep(
        SOURCE, policy=["oldest-first", mine], buffer=4, seeds=10, seed=3, workers=0
    )
    assert difference(compared.rows, "mine") == paired_by_hand(range(3, 13))
    assert difference(swept.means(), "mine") == paired_by_hand(range(3, 13))
    assert difference(compared.rows, "oldest-first") == (0, 0, 0)


def test_a_sweep_pairs_within_each_setting():
    axes = {"buffer": [2, 4], "policy": ["oldest-first", mine]}
    means = grbm_sim.sweep(SOURCE, axes, seeds=10, workers=0).means()
    at_4 = [row for row in means if row["buffer"] == 4]
    assert difference(at_4, "mine") == paired_by_hand(range(10))


def test_a_random_policy_has_other_seeds_on_each_input():
    seen = []

    def spy(view, rng):
        if view.step == 5:
            seen.append(rng.random())
        return mine(view)

    found = grbm_sim.compare(SOURCE, [spy], inputs=3, seeds=2, **QUICK)
    assert found.rows[0]["runs"] == len(set(seen)) == 6


def test_the_verdict_is_said_in_words():
    policies = ["oldest-first", "most-common", "ers", "twin=oldest-first"]
    flags = [f"--policy={policy}" for policy in policies]
    for command in (("compare", "--inputs", 9, "--time-limit", 0), ("sweep", "--seeds", 9)):
        printed = cli(command[0], SOURCE, "-b", 4, *flags, *command[1:]).stdout
        lines = {line.split()[0]: line for line in printed.partition("Cost less")[2].splitlines()}
        assert "excludes 0: costs less" in lines["most-common"]
        assert "excludes 0: costs more" in lines["ers"]
        assert "includes 0" in lines["twin"]


@pytest.mark.parametrize("source", [("t.txt",), ("(a b c)*9",), ("t.txt", "--rate", 1)])
def test_a_fixed_input_has_no_interval(source):
    Path("t.txt").write_text("a\nb\nc\n" * 9)
    policies = ("-b", 2, "--policy", "oldest-first", "--policy", "random-choice")
    refused = cli("compare", *source, *policies, "--inputs", 5)
    assert refused.exit_code == 2 and "is a fixed input" in refused.stderr
    assert "one fixed input" in cli("compare", *source, *policies).stdout
    assert difference(cli_json("compare", *source, *policies)["rows"], "random-choice")[1] is None
    swept = cli("sweep", *source, *policies, "--seeds", 5, "--workers", 0).stdout
    assert "A fixed input gives no interval" in swept and "cludes 0" not in swept


def test_seeds_that_change_nothing_point_to_inputs():
    flags = ("--policy", "most-common", "--seeds", 10, "--time-limit", 0)
    assert "--inputs" in cli("compare", "paint-shop", *flags).stderr


@pytest.mark.parametrize(
    ("arguments", "names"),
    [
        ({"policy": mine}, ["mine"]),
        ({"policy": [mine, "ers"]}, ["mine", "ers"]),
        ({"policy": {"A": mine, "B": "ers"}}, ["A", "B"]),
        ({"policy": ["A b=ers", "ers:gamma=3"]}, ["A b", "ers:gamma=3"]),
    ],
)
def test_the_option_policy_takes_one_policy_or_several(arguments, names):
    compared = grbm_sim.compare(SOURCE, **arguments, **QUICK)
    swept = grbm_sim.sweep(SOURCE, **arguments, workers=0)
    assert (compared.baseline, sorted(compared.rows.columns["policy"])) == (names[0], sorted(names))
    assert swept.rows.columns["policy"] == names


def test_no_policy_is_dropped():
    both = grbm_sim.compare(SOURCE, ["ers"], policy=mine, **QUICK)
    assert both.rows.columns["policy"] == ["mine", "ers"]
    Path("far").mkdir()
    Path("far/m.py").write_text("def mine(view): return max(view.buffer)")
    Path("far/s.toml").write_text(f"policy = 'm.py::mine'\n[workload]\nsource = '{SOURCE}'")
    of_scenario = grbm_sim.compare("far/s.toml", **QUICK)
    assert (of_scenario.baseline, len(of_scenario.rows)) == ("m.py::mine", 7)


def test_a_name_stands_for_one_policy():
    with pytest.raises(grbm_sim.InputError, match="two policies are named 'ers'"):
        grbm_sim.compare(SOURCE, ["ers", "ers=guarded"])


def test_a_named_policy_in_a_file_resumes_until_its_code_changes():
    Path("m.py").write_text("def mine(view): return max(view.buffer)")
    options = {"policy": {"Mine": "m.py::mine"}, "workers": 0, "output": "rows.csv"}
    assert [grbm_sim.sweep(SOURCE, **options).resumed for _ in range(2)] == [0, 1]
    Path("m.py").write_text("def mine(view): return min(view.buffer)")
    with pytest.raises(grbm_sim.GrbmError, match="other settings, input or code"):
        grbm_sim.sweep(SOURCE, **options)
