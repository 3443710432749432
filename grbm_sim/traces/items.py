"""The items of a trace, whatever its format: its reader's rows, with colors checked and times."""

import itertools
import operator
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from grbm_sim.common.errors import InputError
from grbm_sim.files.paths import Readable, display_name
from grbm_sim.model.problem import Arrival
from grbm_sim.traces.cells.colors import with_checked_colors
from grbm_sim.traces.notes import Notes
from grbm_sim.traces.open_trace import NO_COLOR, OpenTrace, Row
from grbm_sim.traces.options import TraceOptions
from grbm_sim.traces.structured import arrays, frames
from grbm_sim.traces.structured.records import record_rows
from grbm_sim.traces.times.arrivals import timed, untimed

_colors_of_row = operator.itemgetter(2)


def file_items(
    files: Sequence[Readable], options: TraceOptions, notes: Notes, is_log: Callable[[bytes], bool]
) -> Iterator[str | Arrival]:
    """Return the items of files that follow one another. Each is opened when it is reached."""
    # These load every reader, which a run without a file can do without.
    from grbm_sim.traces.detection import detect
    from grbm_sim.traces.formats import file_rows

    def rows_of(source: OpenTrace, file: Readable) -> Iterator[Row]:
        return file_rows(source, detect(source, file, is_log))

    sources = [OpenTrace(display_name(file), options, notes) for file in files]
    return _items(sources, map(rows_of, sources, files))


def data_items(data: Any, options: TraceOptions, notes: Notes) -> Iterator[str | Arrival]:
    """Return the items of a data frame, a column, an array, or records such as dicts."""
    source = OpenTrace(_name_of(data), options, notes, place="row")
    source.refuse_options("no file", "format", "sheet", "delimiter")
    return _items([source], map(_data_rows, [source], [data]))


def _name_of(data: Any) -> str:
    if isinstance(data, np.ndarray):
        return "the array"
    if frames.is_frame(data):
        return "the data frame"
    return "the records"


def _data_rows(source: OpenTrace, data: Any) -> Iterator[Row]:
    if isinstance(data, np.ndarray):
        return arrays.array_rows(source, data)
    if frames.is_frame(data):  # an iterator here is one of chunks, as from `pandas.read_csv`
        is_chunked = isinstance(data, Iterator) and not hasattr(data, "schema")
        return frames.frame_rows(source, data if is_chunked else [data])
    rest = iter(data)
    start = list(itertools.islice(rest, 1))
    members = itertools.chain(start, rest)
    if any(map(frames.is_table, start)):
        source.name = "the data frames"
        return frames.frame_rows(source, members)
    return record_rows(source, enumerate(members, 1))


def _items(sources: list[OpenTrace], readers: Iterable[Iterator[Row]]) -> Iterator[str | Arrival]:
    """Return the items in the rows of `readers`, of which there is one for each source."""
    rows = with_checked_colors(itertools.chain.from_iterable(_not_empty(sources, readers)))
    options = sources[0].options
    if options.time_column is not None:
        return _at_least_one(sources[0], timed(rows))
    if options.service_column is not None:
        return _at_least_one(sources[0], untimed(rows))
    return itertools.chain.from_iterable(map(_colors_of_row, rows))


def _not_empty(
    sources: list[OpenTrace], readers: Iterable[Iterator[Row]]
) -> Iterator[Iterator[Row]]:
    """Yield each source's rows. One that has none gets a warning, unless that is all of them."""
    has_had_rows = False
    for source, rows in zip(sources, readers, strict=True):
        first_row = next(rows, None)
        if first_row is not None:
            has_had_rows = True
            yield itertools.chain([first_row], rows)
        elif has_had_rows or source is not sources[-1]:
            source.warn(_why_empty(source))
        else:
            raise _empty_error(source)


def _at_least_one(source: OpenTrace, items: Iterator[Arrival]) -> Iterator[Arrival]:
    """Pass the items on, and refuse a trace whose rows were all left out for their times."""
    first_item = next(items, None)
    if first_item is None:
        raise _empty_error(source)
    yield first_item
    yield from items


def _empty_error(source: OpenTrace) -> InputError:
    return source.error(f"the input is empty: {_why_empty(source)}")


def _why_empty(source: OpenTrace) -> str:
    if source.skipped - {NO_COLOR}:
        latest_warning = source.notes.warnings[-1].removeprefix(f"{source.name}: ")
        return f"every row was left out ({latest_warning})"
    if source.skipped:
        return "no row has a color."
    return "it has no items."
