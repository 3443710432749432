"""Data frames and their columns, through narwhals, and Parquet files, through pyarrow."""

import contextlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

from grbm_sim.files.archives import Content
from grbm_sim.model.errors import GrbmError
from grbm_sim.workloads.traces.columns import Columns, dig, matching
from grbm_sim.workloads.traces.reading import Reading, Row

_LIBRARIES = {"pandas", "polars", "pyarrow", "narwhals", "modin", "cudf", "dask"}
_BATCH = 2**13


def is_frame(value: object) -> bool:
    """Tell a data frame or a column of one, without importing its library."""
    homes = {str(kind.__module__).partition(".")[0] for kind in type(value).__mro__}
    return bool(homes & _LIBRARIES) or hasattr(type(value), "__arrow_c_stream__")


@contextlib.contextmanager
def library_errors(source: Reading, what: str) -> Iterator[None]:
    """Explain what another library raises. Each has classes of its own, and Rust's panics too."""
    try:
        yield
    except BaseException as error:
        theirs = isinstance(error, Exception) or type(error).__name__ == "PanicException"
        if not theirs or isinstance(error, GrbmError | MemoryError):
            raise
        reason = " ".join(str(error).split())[:200].rstrip(".")
        raise source.error(f"this cannot be read as {what} ({reason}).") from None


def frame_rows(source: Reading, native: Any) -> Iterator[Row]:
    import narwhals

    with library_errors(source, "a data frame"):
        frame = narwhals.from_native(_as_table(source, native))

        def batches(names: list[Any]) -> Iterator[Any]:
            whole = frame.select(names).collect() if hasattr(frame, "collect") else frame
            return (whole[at : at + _BATCH] for at in range(0, len(whole), _BATCH))

        yield from _rows(source, list(frame.columns), batches)


def _as_table(source: Reading, native: Any) -> Any:
    """Make a frame of a lone column, and a column of a pandas index that is asked for."""
    home = type(native).__module__.partition(".")[0]
    if home == "pyarrow" and not hasattr(native, "num_columns") and hasattr(native, "type"):
        import pyarrow

        return pyarrow.table({"values": native})
    if home == "pyarrow":
        import pyarrow

        return pyarrow.table(native)
    if home == "pandas" and not hasattr(native, "index") and hasattr(native, "dtype"):
        import pandas  # type: ignore[import-untyped,unused-ignore]

        native = pandas.Series(native)
    if hasattr(type(native), "to_frame") and not hasattr(type(native), "columns"):
        native = native.to_frame()
    levels = [str(name) for name in getattr(getattr(native, "index", None), "names", ())]
    if levels and any(
        matching(wanted, levels) and not matching(wanted, list(map(str, native.columns)))
        for wanted in source.options.column_names
    ):
        lone = len(native.columns) == 1 and not source.options.color_names
        return (native.set_axis(["color"], axis=1) if lone else native).reset_index()
    return native


def parquet_rows(source: Reading, content: Content) -> Iterator[Row]:
    try:
        import pyarrow.parquet
    except ImportError:
        cause = "reading Parquet needs pyarrow. Install it with: pip install 'grbm_sim[parquet]'"
        raise source.error(cause) from None
    import narwhals

    with library_errors(source, "Parquet"), content.seekable() as file:
        parquet = pyarrow.parquet.ParquetFile(file, buffer_size=2**20, pre_buffer=False)

        def batches(names: list[Any]) -> Iterator[Any]:
            for batch in parquet.iter_batches(_BATCH, columns=names, use_threads=False):
                yield narwhals.from_native(pyarrow.table(batch))

        yield from _rows(source, parquet.schema_arrow.names, batches)


def _rows(
    source: Reading, labels: Sequence[Any], batches: Callable[[list[Any]], Iterable[Any]]
) -> Iterator[Row]:
    """`batches` gives narwhals frames that have at least the columns with the given labels."""
    numbered = not source.options.header
    names = [str(i + 1 if numbered else label) for i, label in enumerate(labels)]
    places: list[tuple[Any, list[str]]] = [(label, []) for label in labels]
    for wanted in source.options.column_names:
        outer, *keys = wanted.split(".")
        if keys and not matching(wanted, names) and (found := matching(outer, names)):
            names.append(wanted)
            places.append((labels[found[0]], keys))
    columns, number = Columns(source, names), 0
    chosen = [places[position] for position in columns.positions]
    for batch in batches(list(dict.fromkeys(label for label, _ in chosen))):
        lists = [_values(batch.get_column(label), keys) for label, keys in chosen]
        for values in zip(*lists, strict=True):
            number += 1
            yield from columns.rows(number, values)


def _values(column: Any, keys: list[str]) -> list[Any]:
    import narwhals

    if column.dtype in (narwhals.Datetime, narwhals.Duration, narwhals.Float32):
        return list(column.to_numpy())  # Python's own types would drop nanoseconds, or add digits
    return [dig(value, keys) for value in column.to_list()] if keys else list(column.to_list())
