"""Reading a trace from an Excel workbook."""

import itertools
import math
from collections.abc import Iterable, Iterator

from grbm_sim.files.archives import Content
from grbm_sim.model.errors import quoted
from grbm_sim.workloads.traces.layout import Layout, layout_of
from grbm_sim.workloads.traces.reading import SAMPLE_ROWS, Reading, Row
from grbm_sim.workloads.traces.sheet_xml import UNCALCULATED
from grbm_sim.workloads.traces.sheets import NEVER_CALCULATED, Sheet, open_sheets
from grbm_sim.workloads.traces.splitting import Record
from grbm_sim.workloads.traces.tables import Table


def workbook_rows(source: Reading, content: Content) -> Iterator[Row]:
    """Yield the items of the sheet that is asked for, or of the first that has the column."""
    with open_sheets(source, content) as sheets:
        chosen = _choose_sheet(source, sheets)
        if chosen is not None:
            sheet, layout = chosen
            yield from _sheet_rows(source, sheet, layout)


def _choose_sheet(source: Reading, sheets: Iterable[Sheet]) -> tuple[Sheet, Layout] | None:
    """Return the first sheet that has the column, or else the first that has any cells."""
    with_column = None
    with_cells = None
    for sheet in sheets:
        sample = list(itertools.islice(sheet.records(source, header=math.inf), SAMPLE_ROWS))
        layout = layout_of(source.options, sample, "\t")
        if layout.found and with_column is not None:
            source.warn(f"sheet {quoted(sheet.name)} has the column too. --sheet chooses another.")
            break
        if layout.found:
            with_column = sheet, layout
        elif layout.names and with_cells is None:
            with_cells = sheet, layout
    return with_column or with_cells


def _sheet_rows(source: Reading, sheet: Sheet, layout: Layout) -> Iterator[Row]:
    source.name += f", sheet {quoted(sheet.name)}"
    table = Table(source, layout)
    header = layout.line if source.options.header else 0

    def calculated_records() -> Iterator[Record]:
        for number, cells in sheet.records(source, header):
            if sheet.special and number > header and isinstance(cells, list):
                wanted = [cells[at] for at in table.columns.positions if at < len(cells)]
                has_color = any(wanted[: table.columns.colors])
                if has_color and UNCALCULATED in wanted:
                    raise source.error(NEVER_CALCULATED, number)
            yield number, cells

    return table.rows(calculated_records())
