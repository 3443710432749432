"""The workloads that read traces: files, and tables that a program has in memory.

Each format's reader yields rows. The same code then checks their colors and parses their times,
whatever the format.
"""

import hashlib
import itertools
import operator
import os
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from grbm_sim.files.paths import Readable, display_name, is_open_file, path_of
from grbm_sim.model.problem import Arrival
from grbm_sim.workloads.traces import binary, frames, times
from grbm_sim.workloads.traces.cells import is_list
from grbm_sim.workloads.traces.color_checks import with_checked_colors
from grbm_sim.workloads.traces.options import TraceOptions
from grbm_sim.workloads.traces.reading import NO_COLOR, Reading, Row
from grbm_sim.workloads.traces.records import record_rows
from grbm_sim.workloads.workload import UNKNOWN, Context, Notes, Workload


def trace(
    files: Sequence[Readable], options: TraceOptions, is_log: Callable[[bytes], bool]
) -> Workload:
    """Return the workload that reads `files` as one trace. `-` is standard input.

    `is_log` tells from a file's first bytes that it is an event log, which is refused here.
    """
    options.require_consistent()
    names = [display_name(file) for file in files]

    def produce(context: Context) -> Iterator[str | Arrival]:
        # These load every reader.
        from grbm_sim.workloads.traces.detection import detect
        from grbm_sim.workloads.traces.formats import file_rows

        sources = [Reading(name, options, context.notes) for name in names]
        return _items(
            sources, lambda i: file_rows(sources[i], detect(sources[i], files[i], is_log))
        )

    paths = tuple(path for path in map(path_of, files) if path is not None)
    once = any(map(_is_stream, files))
    return Workload(
        " + ".join(names) if len(names) < 4 else f"{names[0]} and {len(names) - 1} more files",
        produce,
        files=paths,
        recipe=UNKNOWN if once else repr(["trace", paths, options.stated()]),
        once=once,
        reread=lambda others: trace(files, others, is_log),
    )


def _is_stream(file: Readable) -> bool:
    if is_open_file(file) or file == "-":
        return True
    return os.path.exists(file) and not (os.path.isfile(file) or os.path.isdir(file))


def from_data(data: Any, options: TraceOptions) -> Workload:
    """Return the workload of a data frame, a column, an array, or records such as dicts."""
    options.require_consistent()
    is_array, is_frame = isinstance(data, np.ndarray), frames.is_frame(data)
    name = "the array" if is_array else "the data frame" if is_frame else "the records"

    def items(notes: Notes) -> Iterator[str | Arrival]:
        source = Reading(name, options, notes, place="row")
        source.refuse_options("no file", "format", "sheet", "delimiter")
        return _items([source], lambda _: _data_rows(source, data))

    def digest() -> str:
        if getattr(data, "ndim", 0) == 1 and not (options.stated() or any(map(is_list, data))):
            return repr(list(data))  # as for a list, and as sweeps have always identified it
        hashed = hashlib.sha256()
        for item in items(Notes()):
            hashed.update(repr(item).encode())
        return f"data {hashed.hexdigest()}"

    once = isinstance(data, Iterator) or hasattr(type(data), "read_next_batch")
    has_columns = data.dtype.names is not None if is_array else not hasattr(type(data), "dtype")
    return Workload(
        "sequence",
        lambda context: items(context.notes),
        recipe=UNKNOWN if once else digest,
        once=once,
        reread=(lambda others: from_data(data, others)) if has_columns else None,
    )


def _data_rows(source: Reading, data: Any) -> Iterator[Row]:
    if isinstance(data, np.ndarray):
        return binary.array_rows(source, data)
    if frames.is_frame(data):  # an iterator here is one of chunks, as from `pandas.read_csv`
        is_chunked = isinstance(data, Iterator) and not hasattr(data, "schema")
        return frames.frame_rows(source, data if is_chunked else [data])
    rest = iter(data)
    start = list(itertools.islice(rest, 1))
    if any(map(frames.is_table, start)):
        source.name = "the data frames"
        return frames.frame_rows(source, itertools.chain(start, rest))
    return record_rows(source, enumerate(itertools.chain(start, rest), 1))


def _items(sources: list[Reading], read: Callable[[int], Iterator[Row]]) -> Iterator[str | Arrival]:
    options, first = sources[0].options, sources[0]
    rows = with_checked_colors(itertools.chain.from_iterable(_rows_of_each(sources, read)))
    if options.time_column is None and options.service_column is None:
        return itertools.chain.from_iterable(map(operator.itemgetter(2), rows))

    def arrivals() -> Iterator[Arrival]:
        items = times.untimed(rows) if options.time_column is None else times.timed(rows)
        if (item := next(items, None)) is None:
            raise first.error(f"the input is empty: {_why_empty(first)}")
        yield item
        yield from items

    return arrivals()


def _rows_of_each(
    sources: list[Reading], read: Callable[[int], Iterator[Row]]
) -> Iterator[Iterator[Row]]:
    """Yield each source's rows. One that has none gets a warning, unless that is all of them."""
    filled = False
    for position, source in enumerate(sources):
        rows = read(position)
        if (row := next(rows, None)) is not None:
            filled = True
            yield itertools.chain([row], rows)
        elif filled or source is not sources[-1]:
            source.warn(_why_empty(source))
        else:
            raise source.error(f"the input is empty: {_why_empty(source)}")


def _why_empty(source: Reading) -> str:
    if source.skipped - {NO_COLOR}:
        return (
            f"every row was left out ({source.notes.warnings[-1].removeprefix(source.name + ': ')})"
        )
    return "no row has a color." if source.skipped else "it has no items."
