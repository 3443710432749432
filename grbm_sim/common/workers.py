"""Running many tasks at once: here, on a pool of local processes, or on a Dask cluster."""

import concurrent.futures
import contextlib
import functools
import itertools
import multiprocessing
import os
import signal
import time
import uuid
from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeVar, cast

from grbm_sim.common.errors import GrbmError, InputError
from grbm_sim.common.limits import require_range
from grbm_sim.common.parcels import Packer, UnsendableError
from grbm_sim.common.threads import start_helper_thread

T = TypeVar("T")
R = TypeVar("R")

_CONNECT_SECONDS = 10


class WorkerDiedError(GrbmError):
    """The worker process that ran a task died."""

    def __init__(self, *_: object) -> None:
        super().__init__("its process died: it was killed, ran out of memory, or crashed.")


def _set_up_worker(parent: int) -> None:
    """Set up a worker: it ignores Ctrl-C, which the parent handles, and ends with the parent."""
    import psutil

    def watch() -> None:
        # On Windows, `os.getppid()` stays the same when the parent dies.
        with contextlib.suppress(psutil.NoSuchProcess):
            process = psutil.Process(parent)
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    start_helper_thread(watch)


class Workers(contextlib.AbstractContextManager["Workers"]):
    """A pool that runs tasks in parallel.

    It has `count` local processes, or one for each core by default. With 0, tasks run in this
    process, as they do in a daemon process, which may start no others. With the address of a
    `scheduler`, they run on a Dask cluster.

    Attributes:
        unsent: How many tasks ran in this process, as no worker could do them as it does.
    """

    def __init__(self, count: int | None = None, scheduler: str | None = None) -> None:
        if count is not None:
            require_range("workers", count, 0, 1024, whole=True)
        self._pool: Any = None
        self._client = None if scheduler is None else _connect(scheduler)
        if multiprocessing.current_process().daemon:
            count = 0
        elif count is None:
            import loky

            count = int(loky.cpu_count())
        self._count = count
        self.unsent = 0

    @functools.cached_property
    def _packer(self) -> Packer:
        return Packer()

    def __exit__(self, *_: object) -> None:
        self._stop_pool()
        if self._client is not None:
            self._client.close()

    def _stop_pool(self) -> None:
        pool = self._pool
        self._pool = None
        if pool is not None:
            pool.shutdown(wait=True, kill_workers=True)

    def _submit(self, function: Callable[[T], R], task: T) -> "concurrent.futures.Future[R]":
        """Start a task. Its future may end in `UnsendableError`."""
        try:
            parcel = self._packer.pack(functools.partial(function, task))
        except UnsendableError as error:
            failed: concurrent.futures.Future[R] = concurrent.futures.Future()
            failed.set_exception(error)
            return failed
        if self._pool is None:
            # Unlike the standard pool, loky needs no `if __name__ == "__main__"` in a program.
            import loky

            self._pool = loky.ProcessPoolExecutor(
                self._count, initializer=_set_up_worker, initargs=(os.getpid(),)
            )
        return cast("concurrent.futures.Future[R]", self._pool.submit(parcel))

    def _do_here(self, function: Callable[[T], R], task: T) -> tuple[T, R]:
        self.unsent += 1
        return task, function(task)

    def results(
        self, function: Callable[[T], R], tasks: Iterable[T]
    ) -> Iterator[tuple[T, R | WorkerDiedError]]:
        """Yield each task with its result, as they finish. A task's exception is raised here."""
        if self._client is not None:
            return self._on_cluster(self._client, function, tasks)
        if self._count == 0:
            return ((task, function(task)) for task in tasks)
        return self._on_pool(function, iter(tasks), 2 * self._count)

    def map(self, function: Callable[[T], R], tasks: list[T]) -> Iterator[tuple[int, R]]:
        """Yield each task's position with its result, and raise if a process dies."""
        for (position, _), result in self.results(lambda task: function(task[1]), enumerate(tasks)):
            if isinstance(result, WorkerDiedError):
                raise GrbmError(f"a run failed: {result}")
            yield position, result

    def _on_pool(
        self, function: Callable[[T], R], tasks: Iterator[T], at_once: int
    ) -> Iterator[tuple[T, R | WorkerDiedError]]:
        running: dict[concurrent.futures.Future[R], T] = {}
        # Each round fills the pool up to `at_once` tasks, and hands on those that have ended.
        while True:
            suspects = []
            for task in itertools.islice(tasks, at_once - len(running)):
                try:
                    running[self._submit(function, task)] = task
                except concurrent.futures.BrokenExecutor:
                    suspects.append(task)
            if not running and not suspects:
                return
            done, _ = concurrent.futures.wait(running, return_when="FIRST_COMPLETED")
            if suspects or any(map(_is_lost, done)):
                done, _ = concurrent.futures.wait(running)
                self._stop_pool()
            for future in done:
                if _is_lost(future):
                    suspects.append(running.pop(future))
                elif isinstance(future.exception(), UnsendableError):
                    yield self._do_here(function, running.pop(future))
                else:
                    yield running.pop(future), future.result()
            # One dead process fails all that was running. Try each alone to see which it was.
            for task in suspects:
                if at_once == 1:
                    yield task, WorkerDiedError()
                else:
                    yield from self._on_pool(function, iter([task]), 1)

    def _on_cluster(
        self, client: Any, function: Callable[[T], R], tasks: Iterable[T]
    ) -> Iterator[tuple[T, R | WorkerDiedError]]:
        import dask.utils
        import distributed

        name = dask.utils.funcname(function)  # for the cluster's dashboard
        running = {}
        unsendable = []
        for task in tasks:
            work = functools.partial(function, task)
            try:
                parcel = self._packer.pack(work)
            except UnsendableError:
                unsendable.append(task)
            else:
                running[client.submit(parcel, key=f"{name}-{uuid.uuid4()}")] = task, work
        for task in unsendable:
            yield self._do_here(function, task)
        for future in distributed.as_completed(list(running), loop=client.loop):
            task, _ = running.pop(future)  # the work was kept for a worker in this process
            try:
                yield task, future.result()
            except UnsendableError:
                yield self._do_here(function, task)
            except distributed.KilledWorker:
                yield task, WorkerDiedError()
            except concurrent.futures.CancelledError:
                raise GrbmError("the cluster went away. Run the sweep again to resume.") from None


def _is_lost(future: "concurrent.futures.Future[Any]") -> bool:
    return isinstance(future.exception(), concurrent.futures.BrokenExecutor)


def _connect(scheduler: str) -> Any:
    try:
        import distributed
    except ImportError:
        raise InputError(
            "a scheduler needs Dask. Install the extra: pip install '.[cluster]'."
        ) from None
    try:
        return distributed.Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {scheduler}: {error}") from None
