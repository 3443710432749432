"""JSON Lines: an object, or a bare color, on each line."""

import json
from collections.abc import Iterable, Iterator
from typing import Any

from grbm_sim.model.errors import quoted
from grbm_sim.workloads.traces.options import Reading, Row, normalized

# Numbers stay as they are spelled, like every other color.
_DECODER = json.JSONDecoder(parse_int=str, parse_float=str, parse_constant=lambda _: None)


def looks_like_json(sample: list[str]) -> bool:
    first = next((line.strip() for line in sample if line.strip()), "")
    return first in ("{", "[") or first.replace(" ", "").startswith(('{"', "[{", '["'))


def _parsed(source: Reading, number: int, line: str) -> Any:
    try:
        value = _DECODER.decode(line)
    except (ValueError, RecursionError) as error:
        reason = getattr(error, "msg", "it nests too deep")
        cause = f"this is not a JSON value ({reason}). JSON Lines has one whole value on each line."
        raise source.error(cause, number) from None
    if isinstance(value, list):
        raise source.error("this is a JSON array. Put each item on a line of its own.", number)
    return value


def jsonl_rows(source: Reading, sample: list[str], lines: Iterable[str]) -> Iterator[Row]:
    options = source.options
    values = [
        _parsed(source, number, line) for number, line in enumerate(sample, 1) if line.strip()
    ]
    objects = [value for value in values if isinstance(value, dict)]
    color_key = time_key = None
    if objects:
        # Keys that differ only in case or spacing are one column, unless one object has both.
        spellings = {normalized(key): key for value in reversed(objects) for key in value}
        keys = [*objects[0], *(key for key in spellings.values() if key not in objects[0])]
        color_key = keys[source.find_column(options.column, keys, None)]
        if options.time_column is not None:
            time_key = keys[source.find_column(options.time_column, keys, None)]
    else:
        source.refuse_columns("a file of bare JSON values")
    for number, line in enumerate(lines, 1):
        if not line.strip():
            continue
        value = _parsed(source, number, line)
        if value is not None and isinstance(value, dict) != bool(objects):
            raise source.error("objects and bare values are mixed.", number)
        if isinstance(value, dict):
            color, time = _field(value, color_key), _field(value, time_key)
            yield (
                number,
                _text(source, number, color),
                _text(source, number, time),
                _text(source, number, _field(value, options.service_column)),
            )
        else:
            yield number, _text(source, number, value), "", ""


def _field(value: dict[str, Any], key: str | None) -> Any:
    if key is None:
        return None
    if key in value:
        return value[key]
    return next((value[other] for other in value if normalized(other) == normalized(key)), None)


def _text(source: Reading, number: int, value: object) -> str:
    if isinstance(value, dict | list):
        raise source.error(f"{quoted(value)} is neither text nor a number.", number)
    return "" if value is None else value.strip() if isinstance(value, str) else json.dumps(value)
