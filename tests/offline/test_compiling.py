import os
import pty
import subprocess
import sys
from pathlib import Path

import pytest

import grbm_sim
from grbm_sim.offline import compiled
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


def output_of(script, **variables):
    Path("script.py").write_text(script)
    environment = {**os.environ, "PYTHONPATH": str(ROOT), **variables}
    command = [sys.executable, "-B", "-W", "error::RuntimeWarning", "script.py"]
    done = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=300)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout.strip()


def test_the_cache_notices_a_constant_from_another_file():
    script = KERNEL.replace("2 * number", "FACTOR * number").replace(
        "assert double(21) == 42", "print(double(21))"
    )
    Path("kernels.py").write_text("from constants import FACTOR" + script)
    for factor in (2, 3):
        Path("constants.py").write_text(f"FACTOR = {factor}")
        assert output_of("import kernels") == str(21 * factor)


def test_ctrl_c_inside_a_callback_from_the_compiler_is_not_lost():
    script = """
import ctypes, signal, numba.core.event
from grbm_sim.offline.compiled import kernel

class Pressing(numba.core.event.Listener):
    def on_start(self, event):  # from C, as LLVM calls numba
        ctypes.CFUNCTYPE(None)(lambda: signal.raise_signal(signal.SIGINT))()
    def on_end(self, event): pass

def double(number): return 2 * number

signal.signal(signal.SIGINT, signal.default_int_handler)
try:
    with numba.core.event.install_listener("numba:compile", Pressing()):
        kernel("i8(i8)")(double)
except KeyboardInterrupt:
    print("stopped, and then", kernel("i8(i8)")(double)(21))
"""
    assert output_of(script) == "stopped, and then 42"


def test_the_solver_works_without_the_compiler():
    script = """
import grbm_sim
from grbm_sim.offline import belady
from grbm_sim.offline.numbering import arrays as numbering
from grbm_sim.offline import solver
solver.MAX_EXACT_ITEMS = belady.WORTH_COMPILING = 0
numbering._MOST_IN_A_DICT, numbering._CHUNK = 3, 5
for k, cost in (0, 1), (2, 1), (2, 2):
    model = {"servers": k, "buffer": 3, "block_cost": cost}
    found = grbm_sim.optimum("zipf:items=40,colors=8", **model, time_limit=200)
    print(found.lower, found.upper)
"""
    expected = [
        grbm_sim.optimum("zipf:items=40,colors=8", servers=k, buffer=3, block_cost=cost).upper
        for k, cost in ((0, 1), (2, 1), (2, 2))
    ]
    printed = output_of(script, NUMBA_DISABLE_JIT="1").splitlines()
    assert printed == [f"{optimum} {optimum}" for optimum in expected]


def test_a_system_without_user_ids_gets_a_temporary_cache_folder(monkeypatch, tmp_path):
    monkeypatch.delattr(os, "getuid")
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    assert compiled._private_folder().parent == tmp_path


def test_numba_is_not_imported_where_an_exact_method_is_enough():
    script = """
import sys, grbm_sim, grbm_sim.cli.main
assert grbm_sim.optimum("zipf:items=60,colors=5", buffer=3, time_limit=100).exact
assert grbm_sim.optimum("zipf:items=5000", buffer=0).exact
assert "numba" not in sys.modules
"""
    environment = {**os.environ, "PYTHONPATH": str(ROOT)}
    subprocess.run([sys.executable, "-c", script], env=environment, check=True)
