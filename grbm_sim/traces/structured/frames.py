"""Reading data frames and their columns through narwhals, and Parquet files through pyarrow."""

import contextlib
import itertools
import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

from grbm_sim.common.errors import quoted
from grbm_sim.files.archives import Content
from grbm_sim.traces.cells.columns import Columns, is_color_heading, matching
from grbm_sim.traces.open_trace import OpenTrace, Row

_LIBRARIES = {"pandas", "polars", "pyarrow", "narwhals", "modin", "cudf", "dask"}
_BATCH = 2**13

# Yields a table's rows as narwhals frames, with at least the columns whose labels it is given.
_Batches = Callable[[list[Any]], Iterable[Any]]
_Part = tuple[Sequence[Any], _Batches]  # with the labels of all its columns


def is_frame(value: object) -> bool:
    """Tell whether `value` is a data frame or a column of one, without importing its library."""
    homes = {str(kind.__module__).partition(".")[0] for kind in type(value).__mro__}
    return bool(homes & _LIBRARIES) or hasattr(type(value), "__arrow_c_stream__")


def is_table(value: object) -> bool:
    """Tell whether `value` is a data frame, and not just a column."""
    return is_frame(value) and hasattr(type(value), "columns")


def frame_rows(source: OpenTrace, frames: Iterable[Any]) -> Iterator[Row]:
    """Yield the items of data frames that follow one another, such as the chunks of one file."""
    with source.library_errors("a data frame"):
        yield from _rows(source, (_part(source, frame) for frame in frames))


def parquet_rows(source: OpenTrace, content: Content) -> Iterator[Row]:
    """Yield the items of a Parquet file. Only the wanted columns are read."""
    with _open_parquet(source, content) as parquet:
        yield from _rows(source, [_arrow_part(parquet)])


def frame_values(source: OpenTrace, frame: Any) -> Iterator[Sequence[Any]]:
    """Yield the labels of a data frame's columns, and then the values of each row."""
    stated_labels = None
    if hasattr(frame, "set_axis"):  # pandas allows a label twice, and narwhals does not
        stated_labels = list(frame.columns)
        frame = frame.set_axis(list(map(str, range(len(stated_labels)))), axis=1)
    labels, batches = _part(source, frame)
    yield stated_labels or labels
    yield from _values_by_row(source, batches, list(labels))


def parquet_values(source: OpenTrace, content: Content) -> Iterator[Sequence[Any]]:
    """Yield the labels of a Parquet file's columns, and then the values of each row."""
    with _open_parquet(source, content) as parquet:
        labels, batches = _arrow_part(parquet)
        # pandas saves its index as the last columns, but shows it as the first.
        index = (parquet.schema_arrow.pandas_metadata or {}).get("index_columns", [])
        labels = sorted(labels, key=lambda label: label not in index)
        yield labels
        yield from _values_by_row(source, batches, labels)


@contextlib.contextmanager
def _open_parquet(source: OpenTrace, content: Content) -> Iterator[Any]:
    try:
        import pyarrow.parquet
    except ImportError:
        cause = "reading Parquet needs pyarrow. Install it with: pip install 'grbm_sim[parquet]'"
        raise source.error(cause) from None

    with source.library_errors("Parquet"), content.seekable() as file:
        yield pyarrow.parquet.ParquetFile(file, buffer_size=2**20, pre_buffer=False)


def _part(source: OpenTrace, native: Any) -> _Part:
    import narwhals

    home = type(native).__module__.partition(".")[0]
    if home == "pyarrow":
        return _arrow_part(native)
    # An index or an array of pandas has values, but no index of its own.
    if home == "pandas" and not hasattr(native, "index") and hasattr(native, "dtype"):
        import pandas  # type: ignore[import-untyped,unused-ignore]

        native = pandas.Series(native.to_flat_index() if hasattr(native, "levels") else native)
    is_column = hasattr(type(native), "to_frame") and not hasattr(type(native), "columns")
    if is_column:
        native = native.to_frame()
    frame = narwhals.from_native(_with_index(source, native, is_column))

    def batches(labels: list[Any]) -> Iterator[Any]:
        whole = frame.select(labels).collect() if hasattr(frame, "collect") else frame
        return (whole[at : at + _BATCH] for at in range(0, len(whole), _BATCH))

    return list(frame.columns), batches


