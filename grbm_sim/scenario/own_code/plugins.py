"""Loading users' policies, workloads and functions, by `file.py::Name` or by entry point."""

import contextlib
import hashlib
import importlib.util
import re
import sys
import types
from importlib import metadata
from pathlib import Path
from typing import Any

import attrs

from grbm_sim.common.errors import CRASHES, InputError, describe_exception, did_you_mean, quoted

POLICY_GROUP = "grbm_sim.policies"
WORKLOAD_GROUP = "grbm_sim.workloads"

_MISSPELLED = re.compile(r"(?P<file>[^\[;]*\.py)(?:[:.\s]\s*(?P<name>\w+)(?P<rest>:.*)?)?")


@attrs.frozen
class _Script:
    """A file that has run as `module`. `digests` has it, and what it imports from its folder."""

    module: types.ModuleType
    digests: dict[Path, str]


_scripts: dict[Path, _Script] = {}
_imported: dict[Path, str] = {}  # the digest that each imported file had when a script last ran


def installed(group: str) -> list[str]:
    """Return the names that installed packages have registered in an entry point group."""
    return sorted(metadata.entry_points(group=group).names)


def load_entry_point(group: str, name: str) -> Any:
    """Import and return the plugin `name` of a group. Raises `InputError` if that fails."""
    entry = metadata.entry_points(group=group)[name]
    try:
        return entry.load()
    except CRASHES as error:
        raise InputError(
            f"the plugin {name} ({entry.value}) failed with {describe_exception(error)}"
        ) from error


def refuse_misspelled_reference(text: str) -> None:
    """Raise `InputError` for `file.py:name`, `file.py` and the like, which lack the `::`."""
    if parts := _MISSPELLED.fullmatch(text.strip()):
        meant = f"{parts['file']}::{parts['name'] or 'NAME'}{parts['rest'] or ''}"
        raise InputError(
            f"{quoted(text)} lacks the :: between the file and the name in it. Write {meant}."
        )


def load_from_file(reference: str, folder: Path) -> Any:
    """Return the object that `file.py::Name` stands for."""
    file, _, name = reference.rpartition("::")
    module = _load(folder / file)
    if not hasattr(module, name):
        own = [key for key, value in vars(module).items() if _is_defined_in(module, value)]
        raise InputError(f"{file} has no {name!r}. {did_you_mean(name, own)}")
    return getattr(module, name)


def _is_defined_in(module: types.ModuleType, value: object) -> bool:
    return getattr(value, "__module__", "") == module.__name__


def _load(path: Path) -> types.ModuleType:
    """Run a file as a module. It runs again if it changes, or a file that it imports does."""
    try:
        text = path.read_bytes()
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot read it: {getattr(error, 'strerror', error)}.") from None
    script = path.resolve()
    known = _scripts.get(script)
    if known is not None and all(_digest(file) == was for file, was in known.digests.items()):
        return known.module

    # Imported here, since a built-in policy needs no parser.
    from grbm_sim.scenario.own_code.imports import imports_beside

    imports = {file: _digest(file) for file in imports_beside(script)}
    _forget_stale_imports(script.parent, imports)
    _scripts[script] = _Script(_execute(path, text), {script: _digest(script), **imports})
    return _scripts[script].module


def _digest(file: Path) -> str:
    try:
        return hashlib.sha256(file.read_bytes()).hexdigest()
    except OSError:
        return ""


def _execute(path: Path, text: bytes) -> types.ModuleType:
    """Run a file's text as a new module, with its folder importable meanwhile."""
    name = "grbm_sim_user_" + hashlib.sha256(bytes(path.resolve()) + text).hexdigest()[:12]
    module = sys.modules[name] = types.ModuleType(name)
    module.__file__ = str(path)
    folder = str(path.resolve().parent)
    sys.path.append(folder)
    try:
        exec(compile(text, str(path), "exec"), vars(module))
    except CRASHES as error:
        del sys.modules[name]
        raise InputError(f"{path} failed to load with {describe_exception(error)}") from error
    finally:
        sys.path.remove(folder)
    return module


def _forget_stale_imports(folder: Path, imports: dict[Path, str]) -> None:
    """Make Python import a script's files anew, if it holds another version of any of them.

    That is an earlier text of the file, or a namesake from another script's folder. All are
    forgotten together, since one may hold parts of another.
    """
    packages = {file.relative_to(folder).parts[0].partition(".")[0] for file in imports}
    packages.discard("grbm_sim")
    loaded = [name for name in sys.modules if name.partition(".")[0] in packages]
    files = {name: _file_of(sys.modules[name]) for name in loaded}
    stale = [
        file
        for file in files.values()
        if file in _imported and _imported[file] != imports.get(file)
    ]
    if stale:
        # A package that is no script's import, such as an installed namesake, stays.
        ours = {name.partition(".")[0] for name, file in files.items() if file in _imported}
        for name in loaded:
            if name.partition(".")[0] in ours:
                del sys.modules[name]
        for file in stale:
            # Python would trust its compiled copy after an edit in the same second, of equal size.
            with contextlib.suppress(OSError):
                Path(importlib.util.cache_from_source(str(file))).unlink()
    importlib.invalidate_caches()
    _imported.update(imports)


def _file_of(module: object) -> Path:
    return Path(getattr(module, "__file__", None) or "").resolve()
