"""Telling a trace's format, and streaming its items."""

import itertools
import os
import unicodedata
from collections.abc import Callable, Iterator
from pathlib import Path

from grbm_sim.files.chunks import read_chunks
from grbm_sim.files.paths import PathLike, display_name
from grbm_sim.model.errors import InputError
from grbm_sim.model.limits import MAX_COLOR_LENGTH
from grbm_sim.model.problem import Arrival, as_color
from grbm_sim.workloads.traces import binary, jsonl, plain, tables
from grbm_sim.workloads.traces.decoding import marked_encoding, text_lines
from grbm_sim.workloads.traces.options import NO_COLOR, Reading, Row, TraceOptions
from grbm_sim.workloads.traces.times import service_time, timed
from grbm_sim.workloads.workload import Context, Notes, Workload

_HEAD_BYTES = 2**14
_SAMPLE_LINES = 200
_BY_SUFFIX = {".csv": "csv", ".tsv": "csv", ".jsonl": "jsonl", ".ndjson": "jsonl", ".lis": "arc"}
_FOREIGN = {
    b"PK\x03\x04": "a zip archive, such as .xlsx or .npz. Save the data as CSV or .npy",
    b"\xd0\xcf\x11\xe0": "an Excel workbook. Save the sheet as CSV",
    b"BZh91AY&SY": "compressed with bzip2. Use gzip, xz or zstd",
    b"PAR1\x15": "a Parquet file. Save it as CSV",
    b"\x1f\x8b\x08": "compressed twice. Unpack it once",
    b"%PDF-": "a PDF document. Save the data as CSV",
}


def trace(path: PathLike, options: TraceOptions, is_log: Callable[[bytes], bool]) -> Workload:
    """Return the workload that reads a trace file, or standard input for `-`.

    `is_log` tells from a file's first bytes that it is an event log, which is refused here.
    """

    def produce(context: Context) -> Iterator[str | Arrival]:
        source = Reading(display_name(path), options, context.notes.warnings)
        rows = _colored(source, _rows(source, read_chunks(path), is_log), context.notes)
        if options.time_column is not None:
            return timed(source, rows)
        if options.service_column is None:
            return (row[1] for row in rows)
        return (Arrival(row[1], None, service_time(source, row[0], row[3])) for row in rows)

    return Workload(display_name(path), produce, files=(os.fspath(path),))


def _colored(source: Reading, rows: Iterator[Row], notes: Notes) -> Iterator[Row]:
    """Pass on the rows that have a color, and count the others."""
    colors: set[str] = set()
    for row in rows:
        if not row[1]:
            source.skip(row[0])
            continue
        if len(row[1]) > MAX_COLOR_LENGTH or not row[1].isascii():
            try:
                as_color(row[1])
            except InputError as error:
                raise source.error(str(error), row[0]) from None
        colors.add(row[1])
        yield row
    if not colors:
        detail = "no row has a color" if source.skipped[NO_COLOR] else "it has no items"
        raise source.error(f"the input is empty: {detail}.")
    _warn_of_twins(source, colors)
    for kind, count in source.skipped.items():
        notes.skipped_rows += count
        noun, line = "row" if count == 1 else "rows", source.first_skipped[kind]
        source.warn(f"skipped {count:,} {noun} {kind}, the first in line {line}.")


def _warn_of_twins(source: Reading, colors: set[str]) -> None:
    """A color is its exact text, so say if two differ only in case, Unicode form or a dot."""
    spellings: dict[str, str] = {}
    for color in sorted(color for color in colors if not color.isdigit()):
        twin = spellings.setdefault(
            unicodedata.normalize("NFKC", color).casefold().rstrip("."), color
        )
        if twin != color:
            source.warn(f"{twin!a} and {color!a} look alike, but count as two colors.")
            return


def _rows(
    source: Reading, chunks: Iterator[bytes], is_log: Callable[[bytes], bool]
) -> Iterator[Row]:
    head = b""
    while len(head) < _HEAD_BYTES and (chunk := next(chunks, b"")):
        head += chunk
    if not head:
        return
    chunks = itertools.chain([head], chunks)
    stated = source.options.format
    if stated == "npy" or (stated is None and head.startswith(binary.NPY_MARK)):
        yield from binary.npy_rows(source, head, chunks)
    elif stated == "oracle-general" or (stated is None and _is_oracle_general(source, head)):
        yield from binary.oracle_general_rows(source, chunks)
    else:
        for mark, what in _FOREIGN.items():
            if head.startswith(mark):
                raise source.error(f"this is {what}.")
        if is_log(head):
            raise source.error(
                "this is a grbm-sim log. Give its path alone, with no trace options."
            )
        yield from _text_rows(source, text_lines(source, head, chunks))


def _is_oracle_general(source: Reading, head: bytes) -> bool:
    if "oraclegeneral" in Path(source.name).name.lower() and b"\0" in head:
        return True
    return marked_encoding(head) is None and binary.looks_like_oracle_general(head)


def _text_rows(source: Reading, lines: Iterator[str]) -> Iterator[Row]:
    sample = list(itertools.islice(lines, _SAMPLE_LINES))
    lines = itertools.chain(sample, lines)
    match source.options.format or _text_format(source, sample):
        case "csv":
            return tables.table_rows(source, sample, lines)
        case "jsonl":
            return jsonl.jsonl_rows(source, sample, lines)
        case "arc":
            return plain.arc_rows(source, lines)
        case _:
            return plain.plain_rows(source, sample, lines)


def _text_format(source: Reading, sample: list[str]) -> str:
    options = source.options
    if jsonl.looks_like_json(sample):
        return "jsonl"
    suffixes = [s for s in Path(source.name.lower()).suffixes if s not in (".gz", ".xz", ".zst")]
    by_name = _BY_SUFFIX.get(suffixes[-1]) if suffixes else None
    if options.column or options.time_column or options.delimiter or not options.header:
        return "jsonl" if by_name == "jsonl" else "csv"
    if by_name is not None:
        return by_name
    filled = [line for line in sample if line.strip()]
    if filled and all(map(plain.is_arc_line, filled)):
        raise source.error(
            "lines of four numbers are ambiguous. Pass --format arc for an ARC trace, "
            "--no-header --column NUMBER for a table, or --format text for one color a line."
        )
    return "csv" if tables.looks_like_table(sample) else "text"
