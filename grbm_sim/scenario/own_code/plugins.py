"""Loading users' policies, workloads and functions, by `file.py::Name` or by entry point."""

import contextlib
import hashlib
import importlib.util
import re
import sys
import threading
import types
from collections.abc import Iterator
from importlib import metadata
from pathlib import Path
from typing import Any

from grbm_sim.common.errors import CRASHES, InputError, describe_exception, did_you_mean, quoted
from grbm_sim.common.own_modules import (
    SCRIPT_PREFIX,
    belongs_to_script,
    current_call,
    is_importable_from,
    is_own,
    loaded_by_script,
)

POLICY_GROUP = "grbm_sim.policies"
WORKLOAD_GROUP = "grbm_sim.workloads"

_MISSPELLED = re.compile(r"(?P<file>[^\[;]*\.py)(?:[:.\s]\s*(?P<name>\w+)(?P<rest>:.*)?)?")

_loading = threading.RLock()  # since loading changes `sys.path` and `sys.modules`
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
    """Return a script as a module. It runs once in each call, as common/own_modules.py explains."""
    scripts = current_call().scripts
    try:
        script = path.resolve()
        if script in scripts:
            return scripts[script]
        text = path.read_bytes()
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot read it: {getattr(error, 'strerror', error)}.") from None

    # Imported here, since a built-in policy needs no parser.
    from grbm_sim.scenario.own_code.imports import imports_beside

    imports = {file: _digest(file) for file in imports_beside(script)}
    with _loading, _fresh_imports(script.parent, imports):
        scripts[script] = _execute(path, text)
    return scripts[script]


def _digest(file: Path) -> str:
    try:
        return hashlib.sha256(file.read_bytes()).hexdigest()
    except OSError:
        return ""


def _execute(path: Path, text: bytes) -> types.ModuleType:
    """Run a file's text as a new module, with its folder importable meanwhile."""
    name = SCRIPT_PREFIX + hashlib.sha256(bytes(path.resolve()) + text).hexdigest()[:12]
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


@contextlib.contextmanager
def _fresh_imports(folder: Path, imports: dict[Path, str]) -> Iterator[None]:
    """Let a script in `folder` import its files anew, but for those that the program holds.

    `imports` has the digest of each of those files.
    """
    packages = {file.relative_to(folder).parts[0].partition(".")[0] for file in imports}
    packages.discard("grbm_sim")
    _forget_stale_imports(packages, imports)
    before = _modules_in(packages)
    try:
        yield
    finally:
        for name, module in _modules_in(packages).items():
            if name.partition(".")[0] in before:
                continue
            current_call().imported.add(name)
            if is_importable_from(folder):
                # The program may import it later, and set its variables. That must be a module of
                # its own, and not this one, which the next call replaces.
                del sys.modules[name]
            else:
                loaded_by_script[module] = folder


def _modules_in(packages: set[str]) -> dict[str, types.ModuleType]:
    """Return the imported modules of some top-level packages, less any that are installed."""
    return {
        name: module
        for name, module in sys.modules.copy().items()
        if name.partition(".")[0] in packages and is_own(name, module)
    }


def _forget_stale_imports(packages: set[str], imports: dict[Path, str]) -> None:
    """Make Python forget the modules of these packages that an earlier script has loaded.

    If a file has been edited since a script used it, all are forgotten, even those that the program
    holds, since one may hold parts of another.
    """
    modules = _modules_in(packages)
    files = map(_file_of, modules.values())
    is_edited = any(file in _imported and _imported[file] != imports.get(file) for file in files)
    for name, module in modules.items():
        if is_edited or belongs_to_script(module):
            del sys.modules[name]
    for file, digest in imports.items():
        if _imported.get(file, digest) != digest:
            # Python would trust its compiled copy after an edit in the same second, of equal size.
            with contextlib.suppress(OSError):
                Path(importlib.util.cache_from_source(str(file))).unlink()
    importlib.invalidate_caches()
    _imported.update(imports)


def _file_of(module: object) -> Path:
    return Path(getattr(module, "__file__", None) or "").resolve()