def _arrow_part(native: Any) -> _Part:
    """Stream a Parquet file, a dataset, a scanner or a reader. The rest is in memory already."""
    import narwhals
    import pyarrow

    if hasattr(native, "type"):  # a lone column
        native = pyarrow.table({"values": native})
    elif hasattr(native, "projected_schema"):  # a dataset's scanner
        native = native.to_reader()
    elif hasattr(native, "fragments"):  # the older kind of dataset, which cannot be streamed
        native = native.read()

    def batches(labels: list[Any]) -> Iterator[Any]:
        stream = native
        if hasattr(native, "num_columns"):
            stream = pyarrow.table(native).to_batches(_BATCH)
        elif hasattr(native, "iter_batches"):
            stream = native.iter_batches(_BATCH, columns=labels, use_threads=False)
        elif hasattr(native, "scanner"):
            stream = native.to_batches(columns=labels, batch_size=_BATCH, use_threads=False)
        return (narwhals.from_native(pyarrow.table(batch)) for batch in stream)

    return getattr(native, "schema_arrow", native.schema).names, batches


def _with_index(source: OpenTrace, frame: Any, is_column: bool) -> Any:
    """Add the named levels of a pandas index to the columns, as saving it as CSV would."""
    level_names = getattr(getattr(frame, "index", None), "names", ())
    if not level_names or not source.options.header:
        return frame
    labels = list(map(str, frame.columns))
    levels = {
        str(name): frame.index.get_level_values(position)
        for position, name in enumerate(level_names)
        if name is not None and not matching(str(name), labels)
    }
    if not levels:
        return frame
    # A lone column needs no name. It keeps that right, unless a frame's index is called color.
    is_lone = len(labels) == 1 and not source.options.color_names
    if is_lone and (is_column or not matching(None, list(levels))):
        if not is_color_heading(labels[0]):
            _warn_of_colors_in_index(source, labels[0], levels, is_column)
        frame = frame.set_axis(["color"], axis=1)
    return frame.assign(**{name: level for name, level in levels.items() if name not in frame})


def _warn_of_colors_in_index(
    source: OpenTrace, label: str, levels: dict[str, Any], is_column: bool
) -> None:
    for name, level in levels.items():
        is_asked_for = any(matching(wanted, [name]) for wanted in source.options.column_names)
        has_times = level.dtype.kind in "Mm"
        may_have_colors = is_color_heading(name) or not (is_column or has_times)
        if may_have_colors and not is_asked_for:
            source.warn(
                f"the colors are taken from {quoted(label)}, not from the index "
                f"{quoted(name)}. To choose, name one with --column."
            )


def _rows(source: OpenTrace, parts: Iterable[_Part]) -> Iterator[Row]:
    numbers = itertools.count(1)
    for labels, batches in parts:
        names = [str(label if source.options.header else i) for i, label in enumerate(labels, 1)]
        columns = Columns(source, names)
        chosen = [labels[position] for position in columns.positions]
        for values in _values_by_row(source, batches, chosen):
            yield from columns.rows(next(numbers), values)


def _values_by_row(
    source: OpenTrace, batches: _Batches, labels: list[Any]
) -> Iterator[Sequence[Any]]:
    for batch in batches(list(dict.fromkeys(labels))):
        yield from zip(*(_values(source, batch, label) for label in labels), strict=True)


def _values(source: OpenTrace, batch: Any, label: Any) -> list[Any]:
    import narwhals

    column = batch.get_column(label)
    if column.dtype in (narwhals.Datetime, narwhals.Duration, narwhals.Float32):
        return list(column.to_numpy())  # Python's own types would drop nanoseconds, or add digits
    values = list(column.to_list())
    # narwhals knows neither maps nor the types that pandas adds to Arrow's.
    is_stored = isinstance(next((v for v in values if v is not None), None), int | list | dict)
    if is_stored and (batch.implementation.is_pyarrow() or column.dtype == narwhals.Unknown):
        table = batch if batch.implementation.is_pyarrow() else column.to_frame()
        restore = _restorer(source, table.to_arrow().schema.field(str(label)))
        if restore is not None:
            return [value if value is None else restore(value) for value in values]
    return values


def _restorer(source: OpenTrace, field: Any) -> Callable[[Any], Any] | None:
    """Return the function that gives back the values that Arrow stores in another form, if any."""
    if str(field.type).startswith("map<"):
        return dict
    # An extension type is only metadata until pandas has registered it.
    metadata = field.metadata or {}
    name = metadata.get(b"ARROW:extension:name", b"").decode()
    name = getattr(field.type, "extension_name", name)
    if name not in ("pandas.period", "pandas.interval"):
        return None
    try:
        import pandas
    except ImportError:
        raise source.error(
            f"the column {quoted(field.name)} has the type {name}, which only pandas can read. "
            "Install pandas, or save the column as timestamps or text."
        ) from None
    stated = json.loads(
        metadata.get(b"ARROW:extension:metadata") or field.type.__arrow_ext_serialize__()
    )
    if name == "pandas.interval":
        return lambda ends: pandas.Interval(**ends, closed=stated["closed"])
    return lambda ordinal: pandas.Period(ordinal=ordinal, freq=stated["freq"])
