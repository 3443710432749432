"""Detecting a file's format, or checking the one that the user has stated."""

import itertools
import re
from collections.abc import Callable, Iterable, Iterator

import attrs

from grbm_sim.files.archives import Content, unpacked
from grbm_sim.files.paths import Readable, content_suffix, is_open_file
from grbm_sim.traces.open_trace import SAMPLE_ROWS, OpenTrace
from grbm_sim.traces.options import INTEGER_TYPE
from grbm_sim.traces.structured.arrays import NPY_MARK
from grbm_sim.traces.structured.oracle_general import looks_like_oracle_general
from grbm_sim.traces.text.arc import is_arc_line
from grbm_sim.traces.text.comments import SURE_COMMENT, Comments, lists_fields
from grbm_sim.traces.text.decoding import decoded, line_blocks, marked_encoding
from grbm_sim.traces.text.json_stream import looks_like_json
from grbm_sim.traces.text.separators import separators_in
from grbm_sim.traces.workbooks.sheets import WORKBOOK_MARKS

_BY_SUFFIX = {
    ".csv": "csv",
    ".tsv": "csv",
    ".lis": "arc",
    ".json": "json",
    ".jsonl": "json",
    ".ndjson": "json",
}
_MARKED: dict[str, bytes | tuple[bytes, ...]] = {
    "npy": NPY_MARK,
    "parquet": b"PAR1\x15",
    "xlsx": WORKBOOK_MARKS,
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
_YAML_OPENING = re.compile(r"""---( .*)?|%YAML .*|[\w"'][\w"'. -]*:( .*)?""")  # such as a key
_YAML_MEMBER = re.compile(r"-( .*)?")
_MAX_SAMPLE_LENGTH = 2**22


@attrs.frozen
class Detected:
    """A file whose format is known, ready to be read once.

    Attributes:
        format: A value of `--format`, or "empty". JSON Lines is "json" too.
        content: The bytes, for a binary format.
        pieces: The text, for "json" and "words", whose lines may be of any length.
        blocks: The text in blocks of whole lines, for the other text formats.
        sample: The first lines of those blocks.
    """

    format: str
    content: Content
    pieces: Iterator[str] = iter(())
    blocks: Iterator[str] = iter(())
    sample: list[str] = attrs.Factory(list)


def detect(source: OpenTrace, file: Readable, is_log: Callable[[bytes], bool]) -> Detected:
    """Unpack a file and find its format. Raises `InputError` for one that is not read here.

    `is_log` tells from the first bytes whether it is an event log, which is refused.
    """
    content = unpacked(file, source.notes.mark_read)
    source.name = content.name
    if not content.head:
        return Detected("empty", content)
    if is_open_file(file) and isinstance(file.read(0), str):  # it has been decoded already
        source.options = attrs.evolve(source.options, encoding="utf-8")

    binary_format = _binary_format(source, content)
    if binary_format != "xlsx":
        source.refuse_options("no workbook", "sheet")
    if binary_format is not None:
        source.place = "row"
        return Detected(binary_format, content)
    for mark, what in _FOREIGN.items():
        if re.match(mark, content.head):
            raise source.error(f"this is {what}.")
    if is_log(content.head):
        raise source.error("this is a grbm-sim log. Give its path alone, with no trace options.")
    return _detect_text(source, content)


def _binary_format(source: OpenTrace, content: Content) -> str | None:
    stated = source.options.format
    for marked, mark in _MARKED.items():
        if content.head.startswith(mark):
            if stated not in (None, marked):
                raise source.error(f"this is {marked}, not {stated}. Leave out --format.")
            return marked
    if stated in _MARKED:
        raise source.error(f"this is not {stated}. Leave out --format.")
    if stated is None:
        return "oracle-general" if _is_oracle_general(content) else None
    if stated == "oracle-general" or INTEGER_TYPE.fullmatch(stated):
        return stated
    return None


def _is_oracle_general(content: Content) -> bool:
    name = re.split(r"[/\\]", content.file_name)[-1]
    if "oraclegeneral" in name.lower() and b"\0" in content.head:
        return True
    return marked_encoding(content.head) is None and looks_like_oracle_general(content.head)


def _detect_text(source: OpenTrace, content: Content) -> Detected:
    stated = source.options.format
    suffix = content_suffix(content.file_name)
    pieces = decoded(source, content.head, content.chunks)
    start = next(pieces, "")
    if start:
        pieces = itertools.chain([start], pieces)

    if stated != "text" and _MARKUP.match(start):
        raise source.error(f"this is HTML or XML. If it has a table: {_THROUGH_A_FRAME}.")
    if _is_json(source, start, suffix):
        return Detected("json", content, pieces=pieces)
    if stated == "words":
        return Detected("words", content, pieces=pieces)
    sample, blocks = _take_sample(line_blocks(source, pieces))
    return Detected(stated or _guess(source, sample, suffix), content, blocks=blocks, sample=sample)


def _is_json(source: OpenTrace, start: str, suffix: str) -> bool:
    """Tell whether a text is to be read as JSON, and refuse objects under another stated format."""
    stated = source.options.format
    if stated in ("csv", "words", "arc") and looks_like_json(start) and start.lstrip()[0] == "{":
        raise source.error(f"this is JSON, not {stated}. Leave out --format.")
    if stated is not None:
        return stated in ("json", "jsonl")
    if looks_like_json(start):
        return True
    # The first release's `generate` wrote one color a line under any name.
    is_plain = not source.options.column_names and _BARE_WORD.match(start)
    return _BY_SUFFIX.get(suffix) == "json" and not is_plain


def _take_sample(blocks: Iterable[str]) -> tuple[list[str], Iterator[str]]:
    """Return the first lines, however many comments they start with, and all the blocks again."""
    rest = iter(blocks)
    taken: list[str] = []
    sample: list[str] = []
    rows = 0  # the lines of the sample that are neither blank nor surely comments
    length = 0
    for block in rest:
        taken.append(block)
        length += len(block) + 1
        for line in block.split("\n"):
            if rows >= SAMPLE_ROWS or len(sample) >= 100 * SAMPLE_ROWS:
                break
            sample.append(line)
            if line.strip() and not SURE_COMMENT.match(line):
                rows += 1
        if rows >= SAMPLE_ROWS or length >= _MAX_SAMPLE_LENGTH:
            break
    return sample, itertools.chain(taken, rest)


def _guess(source: OpenTrace, sample: list[str], suffix: str) -> str:
    """Return the format of lines of text that are not JSON, where none is stated."""
    options = source.options
    lines = Comments.of(sample).data_in(sample)
    if _is_yaml(lines, suffix):
        raise source.error(
            "this is YAML, which is not read. Save the data as CSV or JSON, or load it in Python "
            "and pass what it holds. If every whole line is a color, pass --format text."
        )
    if options.column_names or options.delimiter or not options.header:
        return "csv"
    if (by_name := _BY_SUFFIX.get(suffix)) in ("csv", "arc"):
        return by_name
    if lines and all(map(is_arc_line, lines)):
        raise source.error(
            "lines of four numbers are ambiguous. Pass --format arc for an ARC trace, "
            "--no-header --column NUMBER for a table, --format words if each number is a color, "
            "or --format text for one color a line."
        )
    if any(map(lists_fields, sample)) or separators_in(lines):
        return "csv"
    return "text"


def _is_yaml(lines: list[str], suffix: str) -> bool:
    """Tell YAML by its first line if it is named so, and otherwise by a key above a list."""
    if not lines:
        return False
    first = lines[0]
    opens_like_yaml = _YAML_OPENING.fullmatch(first) is not None
    if suffix in (".yml", ".yaml"):  # the name alone will not do: `generate` takes any name
        return opens_like_yaml or bool(_YAML_MEMBER.fullmatch(first)) or first[0] in "[{"
    others = [line for line in lines if not _YAML_OPENING.fullmatch(line) and line != "..."]
    return opens_like_yaml and bool(others) and all(map(_YAML_MEMBER.fullmatch, others))
