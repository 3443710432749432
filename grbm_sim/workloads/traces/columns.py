"""Finding the columns that are asked for, and making items of their cells, in any format."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from grbm_sim.model.errors import did_you_mean, quoted
from grbm_sim.workloads.traces.cells import CellError, is_list, list_in, text_of
from grbm_sim.workloads.traces.reading import Reading, Row

_MIDNIGHT = re.compile(r"[T ]00:00(:00(\.0*)?)?$")


def normalized(name: str) -> str:
    """Return a column's name without its case and spacing."""
    return re.sub(r"[\s_]+", " ", name).strip().casefold()


def is_color_heading(name: str) -> bool:
    return normalized(name) in ("color", "colour")


def matching(wanted: str | None, names: Sequence[str]) -> list[int]:
    """Return where the column `wanted` is, or the one called color if that is None."""
    if wanted is None:
        return [i for i, name in enumerate(names) if is_color_heading(name)]
    exact = [i for i, name in enumerate(names) if name.strip() == wanted.strip()]
    alike = [i for i, name in enumerate(names) if normalized(name) == normalized(wanted)]
    unmarked = [
        i for i, name in enumerate(names) if normalized(name.lstrip("#")) == normalized(wanted)
    ]
    return exact or alike or unmarked


def dig(value: Any, path: Sequence[str]) -> Any:
    """Follow keys into nested objects. Through a list, the result is a list."""
    for depth, key in enumerate(path):
        if type(value) is dict or isinstance(value, Mapping):
            if key in value:
                value = value[key]
            else:
                wanted = normalized(key)
                value = next((value[k] for k in value if normalized(str(k)) == wanted), None)
        elif is_list(value):
            found = [dig(member, path[depth:]) for member in value]
            return [x for member in found for x in (member if is_list(member) else [member])]
        else:
            return None
    return value


class Columns:
    """The wanted columns among `names`. `positions` has those of colors, times and service time.

    `certain` names are known to be names, so a lone one is the colors'. `advice` ends the question
    about which column to take.
    """

    def __init__(
        self,
        source: Reading,
        names: Sequence[str],
        line: int | None = None,
        *,
        certain: bool = True,
        lists_in_text: bool = True,
        advice: str = "",
    ) -> None:
        self._source, self._names, self._line, self._advice = source, names, line, advice
        options = source.options
        wanted: list[str | None] = [*options.column_names]
        if not options.color_names:
            wanted.insert(0, names[0] if certain and len(names) == 1 else None)
        self.positions = [self._find(name) for name in wanted]
        self.colors = len(options.color_names) or 1
        self._times_end = self.colors + len(options.time_names)
        self._lists_in_text = lists_in_text and self.colors == 1

    def _find(self, wanted: str | None) -> int:
        names, source = self._names, self._source
        found = matching(wanted, names)
        if len(found) == 1:
            return found[0]
        listed = [name.strip()[:40] for name in names if name.strip()][:40]
        if found:
            places = " and ".join(str(i + 1) for i in found[:10])
            cause = f"columns {places} are all called {quoted(names[found[0]])}. Rename the others."
        elif wanted is None:
            choices = ", ".join(map(repr, listed))
            cause = f"say which column has the colors, with --column. Choose from: {choices}."
            cause += self._advice
        else:
            cause = f"there is no column {quoted(wanted)}. {did_you_mean(wanted, listed)}"
            if source.options.header and any(name.isdigit() for name in (wanted, *listed)):
                cause += " For columns by number, pass --no-header."
        raise source.error(cause, self._line)

    def rows(self, line: int, values: Sequence[Any]) -> list[Row]:
        """Return the items of one record, given its values at `positions`."""
        first = values[0]
        if type(first) is str:
            first = first.strip()
            if first[:1] != "[":
                if len(values) == 1 and first:
                    return [(self._source, line, [first], "", "")]
            elif self._lists_in_text and (members := list_in(first)) is not None:
                self._source.warn_once(line, "cells that spell a list are read as that many items")
                values = [members, *values[1:]]
        try:
            lengths = {len(value) for value in values if type(value) is not str and is_list(value)}
            if len(lengths) > 1 or (lengths and not any(map(is_list, values[: self.colors]))):
                raise CellError("its lists of colors and times differ in length.")
            records = [values]
            if lengths:
                length = lengths.pop()
                spread = [value if is_list(value) else [value] * length for value in values]
                records = list(zip(*spread, strict=True)) or [[None] * len(values)]
            rows = [self._row(line, record) for record in records]
        except CellError as error:
            self._source.bad_row(line, str(error))
            return []
        return [row for row in rows if row is not None]

    def _row(self, line: int, values: Sequence[Any]) -> Row | None:
        source, colors, times_end = self._source, self.colors, self._times_end
        texts = [text_of(value, source.options.encoding) for value in values]
        if not any(texts[:colors]):
            source.skip(line)
            return None
        color = str(texts[0]) if colors == 1 else "|".join(map(_escaped, texts[:colors]))
        time = texts[colors] if times_end > colors else ""
        if times_end > colors + 1:  # a date column may have a time of its own, which is midnight
            parts = [_MIDNIGHT.sub("", time), *texts[colors + 1 : times_end]]
            time = " ".join(parts) if all(parts) else ""
        return source, line, [color], time, texts[-1] if len(texts) > times_end else ""


def _escaped(text: str) -> str:
    """Keep `a|b` and `c` apart from `a` and `b|c`."""
    return text.replace("\\", "\\\\").replace("|", "\\|")
