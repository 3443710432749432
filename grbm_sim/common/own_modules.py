"""The user's own modules, and how long one that we have loaded is kept.

A *script* is a file that a spec names, as in `file.py::Name`. A *call* is one call of a public
function, with all the runs that it makes. Each call loads a script once, and anew, so that new
weights count. The modules that the user's program has imported itself are never loaded anew.
"""

import contextlib
import contextvars
import functools
import os
import sys
import threading
import weakref
from collections.abc import Iterator
from pathlib import Path
from types import ModuleType

import attrs

from grbm_sim.common.errors import is_users_file

SCRIPT_PREFIX = "grbm_sim_user_"  # how the name of a script's module starts


@attrs.frozen(eq=False)
class Call:
    """The scripts that one call has loaded, and the names of the modules that those `imported`.

    Its `key` tells it from other calls in a worker.
    """

    scripts: dict[Path, ModuleType] = attrs.Factory(dict)
    imported: set[str] = attrs.Factory(set)
    key: bytes = attrs.Factory(lambda: os.urandom(16))


def call_in_worker(key: bytes) -> Call:
    """Return a worker's part of a call, so that it loads each script once for all its tasks."""
    return _call_of_thread(key, threading.get_ident())


@functools.lru_cache(maxsize=16)
def _call_of_thread(key: bytes, thread: int) -> Call:
    """Give each thread of a worker its own scripts, since they may have global variables."""
    return Call(key=key)


_current: contextvars.ContextVar[Call] = contextvars.ContextVar("call")


def current_call() -> Call:
    """Return the call that is going on, or else a new one."""
    return _current.get(None) or Call()


@contextlib.contextmanager
def one_call(call: Call | None = None) -> Iterator[None]:
    """Let a block, or a function that this decorates, load each script only once.

    Inside another call, it is a part of that one.
    """
    token = _current.set(call or current_call())
    try:
        yield
    finally:
        _current.reset(token)


# Each module that a script was the first to import, with the script's folder.
loaded_by_script: weakref.WeakKeyDictionary[ModuleType, Path] = weakref.WeakKeyDictionary()


def is_importable_from(folder: Path) -> bool:
    """Tell whether the program's own `import` statements look into `folder`."""
    return any(Path(entry).resolve() == folder for entry in sys.path if isinstance(entry, str))


def belongs_to_script(module: ModuleType) -> bool:
    """Tell whether a module is a script or is there only for one, and so not the program's."""
    if module.__name__.startswith(SCRIPT_PREFIX):
        return True
    folder = loaded_by_script.get(module)
    return folder is not None and not is_importable_from(folder)


def is_own(name: str, module: object) -> bool:
    """Tell whether an entry of `sys.modules` is neither ours, nor Python's, nor installed."""
    is_alias = type(module) is not ModuleType or vars(module).get("__name__") != name
    if is_alias or name in ("__main__", "__mp_main__"):
        return False
    values = vars(module)
    if isinstance(values.get("__file__"), str):
        return is_users_file(values["__file__"])
    # A folder with no __init__.py has only a path.
    with contextlib.suppress(KeyError, TypeError):
        return any(map(is_users_file, values["__path__"]))
    return False
