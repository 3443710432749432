"""The exact ticks are the limit of the paper's fixed steps."""

from collections import Counter

import pytest

import grbm_sim
from grbm_sim.model.precision import ALPHA_PER_UNIT
from tests.helpers import ROOT, events_of
from tests.policies.ers.base import base_procedure, random_colors, ticks
from tests.policies.ers.literal import Procedure1

CASES = {
    "large jumps": ({"b": 6, "epsilon": 0.4, "beta": 40, "jump": 0.05}, 40, 5, {"jump"}),
    "growth and cuts": (
        {"b": 10, "epsilon": 0.37, "beta": 10, "jump": 0.013},
        32,
        3,
        {"jump", "tight", "takeover", "cut"},
    ),
    "met fractionally": ({"b": 10, "epsilon": 0.03, "beta": 3, "jump": 0.043}, 24, 6, {"cut"}),
}


@pytest.mark.parametrize("name", CASES)
def test_fixed_steps_converge_to_the_exact_ticks(name):
    parameters, items, colors, must_happen = CASES[name]
    sequence, exact, reasons = (
        random_colors(1, items, colors),
        base_procedure(**parameters),
        Counter(),
    )
    for step, color in enumerate(sequence, 1):
        exact.add(color, step)
        reasons.update(change.reason for _, change in ticks(exact))
    assert must_happen <= reasons.keys()

    errors = []
    for d_alpha in (1e-2, 1e-3, 1e-4):
        literal = Procedure1(**parameters, d_alpha=d_alpha)
        for color in sequence:
            literal.arrive(color)
            literal.restore_constraint()
        alpha_error = abs(literal.alpha / (exact.alpha * ALPHA_PER_UNIT) - 1)
        errors.append(max(alpha_error, abs(literal.y / exact.total_y() - 1)))
    assert errors[2] < 2e-3
    assert errors[2] <= errors[0] / 10 + 1e-9
    assert {c: len(items) for c, items in literal.live.items() if items} == {
        color: window.count for color, window in exact.windows.items() if window.count
    }
    assert (literal.satisfied_steps > 0) == (name == "met fractionally")


def against_the_paper(jump):
    """Return α and y with a dual constraint for every step, over those of `ers`."""
    parameters = {"b": 10, "epsilon": 0.4, "beta": 10, "jump": jump}
    exact, paper = (
        base_procedure(**parameters),
        Procedure1(**parameters, d_alpha=1e-3, every_step=True),
    )
    for step, color in enumerate(random_colors(18, 24, 2), 1):
        exact.add(color, step)
        list(ticks(exact))
        paper.arrive(color)
        paper.restore_constraint()
    return paper.alpha / (exact.alpha * ALPHA_PER_UNIT), paper.y / exact.total_y()


def test_one_constraint_for_each_item_is_a_deviation_and_the_manual_gives_its_size():
    alpha, y = against_the_paper(jump=0.06)
    page = ROOT / "docs" / "background" / "corrections.md"
    manual = " ".join(page.read_text(encoding="utf-8").split())
    assert f"α {1 - alpha:.0%} lower and y {1 - y:.0%} lower" in manual


def test_it_is_no_deviation_when_a_jump_ends_all_lives():
    assert against_the_paper(jump=0.1) == pytest.approx((1, 1), rel=0.01)


def test_a_whole_run_agrees_with_the_fixed_steps():
    """The literal procedure is told of the run's requests and moves, and must find its α and y."""
    events, result = events_of(
        random_colors(3, 60, 8), servers=1, buffer=12, policy="ers:gamma=3,volume=1000,jump=0.007"
    )
    literal = Procedure1(12, 1 / 3.584962500721156, 40, 0.007, 1e-4)
    for event in events:
        if event.event in ("arrival", "end_of_input"):
            literal.restore_constraint()
        if event.event == "arrival":
            literal.arrive(event.color)
        elif event.event == "explicit_request":
            literal.clear(event.color)
    assert result.stats["y"] > 0.05
    assert literal.alpha == pytest.approx(result.stats["alpha"], rel=2e-3)
    assert literal.y == pytest.approx(result.stats["y"], rel=5e-3)


def test_the_constraint_is_met_fractionally_with_thousands_of_colors():
    events, result = events_of(
        grbm_sim.uniform(items=5200, colors=3000),
        buffer=4000,
        policy="ers:epsilon=0.005",
        check=True,
    )
    ticks = [event for event in events if event.event == "dual_tick"]
    assert sum(tick["reason"] == "satisfied" for tick in ticks) > 50
    assert max(tick["live"] for tick in ticks) > 4020
    assert result.stats["rescues"] == 0
    assert result.checks[0].failed == []


def test_a_rescue_is_logged_and_counted_outside_the_proof():
    """At β = 1, μ1 alone only meets the constraint on average."""
    policy = "ers:beta=1,epsilon=0.02,jump=0.3,rounding=simple"
    result = grbm_sim.run(grbm_sim.uniform(2000, 10**6), buffer=150, policy=policy, log="r.jsonl")
    assert result.stats["rescues"] == grbm_sim.replay("r.jsonl").blocks_by_reason["rescue"] > 0
