"""The workloads that read traces: files, and tables that a program has in memory."""

import hashlib
import os
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from grbm_sim.files.paths import Readable, display_name, is_open_file, path_of
from grbm_sim.traces.cells.values import is_list
from grbm_sim.traces.notes import Notes
from grbm_sim.traces.options import TraceOptions
from grbm_sim.workloads.workload import UNKNOWN, Workload


def trace(
    files: Sequence[Readable], options: TraceOptions, is_log: Callable[[bytes], bool]
) -> Workload:
    """Return the workload that reads `files` as one trace. `-` is standard input.

    `is_log` tells from a file's first bytes that it is an event log, which is refused here.
    """
    from grbm_sim.traces.items import file_items  # a run without a trace loads no reader

    options.require_consistent()
    paths = tuple(path for path in map(path_of, files) if path is not None)
    once = any(map(_is_stream, files))
    return Workload(
        _label_of(files),
        lambda context: file_items(files, options, context.notes, is_log),
        files=paths,
        recipe=UNKNOWN if once else repr(["trace", paths, options.stated()]),
        once=once,
        reread=lambda others: trace(files, others, is_log),
    )


def _label_of(files: Sequence[Readable]) -> str:
    names = [display_name(file) for file in files]
    if len(names) < 4:
        return " + ".join(names)
    return f"{names[0]} and {len(names) - 1} more files"


def _is_stream(file: Readable) -> bool:
    if is_open_file(file) or file == "-":
        return True
    return os.path.exists(file) and not (os.path.isfile(file) or os.path.isdir(file))


def from_data(data: Any, options: TraceOptions) -> Workload:
    """Return the workload of a data frame, a column, an array, or records such as dicts."""
    from grbm_sim.traces.items import data_items

    options.require_consistent()

    def digest() -> str:
        is_flat = getattr(data, "ndim", 0) == 1
        if is_flat and not options.stated() and not any(map(is_list, data)):
            return repr(list(data))  # as for a list. The IDs of runs in saved sweeps depend on it.
        hashed = hashlib.sha256()
        for item in data_items(data, options, Notes()):
            hashed.update(repr(item).encode())
        return f"data {hashed.hexdigest()}"

    once = isinstance(data, Iterator) or hasattr(type(data), "read_next_batch")
    return Workload(
        "sequence",
        lambda context: data_items(data, options, context.notes),
        recipe=UNKNOWN if once else digest,
        once=once,
        reread=(lambda others: from_data(data, others)) if _has_columns(data) else None,
    )


def _has_columns(data: Any) -> bool:
    if isinstance(data, np.ndarray):
        return data.dtype.names is not None
    return not hasattr(type(data), "dtype")  # which only a single column has
