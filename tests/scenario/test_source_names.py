"""Telling the name of a file from a spec and from the notation."""

import pytest

import grbm_sim
from tests.helpers import cli
from tests.traces.helpers import items_of, mentions, refusal


@pytest.mark.parametrize(
    "path", [r"C:\data\missing.csv", "d:/data/missing", "C:missing.csv", "at-12:30.csv", r"C:\a=b"]
)
def test_a_missing_file_is_named_whole_despite_a_colon(path):
    for source in (path, f"repeat:part={path}"):
        assert mentions(refusal(source), path, "no such file")
    assert mentions(refusal(rf"{path}\w.py::f:n=1"), rf"{path}\w.py", "cannot read")
    assert r"C:\\rules\\mine" in cli("run", "tour", "--policy", r"C:\rules\mine").stderr


def test_a_computed_count_is_notation_although_it_has_a_slash():
    assert items_of("a*(b/2) x.y", buffer=4)[0] == ["a", "a", "x.y"]
    assert items_of(grbm_sim.concat(["a*(b/2) x.csv"]), buffer=4)[0] == ["a", "a", "x.csv"]
