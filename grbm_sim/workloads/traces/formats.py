"""Detecting a file's format, or checking the stated one, and calling its reader."""

import itertools
import re
from collections.abc import Callable, Iterator

import attrs

from grbm_sim.files.archives import Content, unpacked
from grbm_sim.files.paths import Readable, content_suffix, is_open_file
from grbm_sim.workloads.traces import arc, binary, frames, plain, tables, workbooks
from grbm_sim.workloads.traces.comments import SURE_COMMENT, Comments, lists_fields
from grbm_sim.workloads.traces.decoding import decoded, line_blocks, lines_of, marked_encoding
from grbm_sim.workloads.traces.json_text import json_values, looks_like_json
from grbm_sim.workloads.traces.layout import separators_in
from grbm_sim.workloads.traces.options import INTEGER_TYPE
from grbm_sim.workloads.traces.reading import SAMPLE_ROWS, Reading, Row
from grbm_sim.workloads.traces.records import record_rows

_BY_SUFFIX = {
    ".csv": "csv",
    ".tsv": "csv",
    ".lis": "arc",
    ".json": "json",
    ".jsonl": "json",
    ".ndjson": "json",
}
_MARKED: dict[str, bytes | tuple[bytes, ...]] = {
    "npy": binary.NPY_MARK,
    "parquet": b"PAR1\x15",
    "xlsx": workbooks.WORKBOOK_MARKS,
}
_THROUGH_A_FRAME = "Load it with pandas or polars, and pass the data frame"
_FOREIGN = {
    rb"%PDF-": "a PDF document. Save the data as CSV",
    rb"ARROW1\0|FEA1\0|\x89HDF\r|SQLite format 3\0|Obj\x01": (
        f"Feather, HDF5, SQLite or Avro. {_THROUGH_A_FRAME}"
    ),
    rb"\x80[\x04\x05]\x95": "a pickle, which is never loaded. Load it, and pass what it holds",
    rb"7z\xbc\xaf|Rar!\x1a|\x04\x22\x4d\x18|\x1f\x9d\x90": "a 7z, rar, lz4 or .Z file. Unpack it",
    rb"version https://git-lfs": "a Git LFS pointer, not the data. Fetch that with `git lfs pull`",
}
_MARKUP = re.compile(r"\s*<(\?xml|!doctype|html)", re.IGNORECASE)
_BARE_WORD = re.compile(r"\s*(?!(null|true|false)\b)[^\W\d][^\n\"{\[]*\n")
_MAX_SAMPLE_LENGTH = 2**22


def file_rows(source: Reading, file: Readable, is_log: Callable[[bytes], bool]) -> Iterator[Row]:
    """Unpack a file, and return the rows that its format's reader gives.

    `is_log` tells from the first bytes whether it is an event log, which is refused.
    """
    content = unpacked(file, source.notes.mark_read)
    source.name, head, stated = content.name, content.head, source.options.format
    if not head:
        return iter(())
    if is_open_file(file) and isinstance(file.read(0), str):  # it has been decoded already
        source.options = attrs.evolve(source.options, encoding="utf-8")
    marked = next((name for name, mark in _MARKED.items() if head.startswith(mark)), None)
    if stated not in (None, marked) and (marked or stated in _MARKED):
        actual = f"is {marked}, not" if marked else "is not"
        raise source.error(f"this {actual} {stated}. Leave out --format.")
    if marked != "xlsx":
        source.refuse_options("no workbook", "sheet")
    if marked or (stated and INTEGER_TYPE.fullmatch(stated)) or _is_oracle(stated, content):
        source.place = "row"
        return _binary_rows(source, content, marked)
    for mark, what in _FOREIGN.items():
        if re.match(mark, head):
            raise source.error(f"this is {what}.")
    if is_log(head):
        raise source.error("this is a grbm-sim log. Give its path alone, with no trace options.")
    return _text_rows(source, content)


def _is_oracle(stated: str | None, content: Content) -> bool:
    if stated is not None:
        return stated == "oracle-general"
    head, name = content.head, re.split(r"[/\\]", content.file_name)[-1]
    if "oraclegeneral" in name.lower() and b"\0" in head:
        return True
    return marked_encoding(head) is None and binary.looks_like_oracle_general(head)


def _binary_rows(source: Reading, content: Content, marked: str | None) -> Iterator[Row]:
    match marked or source.options.format:
        case "npy":
            return binary.npy_rows(source, content.chunks)
        case "parquet":
            return frames.parquet_rows(source, content)
        case "xlsx":
            return workbooks.workbook_rows(source, content)
        case "oracle-general" | None:
            return binary.oracle_general_rows(source, content.chunks)
        case _:
            return binary.raw_key_rows(source, content.head, content.chunks)


def _text_rows(source: Reading, content: Content) -> Iterator[Row]:
    stated, by_name = source.options.format, _BY_SUFFIX.get(content_suffix(content.file_name))
    pieces = decoded(source, content.head, content.chunks)
    start = next(pieces, "")
    pieces = itertools.chain([start] if start else [], pieces)
    if stated != "text" and _MARKUP.match(start):
        raise source.error(f"this is HTML or XML. If it has a table: {_THROUGH_A_FRAME}.")
    is_json = looks_like_json(start)
    if is_json and stated in ("csv", "words", "arc") and start.lstrip()[0] == "{":
        raise source.error(f"this is JSON, not {stated}. Leave out --format.")
    if by_name == "json" and not source.options.column_names and _BARE_WORD.match(start):
        by_name = None  # a plain trace under a JSON name, as `generate` has written them
    if stated in ("json", "jsonl") or (stated is None and (is_json or by_name == "json")):
        return record_rows(source, json_values(source, pieces))
    if stated == "words":
        return plain.word_rows(source, pieces)
    sample, blocks = _sampled(line_blocks(source, pieces))
    match stated or _guessed(source, sample, by_name):
        case "csv":
            return tables.delimited_rows(source, sample, lines_of(blocks))
        case "arc":
            return arc.arc_rows(source, blocks)
        case _:
            return plain.plain_rows(source, sample, blocks)


def _sampled(blocks: Iterator[str]) -> tuple[list[str], Iterator[str]]:
    """Return the first lines, however many comments they start with, and all the blocks again."""
    taken: list[str] = []
    sample: list[str] = []
    rows = length = 0
    while (
        rows < SAMPLE_ROWS
        and length < _MAX_SAMPLE_LENGTH
        and (block := next(blocks, None)) is not None
    ):
        taken.append(block)
        length += len(block) + 1
        for line in block.split("\n"):
            if rows < SAMPLE_ROWS and len(sample) < 100 * SAMPLE_ROWS:
                sample.append(line)
                rows += bool(line.strip()) and not SURE_COMMENT.match(line)
    return sample, itertools.chain(taken, blocks)


def _guessed(source: Reading, sample: list[str], by_name: str | None) -> str:
    options = source.options
    if options.column_names or options.delimiter or not options.header:
        return "csv"
    if by_name is not None:
        return by_name
    lines = Comments.of(sample).data_in(sample)
    if lines and all(map(arc.is_arc_line, lines)):
        raise source.error(
            "lines of four numbers are ambiguous. Pass --format arc for an ARC trace, "
            "--no-header --column NUMBER for a table, --format words if each number is a color, "
            "or --format text for one color a line."
        )
    return "csv" if any(map(lists_fields, sample)) or separators_in(lines) else "text"
