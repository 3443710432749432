"""Files of every released format must open, whole, in every later version. Never rewrite them."""

import shutil
from pathlib import Path

import pytest

import grbm_sim

V1 = Path(__file__).parent / "v1"
V2 = V1.with_name("v2")
V3 = V1.with_name("v3")
FIRST = V1.with_name("6650d36")
FOURTH = V1.with_name("0b9690a")  # the last release in which `guarded` had one guard
SECOND = V1.with_name("ba23a27")  # files of that release whose runs have since been corrected


@pytest.mark.parametrize(
    ("name", "items", "cost", "fingerprint"),
    [("tour.jsonl", 48, 18, "12863fca2a67adeb"), ("fork.jsonl.gz", 1100, 144, "b10ff38c2a6ed136")],
)
def test_logs_of_version_1(name, items, cost, fingerprint):
    replayed = grbm_sim.replay(V1 / name)
    assert (replayed.items, replayed.cost, replayed.fingerprint) == (items, cost, fingerprint)
    assert replayed.complete


def test_a_log_of_version_1_reruns():
    assert grbm_sim.replay(V1 / "tour.jsonl", rerun=True).ok


def test_a_scenario_of_version_1():
    result = grbm_sim.run(V1 / "scenario.toml")
    assert (result.items, result.ok, len(result.expectations)) == (8, True, 2)


@pytest.mark.parametrize("name", ["sweep.csv", "sweep.jsonl"])
def test_a_sweep_of_version_1_resumes(name):
    shutil.copy(V1 / name, name)
    result = grbm_sim.sweep(V1 / "scenario.toml", output=name, workers=0)
    assert result.resumed == len(result.rows) == 4


@pytest.mark.parametrize("name", ["parallel.jsonl.gz", "block-device.jsonl.gz"])
def test_logs_of_version_2_rerun(name):
    replayed = grbm_sim.replay(V2 / name, rerun=True)
    assert replayed.ok and replayed.complete


def test_a_scenario_of_version_2_gives_its_log():
    assert (
        grbm_sim.run(V2 / "scenario.toml").figures()
        == grbm_sim.replay(V2 / "parallel.jsonl.gz").figures()
    )


def test_a_sweep_of_parallel_servers_resumes():
    shutil.copy(V2 / "sweep.csv", "sweep.csv")
    assert grbm_sim.sweep(V2 / "scenario.toml", output="sweep.csv", workers=0).resumed == 2


@pytest.mark.parametrize(
    ("name", "policy"),
    [
        ("split-instant", None),
        ("guarded", None),
        ("tied-queues", None),
        ("drain", f"{Path(__file__).parents[1] / 'engine/inputs/priority_rule.py'}::Priority"),
        ("late-start", f"{SECOND / 'prepared.py'}::Prepared"),
    ],
    ids=lambda value: str(value)[-20:],
)
def test_logs_of_the_second_release_rerun_though_today_their_runs_go_otherwise(name, policy):
    log = SECOND / f"{name}.jsonl.xz"
    replayed = grbm_sim.replay(log, rerun=True, policy=policy)
    assert replayed.ok and replayed.complete
    today = grbm_sim.run(log, policy=policy or replayed.policy, log="t.jsonl")
    assert grbm_sim.schedule(today.log) != grbm_sim.schedule(log)
    grbm_sim.fork(log, replayed.items - 1, policy="most-common", output="f.jsonl")
    assert grbm_sim.replay("f.jsonl", rerun=True).ok


def test_a_fork_that_the_second_release_made_of_a_log_of_the_first_reruns():
    assert grbm_sim.replay(SECOND / "fork-of-first.jsonl.xz", rerun=True).ok


def swept_again(name, source, vary=None, **options):
    shutil.copy(SECOND / name, name)
    return grbm_sim.sweep(source, vary, output=name, workers=0, **options)


def test_rows_whose_verdict_was_wrong_run_again_once_and_a_warning_says_so():
    sweep = ("uniform:items=300,colors=20", {"policy": ["oldest-first"], "buffer": [8, 300]})
    options = {"rate": 1.0, "service_time": 1.2}
    result = swept_again("overload.csv", *sweep, **options)
    assert (result.resumed, result.rows.columns["overloaded"]) == (1, [True, True])
    assert "1 changed, in overloaded" in result.warnings[0]
    assert Path("overload.old1.csv").read_bytes() == (SECOND / "overload.csv").read_bytes()
    again = grbm_sim.sweep(*sweep, output="overload.csv", workers=0, **options)
    assert (again.resumed, again.warnings) == (2, result.warnings[1:])


