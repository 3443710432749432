"""Finding the files that a user's script imports from its own folder, without running it.

The standard library's `modulefinder` fails on folders that have no `__init__.py`.
"""

import ast
import importlib.machinery
import sys
from collections.abc import Iterator
from pathlib import Path

from grbm_sim.common.threads import warnings_ignored

_SUFFIXES = (*importlib.machinery.EXTENSION_SUFFIXES, ".py", ".pyc")  # in Python's order


def imports_beside(script: Path) -> list[Path]:
    """Return the files in or below a script's folder that its `import` statements lead to."""
    script = script.resolve() if script.suffix == ".py" else script
    found = {script}
    unread = [script]  # the files in `found` whose own imports are not yet followed
    while unread:
        for start, name in _imported_names(unread.pop(), script.parent):
            if start == script.parent and name.partition(".")[0] in sys.builtin_module_names:
                continue
            new = set(_files_of(start, name)) - found
            found |= new
            unread += new
    return sorted(found - {script})


def _imported_names(file: Path, top: Path) -> Iterator[tuple[Path, str]]:
    """Yield each dotted name that may be a module, with the folder where its search starts."""
    if file.suffix != ".py":
        return
    try:
        with warnings_ignored():
            tree = ast.parse(file.read_bytes())
    except (OSError, SyntaxError, ValueError, RecursionError):
        return  # the run will report it
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from ((top, alias.name) for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.level <= len(file.relative_to(top).parts):
            start = file.parents[node.level - 1] if node.level else top
            for alias in node.names:
                yield start, f"{node.module or ''}.{alias.name}".lstrip(".")


def _files_of(folder: Path, name: str) -> Iterator[Path]:
    """Yield the files that importing a dotted name runs: each package's, then the module's."""
    for part in name.split("."):
        stems = (folder / part / "__init__", folder / part)
        files = (Path(f"{stem}{suffix}") for stem in stems for suffix in _SUFFIXES)
        file = next(filter(Path.is_file, files), None)
        if file is not None:
            yield file
            if file.parent == folder:  # a module, so the rest are names within it
                return
        folder /= part
