import subprocess
import time
from pathlib import Path

import pandas as pd
import pytest

import grbm_sim
from tests.helpers import COMMAND, cli, cli_json

SOURCE = "zipf:items=200,colors=9"
AXES = {"buffer": [2, 5], "policy": ["ers:gamma=3", "ers-tuned"], "policy.volume": [1, 2.5]}
FLAKY = """\
import os, pathlib, time

def choose(view):
    b = view.model.buffer
    if view.step == b + 1:
        with open("started", "a") as file:
            print(b, file=file)
        while b == 4 and pathlib.Path("hold").exists():
            time.sleep(0.02)
    if b == 20:
        raise ValueError("two\\nlines")
    if b == 21:
        os._exit(1)
    return next(iter(view.buffer))
"""


@pytest.mark.parametrize(("suffix", "workers"), [(".csv", (0, 2)), (".jsonl", (0, 1))])
def test_rows_are_tidy_and_the_same_for_any_number_of_workers(suffix, workers):
    results = [
        grbm_sim.sweep(SOURCE, AXES, seeds=2, workers=n, output=f"{n}{suffix}") for n in workers
    ]
    assert len({result.output.read_bytes() for result in results}) == 1
    frame = pd.read_csv("0.csv") if suffix == ".csv" else pd.read_json("0.jsonl", lines=True)
    row = frame.query(
        "buffer == 5 and seed == 1 and `policy.volume` == 2.5 and policy == 'ers-tuned'"
    )
    alone = grbm_sim.run(SOURCE, buffer=5, seed=1, policy="ers-tuned:volume=2.5")
    assert (len(frame), row.cost.item(), row.fingerprint.item()) == (
        16,
        alone.cost,
        alone.fingerprint,
    )
    again = grbm_sim.sweep(SOURCE, AXES, seeds=2, output=f"0{suffix}")
    assert (again.resumed, again.rows) == (16, results[0].rows)


def test_a_dask_cluster_gives_the_same_rows():
    from distributed import LocalCluster

    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with LocalCluster(n_workers=2, **local) as cluster:
        rows = cli_json(
            "sweep", SOURCE, "--vary", "buffer=1..6", "--scheduler", cluster.scheduler_address
        )
        assert "measure" in cluster.scheduler.task_prefixes
    assert rows["rows"] == grbm_sim.sweep(SOURCE, {"buffer": range(1, 7)}, workers=0).rows


def test_a_killed_sweep_resumes_without_redoing_or_losing_rows():
    Path("flaky.py").write_text(FLAKY)
    Path("hold").touch()
    arguments = [
        "sweep",
        "uniform",
        "--vary",
        "buffer=1..6",
        "--policy",
        "flaky.py::choose",
        "-o",
        "r.csv",
    ]
    with subprocess.Popen(
        [*COMMAND, *arguments, "--workers", "1"], stderr=subprocess.DEVNULL
    ) as process:
        deadline = time.monotonic() + 60
        while not (Path("r.csv").exists() and Path("r.csv").read_text().count("\n") == 4):
            assert time.monotonic() < deadline
            time.sleep(0.02)
        process.kill()
    with open("r.csv", "a") as file:
        file.write("1,a torn li")
    Path("hold").unlink()
    result = cli_json(*arguments, "--workers", 0)
    assert (result["resumed"], [row["buffer"] for row in result["rows"]]) == (3, [1, 2, 3, 4, 5, 6])
    assert [Path("started").read_text().split().count(b) for b in "123"] == [1, 1, 1]
    assert list(pd.read_csv("r.csv").buffer) == [1, 2, 3, 4, 5, 6]


def test_a_failed_run_is_a_row_with_its_error():
    Path("flaky.py").write_text(FLAKY)
    arguments = ("sweep", "uniform", "--vary", "buffer=19..23", "--policy", "flaky.py::choose")
    rows = cli_json(*arguments, status=1)["rows"]
    assert [row["ok"] for row in rows] == [True, False, False, True, True]
    assert "ValueError: two lines" in rows[1]["error"]
    assert "process died" in rows[2]["error"]


def test_other_results_are_never_mixed_in_or_overwritten():
    Path("t.txt").write_text("a\nb\n")
    grbm_sim.sweep("t.txt", seeds=2, output="r.jsonl", workers=0)
    assert grbm_sim.sweep("t.txt", seeds=3, output="r.jsonl", workers=0).resumed == 2
    before = Path("r.jsonl").read_bytes()
    Path("t.txt").write_text("a\nc\n")
    Path("notes.csv").write_text("my notes")
    for output in ("r.jsonl", "notes.csv"):
        assert "is not from this sweep" in cli("sweep", "t.txt", "--seeds", 3, "-o", output).stderr
    assert (Path("r.jsonl").read_bytes(), Path("notes.csv").read_text()) == (before, "my notes")
    assert grbm_sim.sweep("t.txt", output="r.jsonl", workers=0, force=True).resumed == 0


def test_a_scenarios_own_grid_and_the_optimum():
    Path("s.toml").write_text(
        "buffer = 2\n[workload]\nsource = 'uniform:items=30'\n"
        "[sweep]\nsource.colors = [2, 4]\nservers = [1, 2]"
    )
    rows = cli_json("sweep", "s.toml", "-k", 1, "--time-limit", 60, "--workers", 0)["rows"]
    assert [row["colors"] for row in rows] == [2, 4]
    assert (
        rows[1]["lower"]
        == rows[1]["upper"]
        == grbm_sim.optimum("uniform:items=30,colors=4", buffer=2).upper
    )


@pytest.mark.parametrize(
    ("axes", "complaint"),
    [
        (["bufer=1,2"], "Did you mean 'buffer'"),
        (["policy.gama=1,2"], "Did you mean 'gamma'"),
        (["buffer=1,-2"], "buffer must be at least 0"),
        (["seed=1..999999999999"], "limit of 100,000"),
        (["seed=1..1000", "buffer=1..1000"], "1,000,000 runs are above"),
    ],
)
def test_a_bad_grid_is_refused_at_once(axes, complaint):
    result = cli("sweep", SOURCE, *(f"--vary={axis}" for axis in axes))
    assert (result.exit_code, complaint in result.stderr) == (2, True)
