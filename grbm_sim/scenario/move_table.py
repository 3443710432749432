"""Reading `move_times` from a file or a data frame, through the readers of traces."""

import json
import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from grbm_sim.common.errors import InputError, quoted
from grbm_sim.common.limits import MAX_DURATION, MAX_HELD_BYTES
from grbm_sim.eventlog.reader import looks_like_log
from grbm_sim.model.timed.move_times import MoveTimes, checked_move_times
from grbm_sim.scenario.move_shapes import SHAPES, Entry, entries_of
from grbm_sim.traces.cells.colors import with_checked_colors
from grbm_sim.traces.cells.values import CellError, text_of
from grbm_sim.traces.detection import detect
from grbm_sim.traces.notes import Notes
from grbm_sim.traces.open_trace import OpenTrace
from grbm_sim.traces.options import TraceOptions
from grbm_sim.traces.structured.frames import frame_values, is_frame
from grbm_sim.traces.text.json_stream import json_values
from grbm_sim.traces.times.decimal_marks import read_numbers
from grbm_sim.traces.whole_table import table_in_file, table_of_values
from grbm_sim.traces.workbooks.sheet_xml import UNCALCULATED
from grbm_sim.traces.workbooks.sheets import NEVER_CALCULATED

_NO_TIME = {"", "-", "NA", "N/A", "n/a", "NaN", "nan", "NULL", "null"}
_OPTIONS = TraceOptions(header=False)  # no column is sought by its name
_TAKES_NO_OPTIONS = " (Such options are for traces only. Save move times as CSV in UTF-8.)"
_JSON = json.JSONDecoder(parse_int=str)  # so 7.0 is the color 7, and Infinity is no empty cell
_JSON_SHAPES = 'write {"FROM": {"TO": TIME}}, or objects with from, to and time.'


def read_move_times(given: Any, folder: Path = Path()) -> MoveTimes:
    """Return the move times in a mapping, a data frame, or a file whose path starts at `folder`.

    Raises `InputError`, which names the file and the line.
    """
    if isinstance(given, str | os.PathLike):
        source = OpenTrace(str(folder / given), _OPTIONS, Notes())
        try:
            return _read_file(source, folder / given)
        except InputError as error:
            raise InputError(_adapt_cure(str(error))) from None
    if not is_frame(given):
        return checked_move_times(given)
    if hasattr(given, "items") and not hasattr(given, "columns"):  # a pandas Series
        return checked_move_times(dict(given.dropna().items()))
    source = OpenTrace("move_times", _OPTIONS, Notes(), place="row")
    with source.library_errors("a data frame"):
        if hasattr(given, "reset_index") and _index_has_colors(given):
            given = given.reset_index(allow_duplicates=True)
        table = table_of_values(source, frame_values(source, given))
    return _parse_times(source, entries_of(source, table))


def _adapt_cure(message: str) -> str:
    """Add a cure to a reader's message whose own cure is an option of traces."""
    if any(flag in message for flag in ("--encoding", "--delimiter", "--format", "--skip-bad")):
        return message + _TAKES_NO_OPTIONS
    return message


def _read_file(source: OpenTrace, path: Path) -> MoveTimes:
    file = detect(source, path, looks_like_log)
    if file.format != "json":
        return _parse_times(source, entries_of(source, table_in_file(source, file)))
    values = list(json_values(source, file.pieces, _JSON, longest=MAX_HELD_BYTES))
    if [value for _, value in values] == [{}]:  # as an empty dictionary in Python
        return checked_move_times({})
    return _parse_times(source, _read_json(source, values))