def test_a_sweep_of_gpu_swap_from_when_it_had_max_wait_goes_on_as_the_refusal_says():
    with pytest.raises(grbm_sim.GrbmError, match="--vary max_wait"):
        swept_again("gpu-swap.csv", "gpu-swap", {"policy": ["oldest-first"]})
    assert Path("gpu-swap.csv").read_bytes() == (SECOND / "gpu-swap.csv").read_bytes()
    vary = {"policy": ["oldest-first"], "max_wait": [480]}
    result = swept_again("gpu-swap.csv", "gpu-swap", vary)
    assert (result.resumed, result.rows.columns["cost"]) == (1, [695])


def test_rows_whose_ratio_ignored_a_limit_run_again():
    options = {"max_wait_steps": 0, "time_limit": 1.0}
    result = swept_again("limited.csv", "uniform:items=50", {"policy": ["guarded"]}, **options)
    assert result.resumed == 0
    assert "ratio_low" in result.warnings[0]


def test_rows_that_were_right_resume_and_gain_their_moving_time():
    vary = {"policy": ["oldest-first"], "buffer": [1, 2]}
    result = swept_again("serial.jsonl", "uniform:items=50", vary, move_time=2.0)
    assert (result.resumed, result.warnings) == (2, [])
    assert all(row["moving_time"] == 2 * row["moves"] for row in result.rows)


def test_files_of_version_3():
    replayed = grbm_sim.replay(V3 / "due.jsonl", rerun=True)
    assert replayed.ok
    assert grbm_sim.run(V3 / "scenario.toml").figures() == replayed.figures()
    assert grbm_sim.replay(
        V3 / "start.jsonl", rerun=True, policy=f"{SECOND / 'prepared.py'}::Prepared"
    ).ok
    assert grbm_sim.run(V3 / "sized.toml").items == 18
    shutil.copy(V3 / "sweep.csv", "sweep.csv")
    result = grbm_sim.sweep(V3 / "scenario.toml", output="sweep.csv", workers=0)
    assert (result.resumed, Path("sweep.old1.csv").exists()) == (2, False)


def test_a_scenario_of_version_4_has_a_rival():
    (expectation,) = grbm_sim.run(V1.with_name("v4") / "scenario.toml").require().expectations
    assert expectation.values == {"cost": 14, "against_cost": 6}


@pytest.mark.parametrize(
    "log",
    [
        *(FIRST / f"{name}.jsonl.xz" for name in ("guarded", "paging", "nested")),
        *sorted(FOURTH.glob("*.jsonl.xz")),
    ],
    ids=lambda log: f"{log.parent.name}/{log.name}",
)
def test_released_logs_of_guarded_rerun_and_fork_as_it_was_then(log):
    replayed = grbm_sim.replay(log, rerun=True)
    assert replayed.ok
    assert grbm_sim.replay(log, rerun=True, policy=replayed.policy).ok
    assert grbm_sim.fork(log, 100, output="f.jsonl").fingerprint == replayed.fingerprint
    assert grbm_sim.replay("f.jsonl", rerun=True).ok
    assert grbm_sim.run(log, policy=replayed.policy).fingerprint != replayed.fingerprint


def test_a_policy_that_takes_over_a_parallel_run_of_revision_3_is_todays():
    forked = grbm_sim.fork(FOURTH / "limits.jsonl.xz", 100, policy="guarded", output="f.jsonl")
    assert "second_guard_operations" in forked.stats
    assert grbm_sim.replay("f.jsonl", rerun=True).ok


def test_a_released_log_names_a_users_member_without_its_parameters():
    policy = f"guarded:members=[{FOURTH / 'weighted.py'}::Weighted:w=2]"
    log = FOURTH / "own-member.jsonl.gz"
    assert grbm_sim.replay(log, rerun=True, policy=policy).ok
    assert "Weighted:w=2" in grbm_sim.run(log, policy=policy).stats["shadow_costs"]


def test_rows_of_guarded_from_before_its_second_guard_run_again_once():
    shutil.copy(FOURTH / "sweep.csv", "sweep.csv")
    policies = ["guarded", "guarded:half_life=50", "guarded:members=[most-common;least-recent]"]
    sweep = ("zipf:items=300,colors=12", {"policy": [*policies, "most-common"]})
    result = grbm_sim.sweep(*sweep, buffer=4, output="sweep.csv", workers=0)
    assert "3 rows from an earlier grbm-sim ran again" in result.warnings[0]
    assert "1 changed, in cost" in result.warnings[0]
    assert list(result.rows) == list(grbm_sim.sweep(*sweep, buffer=4, workers=0).rows)
    assert Path("sweep.old1.csv").read_bytes() == (FOURTH / "sweep.csv").read_bytes()
    again = grbm_sim.sweep(*sweep, buffer=4, output="sweep.csv", workers=0)
    assert (again.resumed, again.warnings) == (4, [])


def test_a_row_whose_rival_is_guarded_runs_again():
    shutil.copy(FOURTH / "rival.csv", "rival.csv")
    result = grbm_sim.sweep(FOURTH / "rival.toml", output="rival.csv", workers=0)
    assert "1 changed, in ok" in result.warnings[0]
