"""A whole table as rows of cells, for a caller that gives the columns their meaning itself."""

import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import attrs

from grbm_sim.common.errors import quoted
from grbm_sim.common.limits import MAX_HELD_BYTES
from grbm_sim.files.archives import Content
from grbm_sim.traces.cells.values import CellError, text_of
from grbm_sim.traces.detection import Detected
from grbm_sim.traces.open_trace import OpenTrace
from grbm_sim.traces.structured import frames
from grbm_sim.traces.tables.body import is_rule
from grbm_sim.traces.tables.delimited import split_table
from grbm_sim.traces.tables.header import names_in_comment
from grbm_sim.traces.tables.splitting import (
    Broken,
    NumberedRow,
    QuoteWarning,
    Record,
    trimmed,
)
from grbm_sim.traces.text.comments import Comments
from grbm_sim.traces.text.decoding import lines_of
from grbm_sim.traces.text.separators import separators_in
from grbm_sim.traces.workbooks.sheets import open_sheets

_BYTES_PER_ROW = 64  # beside its text
_OTHER_THAN_DECIMAL_COMMA = re.compile(r"(?<![0-9]),|,(?![0-9])")


@attrs.frozen
class WholeTable:
    """A table's rows, less those that are blank, comments or rules, and less its empty columns.

    Attributes:
        rows: Their cells, up to the last that is filled, and with no surrounding space. One that
            was stored as a number is a `Number`.
        has_header: Whether the first row surely names the columns, as in a data frame.
        commented_headers: The names that the comments above the rows may give, likeliest first.
    """

    rows: list[NumberedRow]
    has_header: bool = False
    commented_headers: list[list[str]] = attrs.Factory(list)

    @property
    def width(self) -> int:
        return max((len(cells) for _, cells in self.rows), default=0)


def table_in_file(source: OpenTrace, file: Detected) -> WholeTable:
    """Return the cells of delimited text, of Parquet, or of a workbook's widest visible sheet."""
    match file.format:
        case "empty":
            return WholeTable([])
        case "csv":
            if separator := _separator_beside_decimal_commas(file.sample):
                source.options = attrs.evolve(source.options, delimiter=separator)
            separator, _, records = split_table(source, file.sample, lines_of(file.blocks))
            return _table_of(source, records, separator)
        case "xlsx":
            return _widest_sheet(source, file.content)
        case "parquet":
            return table_of_values(source, frames.parquet_values(source, file.content))
        case _:
            raise source.error(f"this is {file.format}, and no table. Save it as CSV.")


def table_of_values(source: OpenTrace, rows: Iterable[Sequence[Any]]) -> WholeTable:
    """Return the cells of rows of Python values. The first row has the names of the columns."""

    def records() -> Iterator[Record]:
        for number, values in enumerate(rows):
            try:
                yield number, [text_of(value) for value in values]
            except CellError as error:
                raise source.error(str(error), number) from None

    return attrs.evolve(_table_of(source, records(), "\t"), has_header=True)


def _separator_beside_decimal_commas(sample: list[str]) -> str | None:
    """Return the semicolon or tab of a table in whose rows commas stand only between digits.

    With no column to look for, those commas would otherwise split the rows just as well.
    """
    lines = Comments.of(sample).data_in(sample)
    match separators_in(lines):
        case [";" | "\t" as separator, ","]:
            rows = (line for line in lines if separator in line)
            if not any(map(_OTHER_THAN_DECIMAL_COMMA.search, rows)):
                return separator
    return None


def _widest_sheet(source: OpenTrace, content: Content) -> WholeTable:
    with open_sheets(source, content) as sheets:
        tables = {s.name: _table_of(source, s.records(source, header=0), "\t") for s in sheets}
    if not tables:
        return WholeTable([])
    widest = max(tables, key=lambda name: tables[name].width)
    if sum(table.width > 1 for table in tables.values()) > 1:
        source.warn(
            f"of its sheets, only {quoted(widest)} is read. To read another, save it as a file "
            "of its own."
        )
    source.name += f", sheet {quoted(widest)}"
    return tables[widest]


def _table_of(source: OpenTrace, records: Iterable[Record], separator: str) -> WholeTable:
    rows: list[NumberedRow] = []
    commented_headers: list[list[str]] = []
    size = 0
    for line, record in records:
        if isinstance(record, Broken):
            raise source.error(record.cause, line)
        if isinstance(record, QuoteWarning):
            source.warn_once(line, record.warning)
        elif isinstance(record, str):
            if not rows:
                commented_headers = names_in_comment(record, separator) + commented_headers
        elif trimmed(record) and not is_rule(record):
            rows.append(NumberedRow(line, [text_of(cell) for cell in record]))
            size += _BYTES_PER_ROW + len(record) + sum(map(len, record))
        if size > MAX_HELD_BYTES:
            raise source.error(f"the table is above the limit of {MAX_HELD_BYTES:,} bytes.")
    return WholeTable(without_empty_columns(rows), commented_headers=commented_headers)


def without_empty_columns(rows: list[NumberedRow]) -> list[NumberedRow]:
    columns = itertools.zip_longest(*(cells for _, cells in rows), fillvalue="")
    is_used = [any(column) for column in columns]
    return [
        NumberedRow(line, trimmed(list(itertools.compress(cells, is_used)))) for line, cells in rows
    ]
