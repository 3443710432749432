"""Compiling the solver's inner loops with numba. Importing this takes a good part of a second."""

import contextlib
import functools
import os
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numba.core.event

F = TypeVar("F", bound=Callable[..., Any])

_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(signature: str) -> Callable[[F], F]:
    """Compile a function now, or load it from the cache, so that no call has to wait.

    The cache notices changes only to a kernel's own file, so a kernel calls nothing from another.
    """

    def decorate(function: F) -> F:
        with numba.core.event.install_listener("numba:compile", _Announcer()):
            try:
                return cast(F, _loaded(_cached(function), signature))
            except (OSError, RuntimeError):  # no folder can be written, or the disk is full
                return cast(F, numba.njit(signature, **_OPTIONS)(function))

    return decorate


def helper(function: F) -> F:
    """Compile a function as part of the kernels that call it."""
    return cast(F, numba.njit(no_cpython_wrapper=True, forceinline=True, **_OPTIONS)(function))


def _cached(function: F) -> Any:
    """Cache beside the source, or else in the user's cache folder, or else in a temporary one."""
    with contextlib.suppress(RuntimeError):
        return numba.njit(cache=True, **_OPTIONS)(function)
    usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(_private_folder())
    try:
        return numba.njit(cache=True, **_OPTIONS)(function)
    finally:
        numba.config.CACHE_DIR = usual


def _private_folder() -> Path:
    """Return a temporary folder that nobody else can write to, as the cache holds code."""
    user = os.getuid() if hasattr(os, "getuid") else None
    folder = Path(tempfile.gettempdir()) / f"grbm_sim-cache-{user}"
    folder.mkdir(mode=0o700, exist_ok=True)
    status = folder.lstat()
    if status.st_uid != user or status.st_mode & 0o077:
        raise PermissionError(f"{folder} is not private")
    return folder


def _loaded(dispatcher: Any, signature: str) -> Any:
    if numba.config.DISABLE_JIT:
        return dispatcher
    try:
        dispatcher.compile(signature)
    except Exception:  # a damaged cache can raise anything
        dispatcher.recompile()  # which empties it
        dispatcher.compile(signature)
    dispatcher.disable_compile()
    return dispatcher


class _Announcer(numba.core.event.Listener):  # type: ignore[misc]
    """numba tells it when a function is not in the cache."""

    def on_start(self, event: object) -> None:
        _announce()

    def on_end(self, event: object) -> None:
        """Say nothing more."""


@functools.cache
def _announce() -> None:
    if sys.stderr is not None and sys.stderr.isatty():
        print("grbm-sim: compiling the solver, once, outside the time limit.", file=sys.stderr)
