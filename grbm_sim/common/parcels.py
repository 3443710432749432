"""Sending a task to a worker, so that the worker runs what the caller holds.

Python sends a function as its name, and the worker imports its module anew. That would lose what
the program has set since, such as trained weights. So the user's own modules are sent by value,
with their present variables. An installed package is imported by the worker, as it is on disk.
"""

import contextlib
import functools
import os
import pickle
import sys
import weakref
from collections.abc import Callable, Iterator
from typing import Any

import cloudpickle

from grbm_sim.common.errors import CRASHES
from grbm_sim.common.own_modules import (
    belongs_to_script,
    call_in_worker,
    current_call,
    is_own,
    one_call,
)
from grbm_sim.common.threads import SETTINGS_LOCK


class UnsendableError(Exception):
    """A worker cannot do a task as the caller would. The caller then does it."""


Work = Callable[[], Any]

# The work that this process has packed, by its key, for as long as the caller keeps it.
_packed: "weakref.WeakValueDictionary[bytes, Work]" = weakref.WeakValueDictionary()


class Packer:
    """Packs the tasks of one call."""

    def __init__(self) -> None:
        self._call = current_call()
        imported = sys.modules.copy().items()
        self._modules = {name: module for name, module in imported if is_own(name, module)}
        self._held = frozenset(
            name for name, module in self._modules.items() if not belongs_to_script(module)
        )

    def pack(self, work: Work) -> Work:
        """Return a function that any pool can send, and that does `work`.

        Both this method and that function may raise `UnsendableError`.
        """
        try:
            with self._sending_by_value():
                content = cloudpickle.dumps(work)
        except CRASHES as error:
            raise UnsendableError from error
        key = os.urandom(16)
        _packed[key] = work
        return functools.partial(_do_in_worker, content, key, self._call.key, self._held)

    @contextlib.contextmanager
    def _sending_by_value(self) -> Iterator[None]:
        with SETTINGS_LOCK, contextlib.ExitStack() as at_end:
            registered = cloudpickle.list_registry_pickle_by_value()
            for name, module in self._modules.items():
                if name not in registered and name in sys.modules:
                    cloudpickle.register_pickle_by_value(module)
                    at_end.callback(cloudpickle.unregister_pickle_by_value, module)
            yield


def _do_in_worker(content: bytes, key: bytes, call: bytes, held: frozenset[str]) -> Any:
    """Do a packed task. `held` names the modules that the caller's program has imported."""
    with one_call(call_in_worker(call)):
        # A Dask worker may be a thread of the caller. To unpack a class there would replace its
        # methods by copies, in the caller's own class.
        original = _packed.get(key)
        if original is not None:
            return original()
        return _unpack_and_do(content, held)


def _unpack_and_do(content: bytes, held: frozenset[str]) -> Any:
    at_start = _modules_at_first_task()
    try:
        work = pickle.loads(content)
    except CRASHES as error:
        raise UnsendableError from error
    try:
        return work()
    finally:
        # An `import` inside a function, or in a script, has got a module's untrained state.
        of_scripts = current_call().imported
        if any(name in sys.modules or name in of_scripts for name in held - at_start):
            raise UnsendableError


@functools.cache
def _modules_at_first_task() -> frozenset[str]:
    return frozenset(sys.modules.copy())
