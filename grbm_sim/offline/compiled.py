"""Compiling the solver's inner loops with numba. Importing this takes a good part of a second."""

import contextlib
import functools
import multiprocessing
import os
import sys
import tempfile
import threading
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np

from grbm_sim.common.interrupts import ctrl_c_postponed
from grbm_sim.common.threads import SETTINGS_LOCK

with ctrl_c_postponed():  # a half-imported numba cannot be imported again
    import numba
    import numba.core.event

F = TypeVar("F", bound=Callable[..., Any])

_OPTIONS = {"error_model": "numpy"}

# Numba's listeners belong to the whole process, so our threads take turns at installing theirs.
_COMPILING = threading.RLock()


def kernel(signature: str) -> Callable[[F], F]:
    """Compile a function now, or load it from the cache, so that no call has to wait.

    The cache notices changes to a kernel's own file, and to the constants that this file imports
    by name. So a kernel must not call a function from another file.
    """

    def decorate(function: F) -> F:
        if numba.config.DISABLE_JIT:  # hashes overflow on purpose, and compiled code never warns
            return np.errstate(all="ignore")(function)
        # Numba names the cache files after this.
        function.__qualname__ = f"{function.__name__}_{_checksum_constants(function):08x}"
        # LLVM calls back into Python, where a KeyboardInterrupt is printed and then dropped. So
        # Ctrl-C is let through only between the compiler's passes.
        with (
            _COMPILING,
            ctrl_c_postponed() as let_through,
            numba.core.event.install_listener("numba:run_pass", _OnStart(let_through)),
            numba.core.event.install_listener("numba:compile", _OnStart(_announce)),
        ):
            try:
                return cast(F, _compile_or_load(_enable_cache(function), signature))
            except (OSError, RuntimeError):  # no folder can be written, or the disk is full
                return cast(F, numba.njit(signature, **_OPTIONS)(function))

    return decorate


def helper(function: F) -> F:
    """Compile a function as part of the kernels that call it."""
    return cast(F, numba.njit(forceinline=True, **_OPTIONS)(function))


def _enable_cache(function: F) -> Any:
    """Cache beside the source, or else in the user's cache folder, or else in a temporary one."""
    with contextlib.suppress(RuntimeError):
        return numba.njit(cache=True, **_OPTIONS)(function)
    with SETTINGS_LOCK:  # only briefly, as this call of `njit` compiles nothing yet
        usual = numba.config.CACHE_DIR
        numba.config.CACHE_DIR = str(_private_folder())
        try:
            return numba.njit(cache=True, **_OPTIONS)(function)
        finally:
            numba.config.CACHE_DIR = usual


def _checksum_constants(function: Callable[..., Any]) -> int:
    """Return a checksum of the numbers in a function's module, which numba builds into the code."""
    constants = [
        (name, value)
        for name, value in function.__globals__.items()
        if name.isupper() and _is_numeric(value)
    ]
    return zlib.crc32(repr(sorted(constants)).encode())


def _is_numeric(value: object) -> bool:
    if isinstance(value, tuple):
        return all(map(_is_numeric, value))
    return isinstance(value, int | float | np.number)


def _private_folder() -> Path:
    """Return a temporary folder that nobody else can write to, as the cache holds code.

    Windows has no owners or modes of this kind, and gives each user a temporary folder.
    """
    user = os.getuid() if hasattr(os, "getuid") else None
    folder = Path(tempfile.gettempdir()) / f"grbm_sim-cache-{'user' if user is None else user}"
    folder.mkdir(mode=0o700, exist_ok=True)
    status = folder.lstat()
    if user is not None and (status.st_uid != user or status.st_mode & 0o077):
        raise PermissionError(f"{folder} is not private")
    return folder


def _compile_or_load(dispatcher: Any, signature: str) -> Any:
    """Compile for one signature or load it from the cache, and allow no other."""
    try:
        dispatcher.compile(signature)
    except Exception:  # a damaged cache can raise anything
        dispatcher.recompile()  # which empties it
        dispatcher.compile(signature)
    dispatcher.disable_compile()
    return dispatcher


class _OnStart(numba.core.event.Listener):  # type: ignore[misc]
    """Calls `action` whenever numba begins the kind of work that this listener is installed for.

    It ignores other threads, in which a user's own code may be compiled.
    """

    def __init__(self, action: Callable[[], None]) -> None:
        self._action = action
        self._thread = threading.get_ident()

    def on_start(self, event: object) -> None:
        if threading.get_ident() == self._thread:
            self._action()

    def on_end(self, event: object) -> None:
        pass


@functools.cache
def _announce() -> None:
    """Say once on standard error why the solver is slow to start."""
    if sys.stderr is not None and _is_first_to_announce():
        with contextlib.suppress(OSError, ValueError):  # standard error may be closed
            message = "grbm-sim: compiling the solver, once, outside the time limit."
            print(message, file=sys.stderr, flush=True)


def _is_first_to_announce() -> bool:
    """Tell whether neither this program nor any of its workers has said that it compiles.

    The first of them leaves an empty file, named after the program's main process.
    """
    import psutil

    main = multiprocessing.parent_process() or multiprocessing.current_process()
    try:
        began = psutil.Process(main.pid).create_time()  # as process numbers are used again
        (_private_folder() / f"announced-{main.pid}-{began:.2f}").touch(exist_ok=False)
    except FileExistsError:
        return False
    except (OSError, psutil.Error):  # saying it twice is better than never
        pass
    return True
