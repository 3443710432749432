"""Reading numpy arrays, .npy files, and raw keys of a numpy type."""

import ast
import io
import itertools
import math
import re
import tokenize
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from grbm_sim.common.limits import MAX_LINE_BYTES
from grbm_sim.common.threads import warnings_ignored
from grbm_sim.traces.cells.columns import Columns
from grbm_sim.traces.open_trace import OpenTrace, Row

NPY_MARK = b"\x93NUMPY"
_BATCH = 2**12


def raw_key_rows(source: OpenTrace, head: bytes, chunks: Iterable[bytes]) -> Iterator[Row]:
    """Yield the items of a file of integers, whose numpy type is the stated format."""
    stated = str(source.options.format)
    dtype = np.dtype(stated)
    if b"\n" in head and re.fullmatch(rb"[\t\r\n -~]+", head):
        raise source.error(f"this is text, not raw keys of type {stated}. Leave out --format.")
    keys = np.frombuffer(head, dtype, len(head) // dtype.itemsize)
    if len(keys) > 5 and keys[::2].any() != keys[1::2].any():
        source.warn(f"every other key is 0. They may be wider than --format '{stated}' says.")
    return _rows(source, record_batches(source, chunks, dtype), dtype)


def npy_rows(source: OpenTrace, chunks: Iterator[bytes]) -> Iterator[Row]:
    """Yield the items of a .npy file as it is read. Pickled objects are refused."""
    file = io.BytesIO(next(chunks))
    try:
        shape, dtype = _npy_header(file)
    except (
        ValueError,
        TypeError,
        LookupError,
        SyntaxError,
        RecursionError,
        tokenize.TokenError,
    ) as error:
        raise source.error(f"this is not a .npy file ({str(error)[:200]}).") from None
    if dtype.hasobject:
        raise source.error(
            "it holds pickled objects, which are never loaded. Save `a.astype(str)`."
        )
    if not 0 < dtype.itemsize <= MAX_LINE_BYTES or min(shape, default=0) < 0:
        raise source.error(f"an array of {dtype} with the shape {shape} is no trace.")
    _require_one_column(source, shape)
    records = record_batches(
        source, itertools.chain([file.read()], chunks), dtype, math.prod(shape)
    )
    return _rows(source, records, dtype)


def _npy_header(file: io.BytesIO) -> tuple[tuple[int, ...], np.dtype[Any]]:
    npy = np.lib.format
    with warnings_ignored():
        version = npy.read_magic(file)
        if version == (3, 0):  # version 2 in UTF-8, for which numpy has no public reader
            text = file.read(int.from_bytes(file.read(4), "little")).decode()
            header = ascii(ast.literal_eval(text)).encode()
            file = io.BytesIO(len(header).to_bytes(4, "little") + header)
        read = npy.read_array_header_1_0 if version == (1, 0) else npy.read_array_header_2_0
        shape, _, dtype = read(file)
    return shape, dtype


def array_rows(source: OpenTrace, array: Any) -> Iterator[Row]:
    """Yield the items of a numpy array that has one column, or named fields."""
    _require_one_column(source, array.shape)
    flat = (array if np.ma.isMaskedArray(array) else np.asarray(array)).reshape(-1)
    batches = (flat[at : at + _BATCH] for at in range(0, len(flat), _BATCH))
    return _rows(source, batches, array.dtype)


def _require_one_column(source: OpenTrace, shape: tuple[int, ...]) -> None:
    if math.prod(shape) not in (*shape, 1):
        raise source.error(f"the array has the shape {shape}. Take one column, such as `a[:, 0]`.")


def record_batches(
    source: OpenTrace, chunks: Iterable[bytes], dtype: np.dtype[Any], expected: int | None = None
) -> Iterator[Any]:
    """Yield the bytes as arrays of whole records. `expected` is their number, if that is known."""
    rest = b""
    count = 0
    for chunk in chunks:
        rest += chunk
        whole = len(rest) // dtype.itemsize
        yield np.frombuffer(rest, dtype, whole)
        rest = rest[whole * dtype.itemsize :]
        count += whole
    if rest or expected not in (None, count):
        cause = f"it is cut short or damaged after {count:,} records of {dtype.itemsize} bytes."
        source.bad_row(count + 1, cause)


def _rows(source: OpenTrace, batches: Iterable[Any], dtype: np.dtype[Any]) -> Iterator[Row]:
    if dtype.names is None:
        source.refuse_columns("a plain array")
    columns = Columns(source, dtype.names or [""], lists_in_text=False)
    before = 0
    for batch in batches:
        yield from batch_rows(source, columns, before, batch)
        before += len(batch)


def batch_rows(source: OpenTrace, columns: Columns, before: int, batch: Any) -> Iterator[Row]:
    """Yield the items of an array, which has `before` records before it."""
    arrays = [batch]
    if names := batch.dtype.names:
        arrays = [batch[names[position]] for position in columns.positions]
    first = arrays[0]
    are_integers = first.ndim == 1 and first.dtype.kind in "iu" and not np.ma.is_masked(first)
    if len(arrays) == 1 and are_integers:  # a shortcut, for speed
        if len(first):
            yield source, before + 1, list(map(str, first.tolist())), "", ""
        return
    lists = [_values(source, array) for array in arrays]
    for number, values in enumerate(zip(*lists, strict=True), before + 1):
        yield from columns.rows(number, values)


def _values(source: OpenTrace, array: Any) -> list[Any]:
    kind = array.dtype.kind
    if kind not in "biufSUTMmO":
        raise source.error(f"values of type {array.dtype} are neither text nor numbers.")
    try:
        # Python's own types would drop nanoseconds, or add digits to a float32.
        is_exact = kind not in "Mmf" or array.dtype == float
        return list(array.tolist() if is_exact else array)
    except (ValueError, SystemError):
        raise source.error("its text is not valid Unicode.") from None
