"""Sweep files of release 0b9690a, whose labels and IDs lacked a user's own parameters."""

import runpy
import shutil
from pathlib import Path

import pytest

import grbm_sim
from tests.helpers import ROOT

SOURCE = "zipf:items=60,colors=5"


@pytest.fixture
def weighted():
    shutil.copy(ROOT / "tests/inputs/forms.py", ".")
    return runpy.run_path("forms.py")["Weighted"]


def resume(name, **arguments):
    """Go on with a released file. None of its rows may be lost."""
    released = ROOT / "tests/formats/0b9690a" / name
    shutil.copy(released, "rows.csv")
    swept = grbm_sim.sweep(SOURCE, output="rows.csv", workers=0, **arguments).require()
    assert Path("rows.old1.csv").read_bytes() == released.read_bytes()
    return swept


def test_objects_that_now_have_other_labels(weighted):
    swept = resume("objects.csv", policy=[weighted(w=5), weighted(w=1)])
    assert swept.rows.columns["policy"] == ["Weighted:w=5", "Weighted:w=1"]


def test_a_baseline_that_failed_for_lack_of_the_parameter(weighted):
    axes = {"policy": ["oldest-first", "forms.py::Weighted"], "policy.w": [1, 2]}
    swept = resume("lacks-parameter.csv", vary=axes)
    assert (swept.resumed, swept.rows.columns["policy.w"]) == (2, [None, 1, 2])


def test_a_member_with_a_parameter(weighted):
    assert (
        len(resume("own-member.csv", policy="guarded:members=[forms.py::Weighted:w=2]").rows) == 1
    )
