"""Binary traces: numpy's .npy, and libCacheSim's oracleGeneral."""

import io
import itertools
import math
import tokenize
import warnings
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from grbm_sim.model.limits import MAX_LINE_BYTES
from grbm_sim.workloads.traces.options import Reading, Row

NPY_MARK = b"\x93NUMPY"
_ORACLE = np.dtype([("time", "<u4"), ("id", "<u8"), ("size", "<u4"), ("next_access", "<i8")])


def looks_like_oracle_general(head: bytes) -> bool:
    """Tell it by its last field, which is -1 or the position of the same id's next record."""
    records = np.frombuffer(head, _ORACLE, count=len(head) // _ORACLE.itemsize)
    following, positions = records["next_access"], np.arange(len(records))
    never = (following == -1) | (following == np.iinfo(np.int64).max)
    ahead = (following > positions) & (following < 2**40)
    return len(records) > 0 and bool((never | ahead).all())


def oracle_general_rows(source: Reading, chunks: Iterable[bytes]) -> Iterator[Row]:
    return _rows(
        source, _records(source, chunks, _ORACLE, None), _ORACLE, source.options.column or "id"
    )


def npy_rows(source: Reading, head: bytes, chunks: Iterator[bytes]) -> Iterator[Row]:
    file, npy = io.BytesIO(head), np.lib.format
    try:
        with warnings.catch_warnings(action="ignore"):
            version = npy.read_magic(file)
            read = npy.read_array_header_1_0 if version == (1, 0) else npy.read_array_header_2_0
            shape, _, dtype = read(file)
    except (ValueError, TypeError, SyntaxError, RecursionError, tokenize.TokenError) as error:
        raise source.error(f"this is not a .npy file ({error}).") from None
    if dtype.hasobject:
        raise source.error(
            "it holds pickled objects, which are never loaded. Save `a.astype(str)`."
        )
    length = math.prod(shape)
    if not 0 < dtype.itemsize <= MAX_LINE_BYTES or min(shape, default=0) < 0:
        raise source.error(f"an array of {dtype} with the shape {shape} is no trace.")
    if length not in (*shape, 1):
        raise source.error(f"the array has the shape {shape}. Save one column, such as `a[:, 0]`.")
    next(chunks)  # the head, whose rest follows
    records = _records(source, itertools.chain([file.read()], chunks), dtype, length)
    return _rows(source, records, dtype, source.options.column)


def _records(
    source: Reading, chunks: Iterable[bytes], dtype: np.dtype[Any], expected: int | None
) -> Iterator[Any]:
    rest, count = b"", 0
    for chunk in chunks:
        rest += chunk
        whole = len(rest) // dtype.itemsize
        yield np.frombuffer(rest, dtype, whole)
        rest, count = rest[whole * dtype.itemsize :], count + whole
    if rest or expected not in (None, count):
        raise source.error(f"it is cut short or damaged after {count:,} records.")


def _rows(
    source: Reading, batches: Iterator[Any], dtype: np.dtype[Any], column: str | None
) -> Iterator[Row]:
    names, wanted_time = dtype.names, source.options.time_column
    if names is None:
        source.refuse_columns("this array")
    color = names and names[source.find_column(column, names, None)]
    time = names and wanted_time and names[source.find_column(wanted_time, names, None)]
    wanted = source.options.service_column
    service = names and wanted and names[source.find_column(wanted, names, None)]
    numbers = itertools.count(1)
    for batch in batches:
        colors = _texts(source, batch[color] if color else batch)
        times = _texts(source, batch[time]) if time else itertools.repeat("")
        services = _texts(source, batch[service]) if service else itertools.repeat("")
        for color_text, time_text, service_text in zip(colors, times, services, strict=False):
            yield next(numbers), color_text.strip(), time_text, service_text


def _texts(source: Reading, values: Any) -> list[str]:
    if values.ndim != 1 or values.dtype.kind not in "biufSUM":
        raise source.error(f"values of type {values.dtype} are neither text nor numbers.")
    try:
        if values.dtype.kind == "S":
            return [value.decode(source.options.encoding or "utf-8") for value in values.tolist()]
        texts: list[str] = values.astype(str).tolist()
    except (ValueError, LookupError, SystemError):
        raise source.error(
            "its text cannot be decoded. Name the encoding with --encoding."
        ) from None
    return ["" if text == "nan" else text for text in texts] if values.dtype.kind == "f" else texts