def _parse_times(source: OpenTrace, entries: list[Entry]) -> MoveTimes:
    entries = [entry for entry in entries if _states_a_time(entry)]
    if not entries:
        raise source.error(f"it has no move times. {SHAPES}")
    lines = [line for line, _, _ in entries]
    numbers = read_numbers(source, lines, [text for _, _, text in entries])
    times: dict[str | tuple[str, ...], float] = {}
    for (line, colors, text), time in zip(entries, numbers, strict=True):
        if text == UNCALCULATED or UNCALCULATED in colors:
            raise source.error(NEVER_CALCULATED, line)
        if time is None or not 0 <= time <= MAX_DURATION:
            cause = f"a move time must be a number from 0 to 10^12, not {quoted(text)}."
            raise source.error(cause, line)
        if "" in colors:
            raise source.error(f"the time {text} lacks a color.", line)
        key = colors[0] if len(colors) == 1 else colors
        if times.setdefault(key, time) != time:
            raise source.error(f"{quoted(key)} has another time above. Keep one.", line)
    _check_colors(source, entries)
    try:
        table = checked_move_times(times)
    except InputError as error:
        raise source.error(str(error)) from None
    table.warnings = tuple(map(_adapt_cure, source.notes.warnings))
    return table


def _states_a_time(entry: Entry) -> bool:
    _, colors, text = entry
    is_diagonal = len(colors) == 2 and colors[0] == colors[1]
    return text not in _NO_TIME and not is_diagonal


def _check_colors(source: OpenTrace, entries: list[Entry]) -> None:
    """Refuse the colors that a trace cannot have, and warn of those that it would be warned of."""
    first_lines = {color: line for line, colors, _ in reversed(entries) for color in colors}
    rows = ((source, line, [color], "", "") for color, line in first_lines.items())
    list(with_checked_colors(rows))


def _index_has_colors(frame: Any) -> bool:
    """Tell whether the index of a pandas frame has colors, and not the numbers of its rows."""
    if any(frame.index.names) or frame.index.dtype.kind not in "iu":
        return True
    rows = list(map(str, frame.index))
    columns = list(map(str, frame.columns))
    if columns not in (["0", "1"], ["0", "1", "2"]):
        if rows == list(map(str, range(len(rows)))):
            return set(rows) <= set(columns)
        return not set(rows).isdisjoint(columns)
    # These may also be the unnamed columns of a long table.
    if rows != columns or any(dtype.kind not in "iuf" for dtype in frame.dtypes):
        return False
    if frame.fillna(0).to_numpy().diagonal().any():
        raise InputError(
            "move_times could be a square table or a list of moves. Name its columns (from, to, "
            "time), or put 0 on its diagonal."
        )
    return True


def _read_json(source: OpenTrace, values: list[tuple[int, Any]]) -> list[Entry]:
    """Read objects that are the rows of a table, or one object that has the whole of it."""
    records = [value for _, value in values]
    if not records or not all(isinstance(record, Mapping) for record in records):
        raise source.error(_JSON_SHAPES)
    if len(records) == 1 and _is_table_by_columns(records[0]):
        columns = records[0]
        labels = next(iter(columns.values()))
        records = [{name: columns[name].get(label) for name in columns} for label in labels]
    elif len(records) == 1 and not _is_row(records[0]):
        line, mapping = values[0]
        return list(_read_mapping(source, line, mapping))
    source.place = "row"
    names = list(dict.fromkeys(name for record in records for name in record))
    rows = [[record.get(name) for name in names] for record in records]
    return entries_of(source, table_of_values(source, [names, *rows]))


def _is_table_by_columns(value: Mapping[str, Any]) -> bool:
    """Tell whether an object is a long table as pandas saves it: `{column: {label: cell}}`."""
    return {"from", "to"} <= value.keys() and all(isinstance(c, dict) for c in value.values())


def _is_row(value: Mapping[str, Any]) -> bool:
    """Tell a lone row from times by color, whose values are all numbers or objects."""
    has_text = any(isinstance(cell, str) and not cell[-1:].isdigit() for cell in value.values())
    return has_text or {"from", "to"} <= value.keys()


def _read_mapping(source: OpenTrace, line: int, mapping: Mapping[str, Any]) -> Iterator[Entry]:
    try:
        for color, value in mapping.items():
            if isinstance(value, Mapping):
                for target, time in value.items():
                    yield line, (color.strip(), target.strip()), text_of(time)
            else:
                yield line, (color.strip(),), text_of(value)
    except CellError:
        raise source.error(_JSON_SHAPES) from None
