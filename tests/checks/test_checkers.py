"""Each checker trips on a fault planted in the algorithm, or in its events."""

import pytest

import grbm_sim
from grbm_sim.checks.checker import Checker
from grbm_sim.model.problem import Model
from grbm_sim.policies.ers.activity import Activity
from grbm_sim.policies.ers.phases import Phase
from grbm_sim.policies.ers.policy import Ers
from grbm_sim.policies.ers.rounding import Rounding
from grbm_sim.policies.ers.window import Window
from tests.checks.faults import MANY_COLORS, OPTIONS, SOURCE, failures, misbuilt
from tests.helpers import cli, events_of


def test_without_a_fault_all_is_tested_and_nothing_trips():
    statements = grbm_sim.run(SOURCE, **OPTIONS, check=True).checks[0].statements
    assert all(statement.tested and not statement.failures for statement in statements)


@pytest.mark.parametrize(
    ("wrong", "tripped"),
    [
        ({"volume": 1.0}, {"deactivation", "Cond. I"}),
        ({"volume": 60.0}, {"deactivation", "Claim 8, Cond. II", "Lemma 6"}),
        ({"request_items": 6}, {"inactive", "Lemma 5"}),
        ({"gamma": 30.0}, {"Claim 4"}),
    ],
)
def test_wrong_constants(monkeypatch, wrong, tripped):
    misbuilt(monkeypatch, **wrong)
    assert tripped <= failures()


@pytest.mark.parametrize(
    ("wrong", "tripped"),
    [
        ({}, set()),
        ({"beta": 10.0}, {"Definition 3", "growth of y", "Lemma 28"}),
        ({"beta": 100.0}, {"Definition 3", "growth of y"}),
        ({"jump": 1e-5}, {"Lemma 28", "growth of y"}),
    ],
)
def test_wrong_constants_in_the_base_procedure(monkeypatch, wrong, tripped):
    misbuilt(monkeypatch, **wrong)
    assert tripped == failures(**MANY_COLORS)


def test_jumps_that_are_too_large(monkeypatch):
    misbuilt(monkeypatch, jump=50.0)
    assert "Lemma 33" in failures()


def test_requests_that_come_too_late_widen_the_gap(monkeypatch):
    misbuilt(monkeypatch, gamma=50.0)
    assert "Cond. III" in failures(policy="ers:gamma=0.01,volume=3")


@pytest.mark.parametrize(
    ("owner", "name", "fault", "tripped"),
    [
        (Rounding, "take_asks", lambda _: [], {"live", "Lemma 26"}),
        (Activity, "is_owed_request", lambda *_: False, {"inactive"}),
        (Window, "rerank", None, {"Definition 3"}),
    ],
)
def test_broken_parts(monkeypatch, owner, name, fault, tripped):
    rerank = Window.rerank

    def drop_all(self, alpha, cap, _kept_from, shift):
        return rerank(self, alpha, cap, len(self.groups), shift)

    monkeypatch.setattr(owner, name, fault or drop_all)
    assert tripped <= failures(
        **{"policy": "ers:gamma=7,volume=3"} if owner is Activity else MANY_COLORS
    )


def test_a_server_from_a_color_that_is_not_free(monkeypatch):
    def busiest(phase):
        return next(bag for _, bag in sorted(phase._served_with.items(), reverse=True) if bag)

    monkeypatch.setattr(Phase, "free_colors", property(busiest))
    assert {"free color", "Observation 17"} <= failures()


def report_on(events, k, b, policy):
    model = Model(k, b)
    checker = Checker("planted", model, policy and policy.constants(model))
    for event in events:
        checker.observe(event)
    return {statement.name for statement in checker.report().failed}


def without_first(events, test):
    index = next(index for index, event in enumerate(events) if test(event))
    return events[:index] + events[index + 1 :]


@pytest.mark.parametrize(
    ("lost", "tripped"),
    [
        (lambda e: e.event == "round", "rounds"),
        (lambda e: e.event == "move" and e["reason"] == "mark", "scheduling"),
        (lambda e: e.event == "move" and e["reason"] == "drain", "service"),
    ],
)
def test_a_lost_event(lost, tripped):
    events, _ = events_of("tour")
    assert report_on(events, 2, 3, Ers(gamma=7, volume=1)) == set()
    assert tripped in report_on(without_first(events, lost), 2, 3, Ers(gamma=7, volume=1))


def test_the_rules_of_the_model():
    events, _ = events_of("(a b c d a b)", servers=2, buffer=1, policy="oldest-first")
    assert report_on(events, 2, 1, None) == set()
    assert report_on(events, 2, 0, None) == {"buffer"}
    moves = [event for event in events if event.event == "move"]
    moves[1].color = moves[0].color
    assert "servers" in report_on(events, 2, 1, None)


def test_a_statement_outside_the_proof_is_marked_and_does_not_fail_the_run():
    result = grbm_sim.run(
        SOURCE, buffer=12, policy="ers:gamma=3,volume=4,jump=1,epsilon=0.001", check=True
    )
    statements = {statement.name: statement for statement in result.checks[0].statements}
    assert "gamma" in statements["Cond. III"].outside_proof
    assert statements["Lemma 33"].failures > 0
    assert result.ok


def test_the_command_names_the_statement_and_the_step(monkeypatch):
    misbuilt(monkeypatch, volume=0.2)
    result = cli(
        "run", "(a b c)*30", "-b", 2, "--policy", "ers:gamma=7,volume=1", "--check", "--no-log"
    )
    assert result.exit_code == 1
    assert "Cond. I failed in step " in result.stderr


def test_the_ers_shadows_of_guarded_are_checked_too():
    result = grbm_sim.run(SOURCE, servers=2, policy="guarded:members=[ers-tuned]", check=True)
    assert [report.policy for report in result.checks] == [
        "guarded:members=[ers-tuned]",
        "shadow ers",
        "shadow ers-tuned",
    ]
    assert all(statement.tested for statement in result.checks[2].statements)
    assert result.ok
