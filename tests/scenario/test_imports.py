"""A run's ID covers the files that its policy imports from its own folder."""

from pathlib import Path

import pytest

import grbm_sim
from grbm_sim.scenario.own_code.imports import imports_beside

POLICY = """
import grbm_sim
{}

class Mine(grbm_sim.Rule):
    def choose(self, view):
        return next(iter(view.buffer))
"""


def write(files):
    for name, text in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text)


def run_id():
    (row,) = grbm_sim.sweep("(a b a)", policy="mine.py::Mine", workers=0).rows
    assert row["cost"] > 0
    return row["run_id"]


@pytest.mark.parametrize(
    ("statement", "file"),
    [
        ("from bare_one import weights", "bare_one/weights.py"),
        ("import bare_two.inner.weights", "bare_two/inner/weights.py"),
        ("import weights_beside", "weights_beside.py"),
    ],
)
def test_folders_without_an_init_file(statement, file):
    write({"mine.py": POLICY.format(statement), file: "x = 1", "grbm_sim/notes.py": ""})
    first = run_id()
    write({"grbm_sim/notes.py": "unused = 1"})
    assert run_id() == first
    write({file: "x = 2"})
    assert run_id() != first


def test_which_files_count():
    used = {
        "pkg/__init__.py": "from . import a\nfrom .b import name",
        "pkg/a.py": "def late():\n    from .bare.c import *",
        "pkg/b.py": "import main, numpy, time",
        "pkg/bare/c.py": "from ..d import e\nfrom ....outside import f",
        "pkg/d.py": "this is no Python",
    }
    write({**used, "main.py": "import pkg", "pkg.py": "", "pkg/unused.py": "", "time.py": ""})
    assert imports_beside(Path("main.py")) == sorted(Path(name).resolve() for name in used)


def test_the_id_of_a_run_with_imports_is_that_of_release_ba23a27():
    files = {"kept/__init__.py": "from . import a", "kept/a.py": "import kept_b", "kept_b.py": "#"}
    write({"mine.py": POLICY.format("import kept"), **files})
    assert run_id() == "b2338f8680b0a627"
