import os
import pty
import subprocess
import sys
from pathlib import Path

import pytest

from tests.helpers import ROOT

KERNEL = """
from grbm_sim.offline.compiled import kernel

@kernel("i8(i8)")
def double(number):
    return 2 * number

assert double(21) == 42
"""


def compiles(**variables):
    """Run the kernel's script with a terminal, and return whether it says that it compiles."""
    environment = {key: value for key, value in os.environ.items() if not key.startswith("NUMBA")}
    environment |= {"PYTHONPATH": str(ROOT), **variables}
    screen, terminal = pty.openpty()
    with open(screen, "rb", 0) as shown, open(terminal, "wb", 0) as stderr:
        subprocess.run([sys.executable, "script.py"], env=environment, stderr=stderr, check=True)
        stderr.write(b".")
        return b"compiling the solver" in shown.read(4096)


@pytest.mark.parametrize("home", [pytest.param("home", marks=pytest.mark.slow), "script.py/none"])
def test_a_read_only_install_compiles_once_and_says_so(home, tmp_path):
    Path("script.py").write_text(KERNEL)
    Path("__pycache__").touch()  # which stops root too, as permissions would not
    folders = {"HOME": str(tmp_path / home), "TMPDIR": str(tmp_path)}
    folders["XDG_CACHE_HOME"] = folders["HOME"]
    assert [compiles(**folders), compiles(**folders)] == [True, False]


@pytest.mark.slow
def test_a_damaged_cache_is_replaced():
    Path("script.py").write_text(KERNEL)
    assert compiles()
    for file in Path("__pycache__").glob("*.nb?"):
        file.write_bytes(file.read_bytes()[:40])
    assert [compiles(), compiles()] == [True, False]


@pytest.mark.slow
def test_a_cache_folder_that_others_can_write_to_is_not_used(tmp_path):
    Path("script.py").write_text(KERNEL)
    Path("__pycache__").touch()
    (shared := Path(f"grbm_sim-cache-{os.getuid()}")).mkdir()
    shared.chmod(0o777)
    nowhere = str(tmp_path / "script.py" / "none")
    assert compiles(HOME=nowhere, XDG_CACHE_HOME=nowhere, TMPDIR=str(tmp_path))
    assert not list(shared.iterdir())


def test_numba_is_not_imported_where_an_exact_method_settles_it():
    script = """
import sys, grbm_sim, grbm_sim.cli.main
assert grbm_sim.optimum("zipf:items=60,colors=5", buffer=3, time_limit=100).exact
assert grbm_sim.optimum("zipf:items=5000", buffer=0).exact
assert "numba" not in sys.modules
"""
    environment = {**os.environ, "PYTHONPATH": str(ROOT)}
    subprocess.run([sys.executable, "-c", script], env=environment, check=True)
