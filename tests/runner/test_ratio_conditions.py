"""Conditions on `ratio` and `optimum` where exact search cannot go."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import grbm_sim
from grbm_sim.model.problem import Model
from grbm_sim.offline.solver import exact_cost
from tests.helpers import cli, sequences

TRAP = {"source": "against-oldest-first", "policy": "oldest-first", "buffer": 256}


def judged(condition, source, **options):
    return grbm_sim.run(source, expect=condition, **options).expectations[0]


def test_a_schedule_proves_a_large_ratio_with_no_time_to_search():
    found = judged("ratio > 8", **TRAP, time_limit=0)
    assert (found.holds, found.decided, found.values) == (True, True, {"ratio": None})
    low, high = found.ranges["ratio"]
    assert 8 < low <= 272 / 29 < high


def test_a_lower_bound_refutes_one():
    found = judged("ratio > 20", **TRAP, time_limit=0)
    assert (found.holds, found.decided) == (False, True)


@pytest.mark.parametrize("condition", ["ratio < 10", "optimum == 25", "not optimum == 25"])
def test_what_the_bracket_leaves_open_is_not_claimed(condition):
    """Both ends of the bracket, 18 and 29, agree on the last two."""
    found = judged(condition, **TRAP, time_limit=0)
    assert (found.holds, found.decided) == (False, False)


def test_the_command_gives_the_bracket_and_the_cure():
    trap = ("against-oldest-first", "-b", 256, "--policy", "oldest-first", "--no-log")
    result = cli("run", *trap, "--expect", "optimum > 25", "--time-limit", 0)
    assert result.exit_code == 1 and "UNDECIDED" in result.stdout
    assert "18 to 29" in result.stderr and "--time-limit" in result.stderr


def test_the_bracket_is_narrowed_when_the_answer_needs_it():
    found = judged("optimum == 15", **TRAP | {"buffer": 64}, time_limit=100)
    assert (found.holds, found.values) == (True, {"optimum": 15})


def test_a_condition_knows_the_size_of_its_run():
    assert judged("ratio > sqrt(b) / 2 and k == 1", **TRAP, time_limit=0).holds


@settings(max_examples=60)
@given(sequences(bursts=20), st.integers(0, 2), st.integers(0, 4), st.integers(1, 2), st.data())
def test_a_verdict_is_that_of_the_true_optimum(colors, servers, buffer, block_cost, data):
    optimum = exact_cost(colors, Model(servers, buffer, block_cost))
    guess = optimum + data.draw(st.integers(-2, 2))
    model = {"servers": servers, "buffer": buffer, "block_cost": block_cost, "time_limit": 0}
    for relation, truth in (("<=", optimum <= guess), ("==", optimum == guess)):
        found = judged(f"optimum {relation} {guess}", colors, policy="oldest-first", **model)
        assert found.holds == (truth and found.decided)
        low, high = found.ranges.get("optimum", [found.values["optimum"]] * 2)
        assert low <= optimum <= high


def test_shrink_keeps_only_what_is_proven(monkeypatch):
    monkeypatch.setattr("grbm_sim.search.shrinking.passes._SECONDS_IN_ALL", 0)
    monkeypatch.setattr("grbm_sim.search.shrinking.passes._SMALL", 0)
    options = {"policy": "oldest-first", "buffer": 25}
    found = grbm_sim.shrink("against-oldest-first", "ratio > 2.5", **options)
    assert len(found.sequence) < found.original_length
    assert found.cost / grbm_sim.optimum(found.sequence, **options).upper > 2.5
    assert not found.minimal and "passed over" in found.warnings[0]


def test_shrink_does_not_start_from_an_open_question():
    with pytest.raises(grbm_sim.InputError, match=r"could not be decided.*18 to 29"):
        grbm_sim.shrink(condition="optimum > 25", **TRAP, time_limit=0)


@pytest.mark.parametrize("limit", [{}, {"max_wait_steps": 1}, {"due_after": 1}, {"max_wait": 1}])
def test_a_ratio_under_a_waiting_limit_comes_with_a_warning(limit):
    options = {"rate": 1, "policy": "oldest-first", "buffer": 2, **limit}
    for result in (
        grbm_sim.run("(a b)*9", expect="ratio >= 1", **options),
        grbm_sim.shrink("(a b)*9", "ratio >= 1", **options),
    ):
        assert any("ignores waiting limits" in text for text in result.warnings) == bool(limit)
