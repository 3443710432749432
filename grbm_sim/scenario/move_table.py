"""Reading `move_times` from a file or a data frame.

A table is long, with the columns from, to and time, or square, with a row for each color that a
server leaves and a column for each that it goes to. Two columns give a time for each color.
"""

import bisect
import itertools
import math
import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import orjson

from grbm_sim.files.archives import unpacked
from grbm_sim.files.paths import content_suffix
from grbm_sim.model.errors import InputError, quoted
from grbm_sim.model.limits import MAX_DURATION, MAX_HELD_BYTES
from grbm_sim.model.move_times import MAX_PAIRS, MoveTimes, checked_move_times
from grbm_sim.workloads.traces.cells import CellError, text_of
from grbm_sim.workloads.traces.comments import Comments
from grbm_sim.workloads.traces.decoding import decoded, line_blocks, lines_of
from grbm_sim.workloads.traces.formats import file_rows
from grbm_sim.workloads.traces.frames import is_frame, library_errors
from grbm_sim.workloads.traces.layout import find_layout
from grbm_sim.workloads.traces.options import TraceOptions
from grbm_sim.workloads.traces.reading import SAMPLE_ROWS, Reading
from grbm_sim.workloads.traces.splitting import Broken, records_of, trimmed
from grbm_sim.workloads.traces.workbooks import WORKBOOK_MARKS
from grbm_sim.workloads.workload import Notes

_Row = tuple[int, list[str]]  # its line, and its cells
_Entry = tuple[int, str | tuple[str, str], str]  # its line, a color or a pair, and the time's text

_WIDEST = math.isqrt(MAX_PAIRS) + 2
_ESCAPED_CELL = re.compile(r"((?:[^|\\]|\\.)*)\|")
_FROM = re.compile(r"from|previous|prev|source|src|origin|before|old")
_TO = re.compile(r"to|next|target|destination|dest|dst|after|new")
_NO_TIME = ("", "-", "NA", "N/A", "n/a", "NaN", "nan", "NULL", "null")
_SHAPES = (
    "Give three columns (from, to, time), or a square table with the colors in its first row and "
    "its first column."
)


def read_move_times(given: Any, folder: Path = Path()) -> MoveTimes:
    """Return the move times in a mapping, a data frame, or a file whose path starts at `folder`.

    Raises `InputError`, which names the file and the line.
    """
    if isinstance(given, str | os.PathLike):
        return _from_file(folder / given)
    if not is_frame(given):
        return checked_move_times(given)
    source = Reading("move_times", TraceOptions(), Notes(), place="row")
    if hasattr(given, "items") and not hasattr(given, "columns"):  # a pandas Series
        return checked_move_times(dict(given.dropna().items()))
    with library_errors(source, "a data frame"):
        rows = list(_frame_rows(source, given))
    return _table(source, rows, has_header=True)


def _from_file(path: Path) -> MoveTimes:
    source = Reading(str(path), TraceOptions(header=False), Notes())
    content = unpacked(path, source.notes.mark_read)
    if content.head.startswith(WORKBOOK_MARKS):
        source.place = "row"
        return _table(source, list(_sheet_rows(path)))
    if content.head.startswith(b"PAR1"):
        source.place = "row"
        with library_errors(source, "Parquet"), content.seekable() as file:
            import pyarrow.parquet

            rows = list(_frame_rows(source, pyarrow.parquet.read_table(file)))
        return _table(source, rows, has_header=True)
    lines, size = [], 0
    for line in lines_of(line_blocks(source, decoded(source, content.head, content.chunks))):
        lines.append(line)
        if (size := size + len(line) + 64) > MAX_HELD_BYTES:
            raise source.error("this is too large for a table of move times.")
    if content_suffix(content.file_name) in (".json", ".jsonl", ".ndjson"):
        return _from_json(source, lines, content_suffix(content.file_name) == ".json")
    return _table(source, list(_text_rows(source, lines)))


