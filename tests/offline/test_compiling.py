import os
import subprocess
import sys
import threading
from pathlib import Path

import pytest

import grbm_sim
from grbm_sim.offline import compiled
from tests.helpers import ROOT

ANNOUNCEMENT = "grbm-sim: compiling the solver, once, outside the time limit.\n"
KERNEL = """
from grbm_sim.offline.compiled import kernel

@kernel("i8(i8)")
def double(number):
    return 2 * number

assert double(21) == 42
"""


def compiles(**variables):
    """Run the kernel's script and return how often it says that it compiles."""
    environment = {key: value for key, value in os.environ.items() if not key.startswith("NUMBA")}
    environment |= {"PYTHONPATH": str(ROOT), **variables}
    command = [sys.executable, "script.py"]
    done = subprocess.run(command, env=environment, capture_output=True, text=True, check=True)
    return done.stderr.count(ANNOUNCEMENT)


@pytest.mark.parametrize("home", [pytest.param("home", marks=pytest.mark.slow), "script.py/none"])
def test_a_read_only_install_compiles_once_and_says_so(home, tmp_path):
    Path("script.py").write_text(KERNEL)
    Path("__pycache__").touch()  # which stops root too, as permissions would not
    folders = {"HOME": str(tmp_path / home), "TMPDIR": str(tmp_path)}
    folders["XDG_CACHE_HOME"] = folders["HOME"]
    assert [compiles(**folders), compiles(**folders)] == [1, 0]


def test_several_workers_that_compile_say_so_once():
    for name in ("one", "other"):
        Path(f"{name}.py").write_text(KERNEL)
    script = """
import importlib, multiprocessing
import grbm_sim.offline.compiled

fork = multiprocessing.get_context("fork")
workers = [fork.Process(target=importlib.import_module, args=[name]) for name in ("one", "other")]
for worker in workers: worker.start()
for worker in workers: worker.join()
assert [worker.exitcode for worker in workers] == [0, 0]
"""
    Path("script.py").write_text(script)
    assert compiles() == 1


def test_a_listener_does_not_hear_what_another_thread_compiles():
    heard = []
    listener = compiled._OnStart(lambda: heard.append(threading.current_thread()))
    other = threading.Thread(target=listener.on_start, args=[None])
    other.start()
    other.join()
    listener.on_start(None)
    assert heard == [threading.current_thread()]


@pytest.mark.slow
def test_threads_that_compile_at_once_leave_numbas_settings_as_they_were(tmp_path):
    script = """
import concurrent.futures, numba
from grbm_sim.offline.compiled import kernel

def double(number): return 2 * number

with concurrent.futures.ThreadPoolExecutor(4) as pool:
    assert list(pool.map(lambda n: kernel("i8(i8)")(double)(n), range(4))) == [0, 2, 4, 6]
assert not numba.config.CACHE_DIR
"""
    Path("script.py").write_text(script)
    Path("__pycache__").touch()
    nowhere = str(tmp_path / "script.py" / "none")
    assert compiles(HOME=nowhere, XDG_CACHE_HOME=nowhere, TMPDIR=str(tmp_path)) == 1
    assert len(list(tmp_path.rglob("*.nbi"))) == 1


@pytest.mark.slow
def test_a_damaged_cache_is_replaced():
    Path("script.py").write_text(KERNEL)
    assert compiles()
    for file in Path("__pycache__").glob("*.nb?"):
        file.write_bytes(file.read_bytes()[:40])
    assert [compiles(), compiles()] == [1, 0]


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
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert (done.returncode, done.stderr.replace(ANNOUNCEMENT, "")) == (0, "")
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
    found = grbm_sim.optimum("zipf:items=40,colors=8", **model, time_limit=1e9)
    print(found.lower, found.upper)
"""
    expected = [
        grbm_sim.optimum(
            "zipf:items=40,colors=8", servers=k, buffer=3, block_cost=cost, time_limit=1e9
        ).upper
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
assert grbm_sim.optimum("zipf:items=60,colors=5", buffer=3, time_limit=1e9).exact
assert grbm_sim.optimum("zipf:items=5000", buffer=0).exact
assert "numba" not in sys.modules
"""
    environment = {**os.environ, "PYTHONPATH": str(ROOT)}
    subprocess.run([sys.executable, "-c", script], env=environment, check=True)
