"""`hunt --score` and `shrink --while` with a user's own function."""

import random
from pathlib import Path

import pytest

import grbm_sim
from tests.helpers import cli, cli_json

BELADY = """\
def misses(items, size):
    cache, count = [], 0
    for item in items:
        if item not in cache:
            cache, count = [*cache, item][-size:], count + 1
    return count

def gap(items):
    return misses(items, 4) - misses(items, 3)

def anomaly(items):
    return gap(items) > 0
"""


def test_beladys_anomaly_is_found_and_shrunk():
    Path("belady.py").write_text(BELADY)
    search = ("--length", 20, "--colors", 5, "--evaluations", 9000, "--workers", 1)
    found = cli_json("hunt", "--score", "belady.py::gap", *search, "-o", "found.toml")
    small = cli_json("shrink", "found.toml", "--while", "belady.py::anomaly")
    fifo = {"policy": "oldest-first:evict=fifo", "buffer": 0}
    for sequence, least in ((found["sequence"], found["score"]), (small["sequence"], 1)):
        three, four = (grbm_sim.run(sequence, servers=k, **fifo).cost for k in (3, 4))
        assert four - three >= least >= 1
    assert small["minimal"] and len(small["sequence"]) < 20
    assert "say what must go on holding" in cli("shrink", "found.toml").stderr


def test_a_negative_score_is_climbed():
    found = grbm_sim.hunt(
        score=lambda items: -1 - sum(a != b for a, b in zip(items, "abcabbaccb", strict=True)),
        length=10,
        colors=3,
        evaluations=6000,
        workers=0,
    )
    assert ("".join(found.sequence), found.score) == ("abcabbaccb", -1)


def test_a_function_shrinks_to_the_exact_minimum_and_may_change_its_list():
    def has_a_gap(items):
        first = items.pop(0)
        return len(items) > 2 and items[2] == first and first not in items[:2]

    found = grbm_sim.shrink("(x y z)*20", has_a_gap)
    assert (found.sequence, found.minimal, found.function) == (list("abba"), True, "has_a_gap")


def test_a_function_gets_the_times_if_it_needs_them():
    found = grbm_sim.shrink("(a b)*9", lambda items: items[-1].time - items[0].time > 3, rate=1)
    assert found.times == [0, found.times[1]] and found.times[1] > 3


def test_a_failure_on_a_simpler_input_is_passed_over_and_told():
    found = grbm_sim.shrink("a*20", lambda items: items[4] == "a")
    assert len(found.sequence) == 5 and "IndexError" in found.warnings[0]


def test_a_function_that_does_not_repeat_itself_is_told():
    hunted = grbm_sim.hunt(score=lambda items: random.random(), evaluations=9, workers=0)
    shrunk = grbm_sim.shrink("a*9", lambda items: random.random() < 2)
    assert "does not repeat itself" in hunted.warnings[0]
    assert "does not repeat itself" in shrunk.warnings[0] and not shrunk.minimal


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        (("hunt", "--score", "q.py::nothing"), "must return a number, not None. The input was"),
        (("hunt", "--score", "q.py::fails"), "ZeroDivisionError: division by zero (q.py, line 2)"),
        (("hunt", "--score", "q.py:fails"), "Write q.py::fails"),
        (("hunt", "--score", "cost"), "is no function"),
        (("hunt", "--score", "q.py::fails", "--periodic"), "Leave out"),
        (("shrink", "tour", "--while", "q.py::nothing"), "does not hold at the start: it returned"),
        (("shrink", "tour", "--while", "q.py::fails"), "ZeroDivisionError"),
        (("shrink", "tour", "--while", "q.py::missing"), "has no 'missing'"),
        (("shrink", "tour", "--while", "q.py:fails"), "Write q.py::fails"),
        (("shrink", "tour", "--while", "q.py::fails", "--lower-model"), "cannot change"),
    ],
)
def test_a_bad_function_is_refused_with_its_cause(arguments, complaint):
    Path("q.py").write_text("def nothing(items): pass\ndef fails(items): return 1 / 0")
    result = cli(*arguments)
    assert (result.exit_code, complaint in result.stderr) == (2, True), result.stderr