def _text_rows(source: Reading, lines: list[str]) -> Iterator[_Row]:
    comments = Comments.of(lines[:SAMPLE_ROWS])
    separator = find_layout(source, lines[:SAMPLE_ROWS], comments).separator
    for line, cells in records_of(lines, separator, comments):
        if isinstance(cells, Broken):
            raise source.error(f"the row's quotes or size are wrong ({cells.reason}).", line)
        if isinstance(cells, list):
            yield line, cells


def _sheet_rows(path: Path) -> Iterator[_Row]:
    """Read a workbook as a trace whose color combines all the columns, and split that again."""

    def read(columns: Iterable[int]) -> Iterator[Any]:
        options = TraceOptions(header=False, column=tuple(map(str, columns)))
        return file_rows(Reading(str(path), options, Notes()), path, lambda _: False)

    def lacks(column: int) -> bool:
        try:
            next(read([column]), None)
        except InputError:
            return True
        return False

    width = bisect.bisect_left(range(1, _WIDEST), True, key=lacks)
    for _, line, (combined,), *_ in read(range(1, max(width, 1) + 1)):
        yield line, [re.sub(r"\\(.)", r"\1", c) for c in _ESCAPED_CELL.findall(combined + "|")]


def _frame_rows(source: Reading, frame: Any) -> Iterator[_Row]:
    if hasattr(frame, "itertuples"):  # pandas, whose index may hold the colors
        index = frame.index
        if any(index.names) or index.dtype.kind not in "iu" or _is_numbered_square(frame):
            frame = frame.reset_index(allow_duplicates=True)
        return _texts(source, frame.columns, frame.itertuples(index=False, name=None))
    import narwhals

    table = narwhals.from_native(frame)
    table = table.collect() if hasattr(table, "collect") else table
    return _texts(source, table.columns, table.iter_rows())


def _is_numbered_square(frame: Any) -> bool:
    """Tell whether the whole numbers in a pandas frame's index are colors, not numbers of rows."""
    rows, columns = list(map(str, frame.index)), list(map(str, frame.columns))
    if columns not in (["0", "1"], ["0", "1", "2"]):
        counts_rows = rows == list(map(str, range(len(rows))))
        return set(rows) <= set(columns) if counts_rows else not set(rows).isdisjoint(columns)
    # These may also be the unnamed columns of a long table.
    if rows != columns or any(dtype.kind not in "iuf" for dtype in frame.dtypes):
        return False
    if frame.fillna(0).to_numpy().diagonal().any():
        raise InputError(
            "move_times could be a square table or a list of moves. Name its columns (from, to, "
            "time), or put 0 on its diagonal."
        )
    return True


def _from_json(source: Reading, lines: list[str], is_one_value: bool) -> MoveTimes:
    texts = ["\n".join(lines)] if is_one_value else lines
    try:
        records = [orjson.loads(text) for text in texts if text.strip()]
    except orjson.JSONDecodeError as error:
        raise source.error(f"this is not valid JSON: {error}.") from None
    data = records[0] if is_one_value and records else records
    if isinstance(data, Mapping):
        if not ({"from", "to"} <= data.keys() and all(isinstance(c, dict) for c in data.values())):
            return _checked(source, data)
        data = [{name: data[name].get(row) for name in data} for row in data["from"]]  # by column
    source.place = "row"
    if not (isinstance(data, list) and data and all(isinstance(r, Mapping) for r in data)):
        raise source.error('write {"FROM": {"TO": TIME}}, or objects with from, to and time.')
    rows = _texts(source, data[0], ([record.get(name) for name in data[0]] for record in data))
    return _table(source, list(rows), has_header=True)


def _texts(source: Reading, names: Iterable[Any], rows: Iterable[Sequence[Any]]) -> Iterator[_Row]:
    for number, values in enumerate(itertools.chain([names], rows)):
        try:
            yield number, [text_of(value) for value in values]
        except CellError as error:
            raise source.error(str(error), number) from None


