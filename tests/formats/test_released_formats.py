"""Files of every released format must open, whole, in every later version. Never rewrite them."""

import shutil
from pathlib import Path

import pytest

import grbm_sim

V1 = Path(__file__).parent / "v1"
V2 = V1.with_name("v2")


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
