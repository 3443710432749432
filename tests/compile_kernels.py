"""Compile every kernel into numba's cache. The Makefile runs this before the tests."""

import importlib
from pathlib import Path

import grbm_sim
from grbm_sim.offline import belady

package = Path(grbm_sim.__file__).parent
for file in sorted(package.rglob("*.py")):
    if "\n@kernel(" in file.read_text(encoding="utf-8"):  # importing it compiles them
        parts = file.relative_to(package.parent).with_suffix("").parts
        importlib.import_module(".".join(parts))
belady._compile_passes()
