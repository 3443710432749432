"""The gap in Fact 19, which overlooks colors that have had all D requests."""

import pytest

import grbm_sim
from grbm_sim.checks.volumes import VolumeChecks
from grbm_sim.policies.ers.policy import Ers
from tests.checks.faults import misbuilt
from tests.helpers import cli, cli_json


def only_failure(result):
    (statement,) = result.checks[0].failed
    assert statement.name == "Claim 18"
    return statement


def test_the_quick_scenario_says_that_its_constants_are_not_the_papers():
    described = {entry["name"]: entry["description"] for entry in grbm_sim.catalog()["scenarios"]}
    assert "not the paper's" in described["claim-18"]
    result = grbm_sim.run("claim-18")
    assert "Fact 19" in only_failure(result).known_gap
    assert result.ok


@pytest.mark.slow
def test_it_fails_by_a_few_percent_at_the_papers_constants():
    simulation = grbm_sim.Simulation("claim-18-long")
    result = simulation.finish()
    assert simulation.policy.constants(simulation.view.model) == Ers().constants(
        simulation.view.model
    )
    statement = only_failure(result)
    assert (statement.value, statement.bound) == pytest.approx((3329.92, 3210.89), abs=0.005)
    assert "Fact 19" in statement.known_gap
    assert result.ok


def test_a_users_run_that_meets_the_gap_is_told_so():
    grbm_sim.generate("claim-18", "items.txt")
    command = ["run", "items.txt", "-k", 4, "-b", 0, "--check", "--no-log"]
    command += ["--policy", "ers:gamma=1,volume=8000,epsilon=1"]
    result = cli(*command)
    assert result.exit_code == 1
    for shown in (result.stdout, result.stderr):
        assert "known gap" in shown and "no evidence against Theorem 12" in " ".join(shown.split())
    statements = cli_json(*command, status=1)["checks"][0]["statements"]
    assert [s["name"] for s in statements if s["known_gap"]] == ["Claim 18"]


def test_a_failure_with_another_cause_is_not_put_down_to_the_gap(monkeypatch):
    misbuilt(monkeypatch, volume=300.0)
    options = {"servers": 4, "buffer": 1, "policy": "ers:gamma=7,volume=1", "check": True}
    failed = grbm_sim.run("uniform:items=600,colors=5", **options).checks[0].failed
    assert [s.known_gap for s in failed if s.name == "Claim 18"] == [None]


def test_the_gap_does_not_hide_a_later_failure():
    simulation = grbm_sim.Simulation("claim-18")
    simulation.finish()
    (checks,) = [w for w in simulation._checkers[0]._paper._watchers if type(w) is VolumeChecks]
    checks._volume_cost = 2.0
    checks._check_claim_18(bound=1.0, step=5000)
    assert (checks._claim_18.known_gap, checks._claim_18.failed_at_step) == (None, 5000)
