"""What a run reports, however it was driven and whatever its policy counts."""

import json
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import grbm_sim
from grbm_sim.cli import reports
from grbm_sim.engine.processes import Engine
from grbm_sim.runner.simulation import Trial
from tests.helpers import ALL_POLICIES, cli, cli_json, sequences, spawn

TIMINGS = [{}, {"rate": 2, "arrivals": "poisson"}, {"max_wait_steps": 3}, {"move_time": 2}]


@settings(max_examples=120)
@given(
    sequences(),
    st.sampled_from(ALL_POLICIES),
    st.integers(0, 3),
    st.integers(0, 5),
    st.sampled_from(TIMINGS),
)
def test_the_clockless_loop_gives_every_figure_of_the_simpy_run(colors, policy, k, b, timing):
    options = {"servers": k, "buffer": b, "policy": policy, "check": True, **timing}
    assert Trial(colors, **options).finish() == grbm_sim.run(colors, **options)


def test_compare_and_sweep_use_it_and_run_does_not(monkeypatch):
    race = Engine.run_without_clock
    raced = []
    monkeypatch.setattr(Engine, "run_without_clock", lambda self: (raced.append(1), race(self)))
    grbm_sim.run("tour")
    assert not raced
    grbm_sim.compare("tour", ["most-common"], time_limit=0)
    grbm_sim.sweep("tour", workers=0)
    assert len(raced) == 2


def with_stats(stats):
    class Counting(grbm_sim.Rule):
        def choose(self, view):
            return min(view.buffer)

        def stats(self):
            return stats

    return grbm_sim.run("zipf:items=30", policy=Counting, log="s.jsonl", force=True)


@pytest.mark.parametrize(
    ("value", "expected"),
    [
        (np.bool_(True), True),
        (np.arange(4).reshape(2, 2), [[0, 1], [2, 3]]),
        (np.array([1.5, np.nan]), [1.5, "nan"]),
        (np.datetime64("2026-01-02"), "2026-01-02"),
        (Decimal("1.25"), 1.25),
        (Decimal("NaN"), "NaN"),
        (Fraction(1, 4), 0.25),
        ({3, 1}, [1, 3]),
        (10**20, "100000000000000000000"),
        ({"\ud800": "\udfff"}, {"\\ud800": "\\udfff"}),
        (Path("a"), "a"),
        (object(), "object"),
    ],
    ids=lambda value: type(value).__name__,
)
def test_stats_keep_their_values(value, expected):
    assert with_stats({"x": value}).stats == {"x": expected}
    assert cli_json("replay", "s.jsonl")["stats"] == {"x": expected}


def test_stats_that_fit_no_line_leave_the_log_readable():
    endless = []
    endless.append(endless)
    result = with_stats({"large": np.arange(400_000), "endless": endless, "small": 1})
    assert len(result.stats["large"]) == 400_000
    logged = grbm_sim.replay("s.jsonl").stats
    assert (logged["small"], logged["large"].startswith("left out")) == (1, True)


def test_the_header_has_numpys_version(tour_log):
    assert json.loads(tour_log.read_text().splitlines()[0])["numpy_version"] == np.__version__


def test_long_work_reports_its_progress():
    Path("t.txt").write_text("".join(f"color-{n % 7:020}\n" for n in range(12_000)))
    for work in (
        lambda tell: grbm_sim.run("t.txt", policy="most-common", log="t.jsonl", progress=tell),
        lambda tell: grbm_sim.replay("t.jsonl", rerun=True, progress=tell),
        lambda tell: grbm_sim.view("t.jsonl", output="t.html", progress=tell),
    ):
        shares = []
        work(lambda done, total, _, shares=shares: shares.append(done / total))
        assert shares == sorted(shares)
        assert 0 < shares[0] < 0.7 < shares[-1] <= 1


def test_the_size_of_the_log_is_told(monkeypatch):
    printed = cli("run", "tour", "--log", "a.jsonl").stdout
    assert f"a.jsonl ({Path('a.jsonl').stat().st_size / 1000:.1f} kB)" in printed
    assert "--no-log" not in printed
    monkeypatch.setattr(reports, "_LARGE_LOG", 1000)
    printed = cli("run", "tour", "--log", "b.jsonl").stdout
    assert ".zst" in printed and "--no-log" in printed


def test_no_expect_is_named_where_it_helps():
    failed = cli("run", "tour", "--policy", "oldest-first")
    assert (failed.exit_code, "--no-expect" in failed.stderr) == (1, True)
    assert cli("run", "tour", "--policy", "oldest-first", "--no-expect").exit_code == 0


def test_help_cuts_nothing_short_and_a_missing_argument_is_no_traceback():
    assert "..." not in cli("--help").stdout.partition("Commands:")[2]
    missing = spawn("replay")
    assert (missing.returncode, "Missing argument" in missing.stderr) == (2, True)


def test_compare_shows_p99_waiting_and_no_interval_where_seeds_agree():
    printed = cli("compare", "a*50", "--policy", "random-choice", "--rate", 1).stdout
    assert "p99, time" in printed
    assert "interval" not in printed


def test_cost_can_be_drawn_against_waiting():
    swept = grbm_sim.sweep(
        "gpu-swap", {"policy": ["oldest-first"], "due_after": [0, 60]}, workers=0
    )
    hurried, patient = swept.chart("p99").points
    assert (patient.x, patient.y) == (swept.rows[1]["waiting_time_p99"], swept.rows[1]["cost"])
    assert patient.x > 2 * hurried.x and patient.y < 0.8 * hurried.y
    assert patient.note == "due_after=60"


def test_a_limit_in_time_on_items_without_times_gets_a_warning():
    for command in ("run", "compare", "sweep"):
        arguments = (command, "a*30", "--policy", "most-common", "--max-wait", 5)
        arguments += ("--workers", 0) * (command == "sweep")
        assert "--rate or --time-column" in cli(*arguments).stderr
        assert "one instant" not in cli(*arguments, "--rate", 1).stderr


def test_an_eviction_order_as_a_policy_gets_its_spec():
    assert "oldest-first:evict=s3fifo" in cli("run", "a*3", "--policy", "S3-FIFO").stderr


def test_what_a_policy_prints_stays_out_of_the_json():
    Path("loud.py").write_text("def choose(view):\n    print('hi')\n    return min(view.buffer)")
    result = cli("run", "a*30", "--policy", "loud.py::choose", "--json")
    assert (json.loads(result.stdout)["cost"], result.stderr) == (1, "hi\n")
