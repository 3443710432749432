import subprocess
import sys
from pathlib import Path

import pytest

import grbm_sim
from tests.helpers import ROOT


def test_a_result_that_is_ok_is_returned():
    result = grbm_sim.run("tour")
    assert result.require() is result


def test_the_error_has_each_failed_condition_with_its_values():
    result = grbm_sim.run("tour", expect=["cost < 3", "items > 1", "moves > cost"])
    with pytest.raises(AssertionError) as caught:
        result.require()
    assert isinstance(caught.value, grbm_sim.GrbmError)
    assert str(caught.value).splitlines()[1:] == [
        "  the expectation cost < 3 failed: cost is 18.",
        f"  the expectation moves > cost failed: moves is {result.moves}, cost is 18.",
    ]


def test_a_crash_a_check_a_log_and_a_sweep_say_what_failed(tour_log):
    tour_log.write_bytes(tour_log.read_bytes()[:6000])
    for result, cause in (
        (grbm_sim.run("a*9", policy=lambda view: 1 / 0, expect="not crashed"), "ZeroDivisionError"),
        (grbm_sim.run("claim-18", expect=(), check=True), "Claim 18 failed in step"),
        (grbm_sim.replay(tour_log), "line"),
        (grbm_sim.sweep("a*9", {"b": [9]}, expect="cost > 99", workers=0), "b=9: the expectation"),
    ):
        with pytest.raises(AssertionError, match=cause):
            result.require()


def test_pytest_shows_the_users_line_and_none_of_ours():
    Path("test_mine.py").write_text(
        "import grbm_sim\ndef test_it():\n    grbm_sim.run('tour', expect='cost < 3').require()\n"
    )
    command = [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", "test_mine.py"]
    shown = subprocess.run(command, capture_output=True, text=True).stdout
    assert "1 failed" in shown and "cost < 3 failed: cost is 18" in shown
    assert "test_mine.py:3" in shown and str(ROOT / "grbm_sim") not in shown
