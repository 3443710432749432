"""Reading records that name their own fields: JSON objects and Python mappings."""

import itertools
import json
from collections.abc import Iterator, Mapping
from typing import Any

from grbm_sim.common.limits import MAX_NESTING
from grbm_sim.traces.cells.columns import Columns, matching, nested_value, normalized
from grbm_sim.traces.open_trace import SAMPLE_ROWS, OpenTrace, Row

_Path = tuple[str, ...]
_MAX_SAMPLE = 10_000


def record_rows(source: OpenTrace, records: Iterator[tuple[int, Any]]) -> Iterator[Row]:
    """Yield the items of objects, of rows that are lists, or of bare values."""
    sample = _take_sample(source, records)
    if len(sample) == 1 and (table := _saved_frame(source, sample[0][1])):
        source.place = "row"
        sample = list(enumerate(table, 1))
    values = [value for _, value in sample if value is not None]
    if not values:
        return
    kind = _kind(values[0])
    columns, paths = _find_columns(source, values, kind)
    for line, record in itertools.chain(sample, records):
        if record is not None and _kind(record) != kind:
            source.bad_row(line, f"{kind} and {_kind(record)} are mixed.")
            continue
        record = _keyed(record)
        yield from columns.rows(line, [_spelled(nested_value(record, path)) for path in paths])


def _find_columns(source: OpenTrace, values: list[Any], kind: str) -> tuple[Columns, list[_Path]]:
    """Return the wanted columns of records like `values`, and the keys that lead to each."""
    paths: list[_Path] = [()]
    if kind == "bare values":
        source.refuse_columns("a list of bare values")
    else:
        paths = _paths([_keyed(value) for value in values[:_MAX_SAMPLE] if _kind(value) == kind])
    names = [".".join(path) for path in paths]
    advice = ""
    if kind == "lists":
        advice = " If each whole line is a color, pass --format text."
    columns = Columns(source, names, certain=kind != "lists", lists_in_text=False, advice=advice)
    return columns, [paths[position] for position in columns.positions]


def _take_sample(source: OpenTrace, records: Iterator[tuple[int, Any]]) -> list[tuple[int, Any]]:
    """Take the first records, and more if a log begins with events that lack a wanted key."""
    sample = list(itertools.islice(records, SAMPLE_ROWS))
    for name in source.options.column_names or ["color"]:
        if any(_ends_search_for(name, value) for _, value in sample):
            continue
        for line, value in itertools.islice(records, _MAX_SAMPLE - len(sample)):
            sample.append((line, value))
            if _ends_search_for(name, value):
                break
    return sample


def _ends_search_for(name: str, record: Any) -> bool:
    """Tell whether a record has the key `name`, or is of a kind that has no keys."""
    if record is not None and not isinstance(record, Mapping):
        return True
    return any(nested_value(record, path) is not None for path in ([name], name.split(".")))


def _saved_frame(source: OpenTrace, value: Any) -> list[dict[Any, Any]]:
    """Return the rows of a table that pandas has saved as one object, or nothing.

    By default it writes `{column: {label: cell}}`. The orients `index` and `split` are read too.
    """
    if not isinstance(value, dict) or not value:
        return []
    wanted = next(iter(source.options.color_names), None)
    if _is_split_frame(value) and not matching(wanted, list(value)):
        names = list(map(str, value["columns"]))
        return [dict(zip(names, row, strict=False)) for row in value["data"]]

    first = next(iter(value.values()))
    if not all(isinstance(each, dict) and each.keys() == first.keys() for each in value.values()):
        return []
    outer_keys = list(map(str, value))
    inner_keys = list(map(str, first))
    if _are_axes(wanted, names=outer_keys, labels=inner_keys):
        return [{name: cells[label] for name, cells in value.items()} for label in first]
    if _are_axes(wanted, names=inner_keys, labels=outer_keys):
        return list(value.values())
    return []


def _is_split_frame(value: dict[Any, Any]) -> bool:
    if value.keys() - {"index"} != {"columns", "data"} or not isinstance(value["data"], list):
        return False
    return all(isinstance(row, list) for row in (value["columns"], *value["data"]))


def _are_axes(wanted: str | None, names: list[str], labels: list[str]) -> bool:
    """Tell whether `names` may be those of a frame's columns, and `labels` those of its rows."""
    are_numbered = all(label[:1].isdigit() for label in labels)
    if matching(wanted, names):
        return are_numbered or min(len(labels), len(names)) > 1
    return are_numbered and not wanted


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
    paths: dict[str, _Path] = {}
    # Where a key "a.b" and a key b within a have one name, the shorter path has it.
    for path in sorted(_paths_in(objects[0], ()), key=len):
        name = ".".join(path)
        paths[name] = paths.pop(name, path)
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
