"""Messages that tell a user what to do next."""

import copy
import pickle
from pathlib import Path

import pytest

import grbm_sim
from tests.helpers import cli, cli_json

TEXTBOOK = "(7 0 1 2 0 3 0 4 2 3 0 3 2 1 2 0 1 7 0 1)"
LRU = ("-k", 3, "-b", 0, "--policy", "oldest-first")


@pytest.mark.parametrize(
    "command",
    [
        ("run", TEXTBOOK, "--expect", "ratio > 1"),
        ("compare", TEXTBOOK),
        ("sweep", TEXTBOOK, "--time-limit", 1, "--workers", 0),
        ("hunt", "--evaluations", 5, "--workers", 0),
        ("shrink", TEXTBOOK, "--while", "ratio > 1"),
        ("play", TEXTBOOK),
        ("ratio", "--colors", 4),
    ],
)
def test_an_optimum_of_paging_says_what_textbooks_count(command):
    assert "Textbook paging is --block-cost 2" in cli(*command, *LRU, input="").output
    assert "Textbook" not in cli(*command, *LRU, "--block-cost", 2, input="").output


def test_a_sweep_names_the_expectation_and_can_drop_it():
    sweep = ("sweep", "paging-cycle", "--vary", "servers=2,4", "--workers", 0)
    for _ in ("run", "resumed"):
        failed = cli(*sweep, "-o", "rows.csv")
        assert failed.exit_code == 1
        assert "with k=2: the expectation ratio > 4.8 failed: ratio is 1.996" in failed.stderr
        assert "--no-expect" in failed.stderr
    assert cli(*sweep, "--no-expect").exit_code == 0


def test_a_sweeps_heading_has_every_setting_that_is_no_axis():
    printed = cli("sweep", "paging-cycle:items=400", "--workers", 0).stdout
    assert "(k=1, b=8, block cost 1, policy ers, seed 0)" in printed
    timed = cli("sweep", "a*9", "--vary", "b=1,2", "--seeds", 2, "--move-time", 3, "--workers", 0)
    assert "(k=1, block cost 1, policy ers, move_time=3.0)" in timed.stdout


def test_k_and_b_are_axes():
    rows = cli_json("sweep", "a*9", "--vary", "k=2,4", "--workers", 0)["rows"]
    assert [row["servers"] for row in rows] == [2, 4]
    assert grbm_sim.sweep("a*9", {"b": [1, 2]}, workers=0).rows.columns["buffer"] == [1, 2]
    assert "twice" in cli("sweep", "a*9", "--vary", "k=2", "--vary", "servers=4").stderr


@pytest.mark.parametrize(("policy", "is_idle"), [("most-common", True), ("random-choice", False)])
def test_a_fork_says_if_its_seed_changed_nothing(policy, is_idle):
    grbm_sim.run("zipf", policy=policy, log="run.jsonl")
    told = cli("fork", "run.jsonl", "--at", 100, "--seed", 1).stderr
    assert ("the seed changed nothing" in told) == is_idle


@pytest.mark.parametrize(("word", "kind"), [("tick", "dual_tick"), ("request", "explicit_request")])
def test_a_word_of_an_events_kind_sets_a_breakpoint(tour_log, word, kind):
    short, full = (cli("debug", tour_log, "-c", f"break {k}; continue") for k in (word, kind))
    assert short.exit_code == 0 and short.stdout == full.stdout.replace(
        f"break {kind}", f"break {word}"
    )


@pytest.mark.parametrize(
    ("arguments", "meant"),
    [
        (("tour", "--policy", "age.py:total_age"), "age.py::total_age."),
        (("tour", "--policy", "age.py:Age:patience=3"), "age.py::Age:patience=3."),
        (("tour", "--policy", "age.py"), "age.py::NAME."),
        (("tour", "--policy", "guarded:members=[age.py:mine]"), "age.py::mine."),
        (("orders.py:orders",), "orders.py::orders."),
    ],
)
def test_a_reference_without_the_double_colon_gets_a_hint(arguments, meant):
    assert f"Write {meant}" in cli("run", *arguments).stderr


def test_colors_without_brackets_get_the_hint_and_no_list_of_names():
    told = cli("run", "a b a c").stderr
    assert '"(a b a)"' in told and "zipf" not in told


def test_python_is_told_of_force_in_its_own_spelling():
    Path("taken.csv").write_text("mine")
    for write in (
        lambda: grbm_sim.run("tour", log="taken.csv"),
        lambda: grbm_sim.sweep("tour", output="taken.csv"),
    ):
        with pytest.raises(grbm_sim.GrbmError, match="force=True"):
            write()


@pytest.mark.parametrize("duplicate", [pickle.dumps, copy.deepcopy])
def test_a_paused_simulation_points_to_fork(duplicate):
    simulation = grbm_sim.Simulation("tour")
    simulation.step(3)
    with pytest.raises(TypeError, match=r"grbm_sim\.fork"):
        duplicate(simulation)