def _table(source: Reading, rows: list[_Row], has_header: bool = False) -> MoveTimes:
    """Return the times in the rows. Without `has_header`, the first may be a header or data."""
    if not (rows := _filled(rows)):
        raise source.error(f"it has no move times. {_SHAPES}")
    times: dict[Any, float] = {}
    for line, key, text in _entries(source, rows, has_header):
        if text in _NO_TIME or (isinstance(key, tuple) and key[0] == key[1]):
            continue
        time = _number(text)
        if time is None or not 0 <= time <= MAX_DURATION:
            cause = f"a move time must be a number from 0 to 10^12, not {quoted(text)}."
            raise source.error(cause, line)
        if not all([key] if isinstance(key, str) else key):
            raise source.error(f"the time {text} lacks a color.", line)
        if times.setdefault(key, time) != time:
            raise source.error(f"{quoted(key)} has another time above. Keep one.", line)
    if not times:
        raise source.error(f"it has no move times. {_SHAPES}")
    return _checked(source, times)


def _filled(rows: list[_Row]) -> list[_Row]:
    """Leave out empty rows and columns, and titles: the rows of one cell above the table."""
    rows = [(line, trimmed([cell.strip() for cell in cells])) for line, cells in rows]
    rows = list(itertools.dropwhile(lambda row: sum(map(bool, row[1])) < 2, rows))
    used = {at for _, cells in rows for at, cell in enumerate(cells) if cell}
    return [
        (line, [cell for at, cell in enumerate(cells) if at in used])
        for line, cells in rows
        if cells
    ]


def _checked(source: Reading, times: Mapping[Any, Any]) -> MoveTimes:
    try:
        return checked_move_times(times)
    except InputError as error:
        raise source.error(str(error)) from None


def _entries(source: Reading, rows: list[_Row], has_header: bool) -> Iterator[_Entry]:
    width = max(len(cells) for _, cells in rows)
    top, firsts = rows[0][1], [cells[0] for _, cells in rows[1:]]
    if width > 2 and len(top) == width - 1 and set(top) == set(firsts):
        top = ["", *top]  # a square table without its corner, as R writes it
    top = top + [""] * (width - len(top))
    body = [(line, cells + [""] * (width - len(cells))) for line, cells in rows[1:]]
    shared = len(set(firsts) & set(top[1:]))
    # Three columns are a long table, unless they are just a square one of two colors.
    is_pair = width == 3 and shared == len(firsts) == 2 and _number(top[0]) is None
    if is_pair or (width > 3 and 2 * shared > min(len(firsts), width - 1)):
        if re.match(r"to(?![a-z])", top[0].lower()):
            raise source.error(
                "a row must be the color that a server leaves, but the corner says "
                f"{quoted(top[0])}. Swap rows and columns, or write 'from' there.",
                rows[0][0],
            )
        for line, cells in body:
            pairs = zip(top[1:], cells[1:], strict=True)
            yield from ((line, (cells[0], target), text) for target, text in pairs)
        return
    if not has_header and _number(top[-1]) is not None:
        body, top = [(rows[0][0], top), *body], [""] * width
    if width == 2:
        yield from ((line, color, text) for line, (color, text) in body)
    elif (columns := _long_columns(top)) is not None:
        origin, target, time = columns
        yield from ((line, (cells[origin], cells[target]), cells[time]) for line, cells in body)
    else:
        raise source.error(f"this is no table of move times. {_SHAPES}")


def _long_columns(names: list[str]) -> tuple[int, int, int] | None:
    """Return where from, to and time are: by their names, or else in this order."""
    words = [re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", n).lower()) for n in names]

    def named(pattern: re.Pattern[str]) -> list[int]:
        return [at for at, name in enumerate(words) if any(map(pattern.fullmatch, name))]

    times = named(re.compile(r"times?|duration|seconds|minutes"))
    origins, targets = ([at for at in named(p) if at not in times] for p in (_FROM, _TO))
    if len(origins) == len(targets) == 1 and origins != targets:
        others = [at for at, name in enumerate(names) if name and at not in origins + targets]
        if len(times or others) == 1:
            return origins[0], targets[0], (times or others)[0]
    return (0, 1, 2) if len(names) == 3 else None


def _number(text: str) -> float | None:
    """Read a number with a decimal point or comma. 1,000 could be either, and is refused."""
    try:
        return None if re.search(r",\d{3}$", text) else float(text.replace(",", "."))
    except ValueError:
        return None
