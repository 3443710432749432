"""Reading numpy arrays, .npy files, libCacheSim's oracleGeneral format, and raw keys."""

import ast
import io
import itertools
import math
import re
import tokenize
import warnings
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from grbm_sim.model.limits import MAX_LINE_BYTES
from grbm_sim.workloads.traces.columns import Columns
from grbm_sim.workloads.traces.reading import Reading, Row

NPY_MARK = b"\x93NUMPY"
_ORACLE = np.dtype([("time", "<u4"), ("id", "<u8"), ("size", "<u4"), ("next_access", "<i8")])
_BATCH = 2**12


def _is_never(following: Any) -> Any:
    return (following == -1) | (following == np.iinfo(np.int64).max)


def _is_sound(records: Any, before: int) -> Any:
    """Tell for each record whether its next_access is "never" or a plausible later position."""
    following = records["next_access"]
    ahead = (following > np.arange(before, before + len(records))) & (following < 2**40)
    near = _is_never(following) | (following < before + 2**32)
    if 2 * near.sum() < len(records) and not before:  # as if it were two keys of 32 bits
        return _is_never(following) | (near & ahead)
    return _is_never(following) | ahead


def looks_like_oracle_general(head: bytes) -> bool:
    """Tell from a file's first bytes whether it has oracleGeneral records."""
    records = np.frombuffer(head, _ORACLE, count=len(head) // _ORACLE.itemsize)
    if not (records["size"].any() and _is_sound(records, 0).all()):
        return False
    # Raw keys can get this far. But where an id comes again, the field must have said so.
    following, latest, offsets = records["next_access"], dict[int, int](), set()
    for position, key in enumerate(records["id"].tolist()):
        if key in latest:
            offsets.add(int(following[latest[key]]) - position)
        latest[key] = position
    return len(offsets) <= 1


def oracle_general_rows(source: Reading, chunks: Iterable[bytes]) -> Iterator[Row]:
    """Yield the items of an oracleGeneral file. Records of size 0 are skipped."""
    names = list(_ORACLE.names or ())
    if not source.options.color_names:
        names[1] = "color"
    columns, before, unfilled = Columns(source, names), 0, True
    for records in _records(source, chunks, _ORACLE, None):
        unfilled = unfilled and not records["next_access"].any()  # some writers leave it at 0
        sound = _is_sound(records, before)
        if not (unfilled or sound.all()):
            raise source.error(
                "this is not oracle-general: the record's next_access is neither -1 nor a later "
                "position. For raw keys pass their type, such as --format '<u8'.",
                before + 1 + int(sound.argmin()),
            )
        start = 0
        for end in [*np.flatnonzero(records["size"] == 0).tolist(), len(records)]:
            yield from _batch_rows(source, columns, before + start, records[start:end])
            if end < len(records):
                source.skip(before + end + 1, "of size 0, as libCacheSim does")
            start = end + 1
        before += len(records)


def raw_key_rows(source: Reading, head: bytes, chunks: Iterable[bytes]) -> Iterator[Row]:
    """Yield the items of a file of integers, whose numpy type is the stated format."""
    stated = str(source.options.format)
    dtype = np.dtype(stated)
    if b"\n" in head and re.fullmatch(rb"[\t\r\n -~]+", head):
        raise source.error(f"this is text, not raw keys of type {stated}. Leave out --format.")
    keys = np.frombuffer(head, dtype, len(head) // dtype.itemsize)
    if len(keys) > 5 and keys.any() and not (keys[::2].any() and keys[1::2].any()):
        source.warn(f"every other key is 0. They may be wider than --format '{stated}' says.")
    return _rows(source, _records(source, chunks, dtype, None), dtype)


def npy_rows(source: Reading, chunks: Iterator[bytes]) -> Iterator[Row]:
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
    records = _records(source, itertools.chain([file.read()], chunks), dtype, math.prod(shape))
    return _rows(source, records, dtype)


def _npy_header(file: io.BytesIO) -> tuple[tuple[int, ...], np.dtype[Any]]:
    npy = np.lib.format
    with warnings.catch_warnings(action="ignore"):
        version = npy.read_magic(file)
        if version == (3, 0):  # version 2 in UTF-8, for which numpy has no public reader
            text = file.read(int.from_bytes(file.read(4), "little")).decode()
            header = ascii(ast.literal_eval(text)).encode()
            file = io.BytesIO(len(header).to_bytes(4, "little") + header)
        read = npy.read_array_header_1_0 if version == (1, 0) else npy.read_array_header_2_0
        shape, _, dtype = read(file)
    return shape, dtype


def array_rows(source: Reading, array: Any) -> Iterator[Row]:
    """Yield the items of a numpy array that has one column, or named fields."""
    _require_one_column(source, array.shape)
    flat = (array if np.ma.isMaskedArray(array) else np.asarray(array)).reshape(-1)
    batches = (flat[at : at + _BATCH] for at in range(0, len(flat), _BATCH))
    return _rows(source, batches, array.dtype)


def _require_one_column(source: Reading, shape: tuple[int, ...]) -> None:
    if math.prod(shape) not in (*shape, 1):
        raise source.error(f"the array has the shape {shape}. Take one column, such as `a[:, 0]`.")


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
        cause = f"it is cut short or damaged after {count:,} records of {dtype.itemsize} bytes."
        source.bad_row(count + 1, cause)


def _rows(source: Reading, batches: Iterable[Any], dtype: np.dtype[Any]) -> Iterator[Row]:
    if dtype.names is None:
        source.refuse_columns("a plain array")
    columns, before = Columns(source, dtype.names or [""], lists_in_text=False), 0
    for batch in batches:
        yield from _batch_rows(source, columns, before, batch)
        before += len(batch)


def _batch_rows(source: Reading, columns: Columns, before: int, batch: Any) -> Iterator[Row]:
    names = batch.dtype.names
    arrays = [batch[names[position]] for position in columns.positions] if names else [batch]
    first = arrays[0]
    if (
        len(arrays) == 1
        and first.ndim == 1
        and first.dtype.kind in "iu"
        and not np.ma.is_masked(first)
    ):
        if len(first):
            yield source, before + 1, list(map(str, first.tolist())), "", ""
        return
    lists = [_values(source, array) for array in arrays]
    for number, values in enumerate(zip(*lists, strict=True), before + 1):
        yield from columns.rows(number, values)


def _values(source: Reading, array: Any) -> list[Any]:
    kind = array.dtype.kind
    if kind not in "biufSUTMmO":
        raise source.error(f"values of type {array.dtype} are neither text nor numbers.")
    try:
        # Python's own types would drop nanoseconds, or add digits to a float32.
        is_exact = kind not in "Mmf" or array.dtype == float
        return list(array.tolist() if is_exact else array)
    except (ValueError, SystemError):
        raise source.error("its text is not valid Unicode.") from None
