"""A sweep never takes one run for another."""

import os
import shutil
import subprocess
import sys
import threading
from pathlib import Path

import attrs
import pytest

import grbm_sim
from grbm_sim.policies import guarded
from grbm_sim.policies.registry import POLICIES
from grbm_sim.policies.rules.most_common import MostCommon
from tests.helpers import COMMAND, cli

SOURCE = "zipf:items=200,colors=9"
RELEASED = Path(__file__).parents[1] / "formats" / "6650d36"


def patient(patience):
    class P(grbm_sim.Rule):
        def __init__(self, wait=patience):
            self.wait = wait

        def choose(self, view):
            oldest = next(iter(view.buffer))
            is_late = view.step - view.arrivals(oldest)[0] > self.wait
            return oldest if is_late else max(view.buffer, key=view.buffer.get)

    return P


def sweep(source=SOURCE, axes=None, **options):
    return grbm_sim.sweep(source, axes, workers=0, output="r.csv", **options)


@pytest.mark.parametrize(
    "policies",
    [
        [lambda view: min(view.buffer), lambda view: max(view.buffer)],
        [patient(0)(1), patient(0)(90)],
    ],
)
def test_policies_with_one_label_get_a_row_each(policies):
    costs = [grbm_sim.run(SOURCE, policy=policy).cost for policy in policies]
    swept = sweep(axes={"policy": policies})
    assert swept.means().columns["cost"] == costs != costs[::-1]
    compared = grbm_sim.compare(SOURCE, policies, time_limit=0).rows
    assert {row["policy"]: row["cost"] for row in compared} == {
        row["policy"]: row["cost"] for row in swept.rows
    }


def test_sources_with_one_label_get_a_row_each():
    swept = sweep(axes={"source": [lambda: iter("ab"), lambda: iter("abc")]})
    assert swept.means().columns["cost"] == [2, 3]


def test_a_class_that_was_defined_again_is_not_resumed_and_nothing_is_lost():
    sweep(policy=patient(1))
    before = Path("r.csv").read_bytes()
    again = sweep(policy=patient(90))
    assert (again.resumed, again.rows[0]["cost"]) == (
        0,
        grbm_sim.run(SOURCE, policy=patient(90)).cost,
    )
    assert "the policy P is Python code that may have changed" in again.warnings[0]
    assert Path("r.old1.csv").read_bytes() == before != Path("r.csv").read_bytes()


@pytest.mark.parametrize("wrap", [lambda f: f, lambda f: grbm_sim.concat([f, ["a"]])])
def test_a_function_as_the_source_is_not_resumed(wrap):
    sweep(wrap(lambda: iter("ab")))
    again = sweep(wrap(lambda: iter("abc")))
    assert (again.resumed, again.rows[0]["cost"], len(again.warnings)) == (0, 3, 1)


def test_what_a_policy_file_imports_from_its_folder_counts():
    Path("mine.py").write_text(
        "import picker\n\ndef choose(view):\n    return picker.pick(view.buffer)"
    )
    Path("picker.py").write_text("pick = min")
    assert [sweep(policy="mine.py::choose").resumed for _ in range(2)] == [0, 1]
    Path("picker.py").write_text("pick = max")
    del sys.modules["picker"]
    with pytest.raises(grbm_sim.GrbmError, match="not from this sweep"):
        sweep(policy="mine.py::choose")


def test_other_members_of_guarded_are_another_sweep(monkeypatch):
    assert [sweep(policy="guarded").resumed for _ in range(2)] == [0, 1]
    monkeypatch.setattr(guarded, "_members_for", lambda model: (MostCommon(),))
    with pytest.raises(grbm_sim.GrbmError, match="not from this sweep"):
        sweep(policy="guarded")


def test_another_default_of_a_rule_is_not_resumed(monkeypatch):
    sweep(policy="most-common")
    changed = attrs.make_class(
        "MostCommon",
        {"evict": attrs.field(default="fifo", type=str, kw_only=True)},
        (MostCommon,),
        eq=False,
    )
    monkeypatch.setitem(POLICIES, "most-common", changed)
    assert sweep(policy="most-common").resumed == 0


def test_a_released_sweep_keeps_the_rows_that_are_still_true():
    """Its `guarded` had other members, and its `ers` rounded otherwise in the general case."""
    shutil.copy(RELEASED / "sweep.csv", "r.csv")
    policies = ["ers", "ers-tuned", "square-root", "guarded", "ers:epsilon=0.001"]
    swept = sweep(axes={"policy": policies}, buffer=150)
    assert swept.resumed == 3
    assert "2 rows cannot be resumed" in swept.warnings[0]
    assert Path("r.old1.csv").read_bytes() == (RELEASED / "sweep.csv").read_bytes()
    fresh = grbm_sim.sweep(SOURCE, {"policy": policies}, buffer=150, workers=0)
    assert swept.rows.columns["fingerprint"] == fresh.rows.columns["fingerprint"]


def test_a_huge_value_is_an_error_of_ours():
    for axis in ("policy.gamma", "buffer", "seed", "source.colors", "rate"):
        result = cli(
            "sweep",
            SOURCE,
            "--vary",
            f"{axis}=1,{10**20}",
            "--workers",
            0,
            "-o",
            f"{axis}.jsonl",
            "--json",
        )
        assert result.exit_code in (1, 2) and "above the limit" in result.stderr, axis


def test_a_policy_that_cannot_be_pickled_runs_here_and_one_that_cannot_be_copied_is_refused():
    lock = threading.Lock()

    def choose(view):
        with lock:
            return min(view.buffer)

    swept = grbm_sim.sweep(SOURCE, policy=choose, seeds=2, workers=1)
    assert swept.rows[0]["cost"] == grbm_sim.run(SOURCE, policy=choose).cost
    holder = patient(0)(lock)
    with pytest.raises(grbm_sim.InputError, match="policy P cannot be copied"):
        grbm_sim.run(SOURCE, policy=holder)


@pytest.mark.parametrize(
    "arguments", [["sweep", SOURCE, "--seeds=2"], ["hunt", "--evaluations=40"]]
)
def test_workers_stop_without_pgrep(arguments):
    command = [*COMMAND, *arguments, "--workers=2"]
    bare = os.environ | {"PATH": os.getcwd()}
    result = subprocess.run(command, env=bare, capture_output=True, timeout=60)
    assert (result.returncode, result.stderr) == (0, b"")


@pytest.mark.parametrize(
    ("source", "run_id"),
    [
        ([grbm_sim.Arrival("a", 1), grbm_sim.Arrival("b", 3)], "d583646ecef4b6e4"),
        (grbm_sim.concat([tuple("abc"), range(4)]), "a1a48988f6287247"),
        (list("abcab"), "f36d12eb82556dd5"),
    ],
)
def test_python_sources_keep_the_identities_that_they_were_released_with(source, run_id):
    assert sweep(source, {"policy": ["ers"]}).rows[0]["run_id"] == run_id
