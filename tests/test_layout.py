"""What import-linter cannot see of the layout."""

import ast
import subprocess
import sys
import tomllib

from grbm_sim.scenario.scenario import OPTIONS, Options
from tests.helpers import ROOT

EXCEPTIONS = {"engine": {"_queue"}, "common": {"_current_frames"}}  # architecture.md names them


def test_the_typed_options_are_the_declared_ones():
    assert Options.__annotations__.keys() == OPTIONS.keys()


def private_names(folder):
    """Return the underscore names that a package defines, and those that it reaches for."""
    defined, reached = set(), set()
    for file in folder.rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            match node:
                case ast.FunctionDef(name=name) | ast.ClassDef(name=name):
                    defined.add(name)
                case ast.Name(id=name, ctx=ast.Store()):
                    defined.add(name)
                case ast.Attribute(value=ast.Name(id="self"), attr=name, ctx=ast.Store()):
                    defined.add(name)
                case ast.Attribute(value=ast.Name(id="self" | "os")):
                    pass
                case ast.Attribute(attr=name) | ast.alias(name=name):
                    reached.add(name)
                case ast.Subscript(
                    value=ast.Call(func=ast.Name(id="vars")), slice=ast.Constant(value=str(name))
                ):
                    reached.add(name)
    return defined, {name for name in reached if name[0] == "_" and name[-1] != "_"}


def test_no_package_reaches_for_the_underscore_names_of_another():
    for folder in (ROOT / "grbm_sim").iterdir():
        defined, reached = private_names(folder)
        assert reached - defined == EXCEPTIONS.get(folder.name, set()), folder.name


def test_what_only_a_bare_install_would_miss_is_declared():
    """Here Dask brings psutil along, and typer is new. `make test-lowest` tries the old one."""
    needed = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    least = dict(line.partition(",")[0].split(">=") for line in needed)
    assert "psutil" in least
    assert tuple(map(int, least["typer"].split("."))) >= (0, 18)


def test_a_run_loads_no_other_commands_code():
    command = [sys.executable, "-X", "importtime", "-m", "grbm_sim", "run", "tour", "--no-log"]
    loaded = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    assert "grbm_sim.policies.ers.policy" in loaded
    for part in ("proofs", "search", "debug", "experiments", "viewer", "offline.solver"):
        assert f"grbm_sim.{part}" not in loaded, part
