"""A whole table as rows of cells, for a caller that gives the columns their meaning itself."""

import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import attrs

from grbm_sim.files.archives import Content
from grbm_sim.model.errors import quoted
from grbm_sim.model.limits import MAX_HELD_BYTES
from grbm_sim.workloads.traces import frames
from grbm_sim.workloads.traces.cells import CellError, text_of
from grbm_sim.workloads.traces.comments import Comments
from grbm_sim.workloads.traces.decoding import lines_of
from grbm_sim.workloads.traces.detection import Detected
from grbm_sim.workloads.traces.layout import names_in_comment, separators_in
from grbm_sim.workloads.traces.reading import Reading
from grbm_sim.workloads.traces.sheets import open_sheets
from grbm_sim.workloads.traces.splitting import Broken, QuoteWarning, Record, trimmed
from grbm_sim.workloads.traces.tables import is_rule, split_table

GridRow = tuple[int, list[str]]  # its line, and its cells up to the last that is filled

_BYTES_PER_ROW = 64  # beside its text
_OTHER_THAN_DECIMAL_COMMA = re.compile(r"(?<![0-9]),|,(?![0-9])")


@attrs.frozen
class Grid:
    """A table's rows, less those that are blank, comments or rules, and less its empty columns.

    Attributes:
        rows: The cells have no surrounding space. One that was stored as a number is a `Number`.
        has_header: Whether the first row surely names the columns, as in a data frame.
        commented_headers: The names that the comments above the rows may give, likeliest first.
    """

    rows: list[GridRow]
    has_header: bool = False
    commented_headers: list[list[str]] = attrs.Factory(list)

    @property
    def width(self) -> int:
        return max((len(cells) for _, cells in self.rows), default=0)


def file_grid(source: Reading, file: Detected) -> Grid:
    """Return the cells of delimited text, of Parquet, or of a workbook's widest visible sheet."""
    match file.format:
        case "empty":
            return Grid([])
        case "csv":
            if separator := _separator_beside_decimal_commas(file.sample):
                source.options = attrs.evolve(source.options, delimiter=separator)
            layout, records = split_table(source, file.sample, lines_of(file.blocks))
            return _grid_of(source, records, layout.separator)
        case "xlsx":
            return _widest_sheet(source, file.content)
        case "parquet":
            return values_grid(source, frames.parquet_values(source, file.content))
        case _:
            raise source.error(f"this is {file.format}, and no table. Save it as CSV.")


def values_grid(source: Reading, rows: Iterable[Sequence[Any]]) -> Grid:
    """Return the cells of rows of Python values. The first row has the names of the columns."""

    def records() -> Iterator[Record]:
        for number, values in enumerate(rows):
            try:
                yield number, [text_of(value) for value in values]
            except CellError as error:
                raise source.error(str(error), number) from None

    return attrs.evolve(_grid_of(source, records(), "\t"), has_header=True)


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


def _widest_sheet(source: Reading, content: Content) -> Grid:
    with open_sheets(source, content) as sheets:
        grids = {s.name: _grid_of(source, s.records(source, header=0), "\t") for s in sheets}
    if not grids:
        return Grid([])
    widest = max(grids, key=lambda name: grids[name].width)
    if sum(grid.width > 1 for grid in grids.values()) > 1:
        source.warn(
            f"of its sheets, only {quoted(widest)} is read. To read another, save it as a file "
            "of its own."
        )
    source.name += f", sheet {quoted(widest)}"
    return grids[widest]


def _grid_of(source: Reading, records: Iterable[Record], separator: str) -> Grid:
    rows: list[GridRow] = []
    commented_headers: list[list[str]] = []
    size = 0
    for line, record in records:
        if isinstance(record, Broken):
            raise source.error(f"the row's quotes or size are wrong ({record.reason}).", line)
        if isinstance(record, QuoteWarning):
            source.warn_once(line, record.warning)
        elif isinstance(record, str):
            if not rows:
                commented_headers = names_in_comment(record, separator) + commented_headers
        elif trimmed(record) and not is_rule(record):
            rows.append((line, [text_of(cell) for cell in record]))
            size += _BYTES_PER_ROW + len(record) + sum(map(len, record))
        if size > MAX_HELD_BYTES:
            raise source.error(f"the table is above the limit of {MAX_HELD_BYTES:,} bytes.")
    return Grid(without_empty_columns(rows), commented_headers=commented_headers)


def without_empty_columns(rows: list[GridRow]) -> list[GridRow]:
    columns = itertools.zip_longest(*(cells for _, cells in rows), fillvalue="")
    is_used = [any(column) for column in columns]
    return [(line, trimmed(list(itertools.compress(cells, is_used)))) for line, cells in rows]
