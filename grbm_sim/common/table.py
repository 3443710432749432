"""Results as rows, which pandas and notebooks take."""

import html
from collections.abc import Iterable, Mapping
from typing import Any

import attrs

_SHOWN_ROWS = 200


class Table(list[dict[str, Any]]):
    """A list of rows, each a flat dictionary. A notebook shows it as a table.

    `pandas.DataFrame(table)` and `polars.DataFrame(table)` take it.

    Example:
        >>> vary = {"buffer": [0, 2], "policy": ["oldest-first"]}
        >>> table = grbm_sim.sweep(list("abab"), vary, workers=0).rows
        >>> table.columns["cost"]
        [4, 2]
    """

    @property
    def columns(self) -> dict[str, list[Any]]:
        """The same values by column, with None where a row has none."""
        names = dict.fromkeys(name for row in self for name in row)
        return {name: [row.get(name) for row in self] for name in names}

    def _repr_html_(self) -> str:
        names = list(dict.fromkeys(name for row in self for name in row))
        table = html_table(names, ([row.get(name) for name in names] for row in self[:_SHOWN_ROWS]))
        if len(self) > _SHOWN_ROWS:
            return f"{table}<p>{len(self) - _SHOWN_ROWS:,} more rows</p>"
        return table


def html_table(headings: Iterable[str], rows: Iterable[Iterable[object]]) -> str:
    """Return a table in HTML, in which every cell is plain text."""

    def line(tag: str, cells: Iterable[object]) -> str:
        texts = (html.escape(cell_text(cell)) for cell in cells)
        return "<tr>" + "".join(f"<{tag}>{text}</{tag}>" for text in texts) + "</tr>"

    body = "".join(line("td", row) for row in rows)
    return f"<table>{line('th', headings)}{body}</table>"


def cell_text(value: object) -> str:
    """Return a value as a person would read it."""
    if value is None:
        return ""
    if type(value) is int:
        return f"{value:,}"
    if not isinstance(value, float):
        return str(value)
    if 1000 <= abs(value) < 1e15:
        return f"{value:,.0f}"
    return f"{value:.4g}"


def flattened(values: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Return nested values under dotted names."""
    flat: dict[str, Any] = {}
    for name, value in values.items():
        if attrs.has(type(value)):
            value = attrs.asdict(value)
        if isinstance(value, Mapping):
            flat |= flattened(value, f"{prefix}{name}.")
        else:
            flat[prefix + name] = value
    return flat
