"""Reading records that name their own fields: JSON objects and Python mappings."""

import itertools
import json
from collections.abc import Iterator, Mapping
from typing import Any

from grbm_sim.model.limits import MAX_NESTING
from grbm_sim.workloads.traces.columns import Columns, matching, nested_value, normalized
from grbm_sim.workloads.traces.reading import SAMPLE_ROWS, Reading, Row

_Path = tuple[str, ...]
_MAX_SAMPLE = 10_000


def record_rows(source: Reading, records: Iterator[tuple[int, Any]]) -> Iterator[Row]:
    """Yield the items of objects, of rows that are lists, or of bare values."""
    sample = _sample(source, records)
    if len(sample) == 1 and (table := _saved_frame(source, sample[0][1])):
        source.place, sample = "row", list(enumerate(table, 1))
    values = [value for _, value in sample if value is not None]
    if not values:
        return
    kind = _kind(values[0])
    paths: list[_Path] = [()]
    if kind == "bare values":
        source.refuse_columns("a list of bare values")
    else:
        paths = _paths([_keyed(value) for value in values[:_MAX_SAMPLE] if _kind(value) == kind])
    advice = " If each whole line is a color, pass --format text." * (kind == "lists")
    names = [".".join(path) for path in paths]
    columns = Columns(source, names, certain=kind != "lists", lists_in_text=False, advice=advice)
    wanted = [paths[position] for position in columns.positions]
    for line, record in itertools.chain(sample, records):
        if record is not None and _kind(record) != kind:
            source.bad_row(line, f"{kind} and {_kind(record)} are mixed.")
            continue
        record = _keyed(record)
        yield from columns.rows(line, [_spelled(nested_value(record, path)) for path in wanted])


def _sample(source: Reading, records: Iterator[tuple[int, Any]]) -> list[tuple[int, Any]]:
    """Take the first records, and more if a log begins with events that lack a wanted key."""
    sample = list(itertools.islice(records, SAMPLE_ROWS))
    for name in source.options.column_names or ["color"]:
        paths = ([name], name.split("."))
        for position in range(_MAX_SAMPLE):
            sample += itertools.islice(records, int(position == len(sample)))
            record = sample[position][1] if position < len(sample) else 0
            if record is not None and not isinstance(record, Mapping):
                break
            if any(nested_value(record, path) is not None for path in paths):
                break
    return sample


def _saved_frame(source: Reading, value: Any) -> list[dict[Any, Any]]:
    """Return the rows of a table that pandas has saved as one object, or nothing.

    By default it writes `{column: {label: cell}}`. The orients `index` and `split` are read too.
    """
    if not isinstance(value, dict) or not value:
        return []
    wanted = next(iter(source.options.color_names), None)
    if value.keys() - {"index"} == {"columns", "data"} and not matching(wanted, list(value)):
        names, rows = value["columns"], value["data"]
        if isinstance(rows, list) and all(isinstance(row, list) for row in (names, *rows)):
            return [dict(zip(map(str, names), row, strict=False)) for row in rows]
    first = next(iter(value.values()))
    if not all(
        isinstance(inner, dict) and inner.keys() == first.keys() for inner in value.values()
    ):
        return []
    outer, inner = list(map(str, value)), list(map(str, first))
    for labels, names, by_column in ((inner, outer, True), (outer, inner, False)):
        are_numbered = all(label[:1].isdigit() for label in labels)
        is_wide = min(len(labels), len(names)) > 1
        if (matching(wanted, names) and (are_numbered or is_wide)) or (are_numbered and not wanted):
            if by_column:
                return [{name: cells[label] for name, cells in value.items()} for label in first]
            return list(value.values())
    return []


def _kind(value: object) -> str:
    if type(value) is dict or isinstance(value, Mapping):
        return "objects"
    return "lists" if isinstance(value, list | tuple) else "bare values"


def _keyed(record: Any) -> Any:
    """Give a row that is a list the keys 1, 2 and so on, or those of a named tuple."""
    if not isinstance(record, list | tuple):
        return record
    keys = getattr(record, "_fields", None) or map(str, itertools.count(1))
    return dict(zip(keys, record, strict=False))


def _spelled(value: Any) -> Any:
    return json.dumps(value) if type(value) is bool else value


def _paths(objects: list[Any]) -> list[_Path]:
    """Return the columns of the objects, each as the keys that lead to it.

    Keys that differ only in case or spacing are one column, unless the first object has both.
    """
    paths = {".".join(path): path for path in sorted(_paths_in(objects[0], ()), key=len)[::-1]}
    paths = dict(reversed(paths.items()))
    known = set(map(normalized, paths))
    for path in dict.fromkeys(path for value in objects[1:] for path in _paths_in(value, ())):
        if normalized(name := ".".join(path)) not in known:
            known.add(normalized(name))
            paths[name] = path
    return list(paths.values())


def _paths_in(value: Any, above: _Path) -> Iterator[_Path]:
    if isinstance(value, list):
        members = (member for member in value[:SAMPLE_ROWS] if isinstance(member, Mapping))
        yield from dict.fromkeys(path for member in members for path in _paths_in(member, above))
    elif isinstance(value, Mapping) and len(above) < MAX_NESTING:
        for key, inner in value.items():
            yield (*above, str(key))
            yield from _paths_in(inner, (*above, str(key)))
