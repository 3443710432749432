"""Loading users' policies and workloads, by `file.py::Name` or by entry point."""

import hashlib
import sys
import types
from importlib import metadata
from pathlib import Path
from typing import Any

from grbm_sim.model.errors import InputError, describe_exception, did_you_mean

POLICY_GROUP = "grbm_sim.policies"
WORKLOAD_GROUP = "grbm_sim.workloads"


def installed(group: str) -> list[str]:
    """Return the names that installed packages have registered in an entry point group."""
    return sorted(metadata.entry_points(group=group).names)


def load_entry_point(group: str, name: str) -> Any:
    """Import and return the plugin `name` of a group. Raises `InputError` if that fails."""
    entry = metadata.entry_points(group=group)[name]
    try:
        return entry.load()
    except Exception as error:
        raise InputError(
            f"the plugin {name} ({entry.value}) failed with {describe_exception(error)}"
        ) from error


def load_from_file(reference: str, folder: Path) -> Any:
    """Return the object that `file.py::Name` stands for."""
    file, _, name = reference.rpartition("::")
    module = _module(folder / file)
    if not hasattr(module, name):
        own = [
            k for k, v in vars(module).items() if getattr(v, "__module__", "") == module.__name__
        ]
        raise InputError(f"{file} has no {name!r}. {did_you_mean(name, own)}")
    return getattr(module, name)


def _module(path: Path) -> types.ModuleType:
    """Run a file as a module, with its folder importable. It runs again only if it changes."""
    try:
        text = path.read_bytes()
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot read it: {getattr(error, 'strerror', error)}.") from None
    name = "grbm_sim_user_" + hashlib.sha256(bytes(path.resolve()) + text).hexdigest()[:12]
    if name not in sys.modules:
        module = sys.modules[name] = types.ModuleType(name)
        module.__file__, folder = str(path), str(path.resolve().parent)
        sys.path.append(folder)
        try:
            exec(compile(text, str(path), "exec"), vars(module))
        except Exception as error:
            del sys.modules[name]
            raise InputError(f"{path} failed to load with {describe_exception(error)}") from error
        finally:
            sys.path.remove(folder)
    return sys.modules[name]
