"""Reading libCacheSim's oracleGeneral format.

It has no first bytes of its own. It is known by `next_access`, which in each record is the position
of the next request for the same id.
"""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from grbm_sim.traces.cells.columns import Columns
from grbm_sim.traces.open_trace import OpenTrace, Row
from grbm_sim.traces.structured.arrays import batch_rows, record_batches

_RECORD = np.dtype([("time", "<u4"), ("id", "<u8"), ("size", "<u4"), ("next_access", "<i8")])


def looks_like_oracle_general(head: bytes) -> bool:
    """Tell from a file's first bytes whether it has oracleGeneral records."""
    records = np.frombuffer(head, _RECORD, count=len(head) // _RECORD.itemsize)
    if not (records["size"].any() and _are_sound(records, before=0).all()):
        return False
    # Raw keys can get this far. But where an id comes again, the field must have said so. Writers
    # count positions from different starts, so only the offset must be the same throughout.
    latest: dict[int, int] = {}  # by id, its latest position
    offsets = set()
    for position, key in enumerate(records["id"].tolist()):
        if key in latest:
            offsets.add(int(records["next_access"][latest[key]]) - position)
        latest[key] = position
    return len(offsets) <= 1


def oracle_general_rows(source: OpenTrace, chunks: Iterable[bytes]) -> Iterator[Row]:
    """Yield the items of an oracleGeneral file. Records of size 0 are skipped."""
    names = list(_RECORD.names or ())
    if not source.options.color_names:
        names[names.index("id")] = "color"
    columns = Columns(source, names)
    before = 0  # the records of earlier batches
    has_next_access = False  # some writers leave it at 0 throughout
    for records in record_batches(source, chunks, _RECORD):
        has_next_access = has_next_access or records["next_access"].any()
        if has_next_access:
            _require_sound(source, records, before)
        start = 0
        for empty in np.flatnonzero(records["size"] == 0).tolist():
            yield from batch_rows(source, columns, before + start, records[start:empty])
            source.skip(before + empty + 1, "of size 0, as libCacheSim does")
            start = empty + 1
        yield from batch_rows(source, columns, before + start, records[start:])
        before += len(records)


def _require_sound(source: OpenTrace, records: Any, before: int) -> None:
    sound = _are_sound(records, before)
    if not sound.all():
        raise source.error(
            "this is not oracle-general: the record's next_access is neither -1 nor a later "
            "position. For raw keys pass their type, such as --format '<u8'.",
            before + 1 + int(sound.argmin()),
        )


def _are_sound(records: Any, before: int) -> Any:
    """Tell for each record whether its next_access is "never" or a plausible later position."""
    following = records["next_access"]
    never = (following == -1) | (following == np.iinfo(np.int64).max)
    later = (following > np.arange(before, before + len(records))) & (following < 2**40)
    near = never | (following < before + 2**32)
    if before == 0 and 2 * near.sum() < len(records):  # as if the field were two keys of 32 bits
        later &= near
    return never | later
