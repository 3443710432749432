from pathlib import Path

import grbm_sim
from grbm_sim import Arrival
from tests.helpers import cli, cli_json

TIMED = ("zipf:items=200", "--rate", "0.5", "--policy", "oldest-first", "--max-wait", "7")


def test_times_stay_when_the_condition_needs_them():
    found = cli_json("shrink", *TIMED, "--while", "moves_by_reason.deadline > 0", "-o", "s.toml")
    assert (found["sequence"], found["service_times"]) == (["a", "a"], None)
    assert found["times"][0] == 0 and found["times"][1] > 7
    assert "format_version = 2" in Path("s.toml").read_text()
    assert cli_json("run", "s.toml", "--no-log")["moves_by_reason"] == {"deadline": 1}


def test_times_go_when_it_does_not():
    found = cli_json("shrink", *TIMED, "--while", "cost > 1")
    assert (found["sequence"], found["times"]) == (["a", "b"], None)


def test_service_times_and_the_times_of_single_colors_are_saved():
    items = [Arrival(color, time, time % 7) for time, color in enumerate(["red", "a b"] * 10)]
    options = {"parallel": True, "move_times": {"a b": 50}, "policy": "oldest-first"}
    found = grbm_sim.shrink(items, "response.max > 55", **options, output="s.toml")
    assert "a b" in found.sequence and found.service_times and found.times is None
    assert grbm_sim.run("s.toml").ok


def test_shrink_and_sweep_pass_on_a_traces_warnings():
    Path("t.csv").write_text("color,n\na,1\n,2\nb,3\n")
    for command in (("shrink", "--while", "cost > 0"), ("sweep", "--seeds", "2", "--workers", "0")):
        assert cli(*command, "t.csv", "--column", "color").stderr.count("skipped 1 row") == 1
