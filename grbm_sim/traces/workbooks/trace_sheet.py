"""Reading a trace from an Excel workbook."""

import itertools
import math
from collections.abc import Iterable, Iterator

from grbm_sim.common.errors import quoted
from grbm_sim.files.archives import Content
from grbm_sim.traces.open_trace import SAMPLE_ROWS, OpenTrace, Row
from grbm_sim.traces.tables.body import TableBody
from grbm_sim.traces.tables.header import Header, find_header
from grbm_sim.traces.tables.splitting import Record
from grbm_sim.traces.workbooks.sheet_xml import UNCALCULATED
from grbm_sim.traces.workbooks.sheets import NEVER_CALCULATED, Sheet, open_sheets


def workbook_rows(source: OpenTrace, content: Content) -> Iterator[Row]:
    """Yield the items of the sheet that is asked for, or of the first that has the column."""
    with open_sheets(source, content) as sheets:
        chosen = _choose_sheet(source, sheets)
        if chosen is not None:
            sheet, header = chosen
            yield from _sheet_rows(source, sheet, header)


def _choose_sheet(source: OpenTrace, sheets: Iterable[Sheet]) -> tuple[Sheet, Header] | None:
    """Return the first sheet that has the column, or else the first that has any cells."""
    with_column = None
    with_cells = None
    for sheet in sheets:
        sample = list(itertools.islice(sheet.records(source, header=math.inf), SAMPLE_ROWS))
        header = find_header(source.options, sample, "\t")
        if header.has_colors and with_column is not None:
            source.warn(f"sheet {quoted(sheet.name)} has the column too. --sheet chooses another.")
            break
        if header.has_colors:
            with_column = sheet, header
        elif header.names and with_cells is None:
            with_cells = sheet, header
    return with_column or with_cells


def _sheet_rows(source: OpenTrace, sheet: Sheet, header: Header) -> Iterator[Row]:
    source.name += f", sheet {quoted(sheet.name)}"
    table = TableBody(source, header, separator="\t")
    header_line = header.line if source.options.header else 0

    def calculated_records() -> Iterator[Record]:
        for number, cells in sheet.records(source, header_line):
            if sheet.special and number > header_line and isinstance(cells, list):
                wanted = [cells[at] for at in table.columns.positions if at < len(cells)]
                has_color = any(wanted[: table.columns.colors])
                if has_color and UNCALCULATED in wanted:
                    raise source.error(NEVER_CALCULATED, number)
            yield number, cells

    return table.rows(calculated_records())
