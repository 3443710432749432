"""Finding the columns that are asked for, and making items of their cells, in any format."""

import functools
import re
from collections.abc import Mapping, Sequence
from typing import Any

from grbm_sim.common.errors import did_you_mean, quoted
from grbm_sim.model.problem import joined_color
from grbm_sim.traces.cells.values import CellError, is_list, structure_in, text_of
from grbm_sim.traces.open_trace import OpenTrace, Row

_MIDNIGHT = re.compile(r"[T ]00:00(:00(\.0*)?)?$")


@functools.lru_cache(maxsize=512)  # the search for a header asks for the same cells many times
def normalized(name: str) -> str:
    """Return a column's name in lower case, with single spaces for spaces and underscores."""
    return re.sub(r"[\s_]+", " ", name).strip().casefold()


def is_color_heading(name: str) -> bool:
    """Tell whether a column is called color, in any spelling."""
    return normalized(name) in ("color", "colour")


def matching(wanted: str | None, names: Sequence[str]) -> list[int]:
    """Return where the column `wanted` is, or the one called color if that is None."""
    if wanted is None:
        return [i for i, name in enumerate(names) if is_color_heading(name)]
    exact = [i for i, name in enumerate(names) if name.strip() == wanted.strip()]
    if exact:
        return exact
    simple = normalized(wanted)
    alike = [i for i, name in enumerate(names) if normalized(name) == simple]
    return alike or [i for i, name in enumerate(names) if normalized(name.lstrip("#")) == simple]


def located(wanted: str | None, names: Sequence[str]) -> tuple[list[int], list[str]]:
    """Return where a column is, and the keys to follow in its cells: `a.b` may be `b` in `a`."""
    if found := matching(wanted, names):
        return found, []
    parts = (wanted or "").split(".")
    for cut in range(len(parts) - 1, 0, -1):
        outer = ".".join(parts[:cut])
        if any(name.startswith(f"{outer}.") for name in names):  # its keys are among the names
            break
        if found := matching(outer, names):
            return found, parts[cut:]
    return [], []


def nested_value(value: Any, path: Sequence[str]) -> Any:
    """Follow keys into nested objects. Through a list, the result is a list."""
    for depth, key in enumerate(path):
        if type(value) is list and value and all(map(_is_pair, value)):
            value = {str(name): inner for name, inner in value}  # Arrow gives a map as pairs
        if type(value) is dict or isinstance(value, Mapping):  # the first test is for speed
            value = value[key] if key in value else _value_under_similar_key(value, key)
        elif is_list(value) or isinstance(value, tuple):
            return _flatten([nested_value(member, path[depth:]) for member in value])
        else:
            return None
    return value


def _is_pair(value: object) -> bool:
    return type(value) is tuple and len(value) == 2


def _value_under_similar_key(mapping: Mapping[Any, Any], key: str) -> Any:
    wanted = normalized(key)
    return next((mapping[other] for other in mapping if normalized(str(other)) == wanted), None)


def _flatten(values: list[Any]) -> list[Any]:
    flat: list[Any] = []
    for value in values:
        if is_list(value):
            flat.extend(value)
        else:
            flat.append(value)
    return flat


class Columns:
    """Finds the wanted columns among `names`, and turns their cells into items.

    `positions` has the columns of the colors, then those of the times, then that of the service
    time. `certain` says that `names` is surely a header, so that a lone column needs no name.
    `advice` is added to the message that asks which column to take.
    """

    def __init__(
        self,
        source: OpenTrace,
        names: Sequence[str],
        line: int | None = None,
        *,
        certain: bool = True,
        lists_in_text: bool = True,
        advice: str = "",
    ) -> None:
        self._source = source
        self._names = names
        options = source.options
        wanted: list[str | None] = [*options.column_names]
        if not options.color_names:
            wanted.insert(0, names[0] if certain and len(names) == 1 else None)
        self.positions = [self._find(name, line, advice) for name in wanted]
        self.colors = len(options.color_names) or 1  # how many of the positions have the color
        self._times_end = self.colors + len(options.time_names)

        self._keys = [located(name, names)[1] for name in wanted]  # to follow within each cell
        self._has_keys = any(self._keys)
        self.is_simple = len(wanted) == 1 and not self._has_keys  # the one cell is the color
        self._lists_in_text = lists_in_text and self.colors == 1
        self._list_lengths: set[int] = set()
        self._list_warning = ""

    def _find(self, wanted: str | None, line: int | None, advice: str) -> int:
        found, _ = located(wanted, self._names)
        if len(found) == 1:
            return found[0]
        listed = [name.strip()[:40] for name in self._names if name.strip()][:40]
        if found:
            places = " and ".join(str(i + 1) for i in found[:10])
            name = quoted(self._names[found[0]])
            cause = f"columns {places} are all called {name}. Rename the others."
        elif wanted is None:
            choices = ", ".join(map(repr, listed))
            cause = f"say which column has the colors, with --column. Choose from: {choices}."
            cause += advice
        else:
            cause = f"there is no column {quoted(wanted)}. {did_you_mean(wanted, listed)}"
            if self._source.options.header and any(name.isdigit() for name in (wanted, *listed)):
                cause += " For columns by number, pass --no-header."
        raise self._source.error(cause, line)

    def rows(self, line: int, values: Sequence[Any]) -> list[Row]:
        """Return the items of one record, given its values at `positions`."""
        text = values[0].strip() if type(values[0]) is str else ""
        may_spell_list = text[:1] == "["
        if self.is_simple and text and not may_spell_list:  # a shortcut, for speed
            return [(self._source, line, [text], "", "")]
        try:
            if self._has_keys:
                values = list(map(_within, values, self._keys))
            elif may_spell_list and self._lists_in_text:
                values = [self._spelled_list(line, text), *values[1:]]
            rows = [self._row(line, record) for record in self._spread_lists(values)]
        except CellError as error:
            self._source.bad_row(line, str(error))
            return []
        return [row for row in rows if row is not None]

    def _spread_lists(self, values: Sequence[Any]) -> Sequence[Sequence[Any]]:
        """Return the values of each item. A list has one for each, and other values are shared."""
        lengths = {len(value) for value in values if type(value) is not str and is_list(value)}
        if not lengths:
            return [values]
        if len(lengths) > 1 or not any(map(is_list, values[: self.colors])):
            raise CellError("its lists of colors and times differ in length.")
        (length,) = lengths
        if length == 0:
            return [[None] * len(values)]  # which counts as a row with no color
        if not any(map(is_list, values[self.colors :])):
            self._watch_lengths(length)
        columns = [value if is_list(value) else [value] * length for value in values]
        return list(zip(*columns, strict=True))

    def _spelled_list(self, line: int, text: str) -> str | list[Any]:
        """Return the members of a list that a text cell spells, or else the text."""
        members = structure_in(text)
        if not isinstance(members, list):
            return text
        if members and isinstance(members[0], dict):
            name = f"{self._names[self.positions[0]].strip()}.{next(iter(members[0]), 'KEY')}"
            kind = "each cell that spells a list of objects is read as one color"
            cure = f"For an item per object, name a key, as in --column {quoted(name)}."
            self._source.warn_once(line, kind, cure)
            return text
        if members:
            self._source.warn_once(line, "cells that spell a list are read as that many items")
        return members

    def _watch_lengths(self, length: int) -> None:
        """Warn for as long as the lists may each be one value, as RGB or RGBA colors are."""
        lengths = self._list_lengths
        is_first = not lengths
        lengths.add(length)
        are_alike = lengths <= {3, 4} or (len(lengths) == 1 and length > 1)
        warning = ""
        if are_alike and not is_first:
            warning = (
                f"{self._source.name}: each list of {min(lengths)} values is read as that many "
                'items. If a list is one color, make it a text such as "255 0 0", or a tuple.'
            )
        if warning != self._list_warning:
            self._source.notes.reword(self._list_warning, "")
            self._list_warning = warning
            if warning:
                self._source.notes.warn(warning)

    def _row(self, line: int, values: Sequence[Any]) -> Row | None:
        source = self._source
        texts = [text_of(value, source.options.encoding) for value in values]
        color_parts = texts[: self.colors]
        if not any(color_parts):
            source.skip(line)
            return None
        color = str(texts[0]) if self.colors == 1 else joined_color(color_parts)
        if type(values[0]) is float and abs(values[0]) > 2**53:
            kind = "some colors are floats too large to be exact, so that two may have become one"
            source.warn_once(line, kind, "Load the column as text, or as integers.")
        time = ""
        if self._times_end > self.colors:
            time = _time_text(values[self.colors], texts[self.colors : self._times_end])
        service = texts[-1] if len(texts) > self._times_end else ""
        return source, line, [color], time, service


def _time_text(first_value: Any, texts: list[str]) -> str:
    """Join the texts of the time columns, such as a date and a time of day."""
    first = texts[0]
    if type(first_value) is not str and hasattr(first_value, "start_time"):
        first = text_of(first_value.start_time)  # a pandas period, such as 2024Q1
    if len(texts) == 1:
        return first
    parts = [_MIDNIGHT.sub("", first), *texts[1:]]  # a date may come with a time of 00:00
    return " ".join(parts) if all(parts) else ""


def _within(value: Any, keys: list[str]) -> Any:
    """Return what a cell has under `keys`. A text cell must spell an object, or a list of them."""
    if keys and isinstance(value, str) and (text := value.strip()):
        value = structure_in(text)
        if value is None:
            raise CellError(f"{quoted(text)} is no object, so it has no key {quoted(keys[0])}.")
    return nested_value(value, keys)
