"""Reading Excel workbooks through python-calamine."""

import itertools
import math
import zipfile
from collections.abc import Iterator
from typing import Any

import attrs

from grbm_sim.files.archives import ZIP_MARKS, Content, archive_errors
from grbm_sim.model.errors import did_you_mean, quoted
from grbm_sim.model.limits import MAX_HELD_BYTES
from grbm_sim.workloads.traces.cells import text_of
from grbm_sim.workloads.traces.columns import matching
from grbm_sim.workloads.traces.comments import SURE_COMMENT
from grbm_sim.workloads.traces.frames import library_errors
from grbm_sim.workloads.traces.layout import Layout, layout_of
from grbm_sim.workloads.traces.reading import SAMPLE_ROWS, Reading, Row
from grbm_sim.workloads.traces.sheet_xml import UNCALCULATED, extent, special_cells
from grbm_sim.workloads.traces.splitting import Record
from grbm_sim.workloads.traces.tables import Table

WORKBOOK_MARKS = (*ZIP_MARKS, b"\xd0\xcf\x11\xe0")
MAX_CELLS = 2**24


@attrs.frozen
class _Sheet:
    """A sheet as calamine has read it, with the `special` cells that calamine does not report."""

    name: str
    cells: Any
    special: dict[int, dict[int, str]]
    is_xls: bool  # in the old format, `special` cells cannot be told from empty ones


def workbook_rows(source: Reading, content: Content) -> Iterator[Row]:
    """Yield the items of the sheet that is asked for, or of the first that has the column."""
    from python_calamine import CalamineWorkbook

    with library_errors(source, "a workbook"), content.seekable() as file:
        archive = _checked_zip(source, file) if content.head.startswith(ZIP_MARKS) else None
        file.seek(0)
        workbook = CalamineWorkbook.from_filelike(file)
        chosen = first = None
        for name in _sheet_names(source, workbook):
            special = {} if archive is None else special_cells(archive, name)
            sheet = _Sheet(name, workbook.get_sheet_by_name(name), special, archive is None)
            sample = list(itertools.islice(_records(source, sheet, math.inf), SAMPLE_ROWS))
            layout = layout_of(source.options, sample, "\t")
            if layout.found and chosen is not None:
                source.warn(f"sheet {quoted(name)} has the column too. --sheet chooses another.")
                break
            if layout.found:
                chosen = sheet, layout
            elif layout.names and first is None:
                first = sheet, layout
        if (taken := chosen or first) is not None:
            yield from _sheet_rows(source, *taken)


def _sheet_rows(source: Reading, sheet: _Sheet, layout: Layout) -> Iterator[Row]:
    source.name += f", sheet {quoted(sheet.name)}"
    table, header = Table(source, layout), layout.line if source.options.header else 0

    def calculated() -> Iterator[Record]:
        for number, cells in _records(source, sheet, header):
            if sheet.special and number > header and isinstance(cells, list):
                wanted = [cells[at] for at in table.columns.positions if at < len(cells)]
                if UNCALCULATED in wanted and any(wanted[: table.columns.colors]):
                    raise source.error(
                        "its formulas were never calculated, so the file does not hold their "
                        "results. Open it in Excel and save it. In LibreOffice, recalculate it "
                        "with Ctrl+Shift+F9 before saving.",
                        number,
                    )
            yield number, cells

    return table.rows(calculated())


def _sheet_names(source: Reading, workbook: Any) -> list[str]:
    from python_calamine import SheetTypeEnum, SheetVisibleEnum

    sheets = [sheet for sheet in workbook.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    names, wanted = [sheet.name for sheet in sheets], source.options.sheet
    if wanted is None:
        return [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
    found = matching(wanted, names) or matching(wanted, [str(i + 1) for i in range(len(names))])
    if not found:
        raise source.error(
            f"there is no sheet {quoted(wanted)}. {did_you_mean(wanted, names[:40])}"
        )
    return [names[found[0]]]


def _records(source: Reading, sheet: _Sheet, header: float) -> Iterator[Record]:
    """Yield the rows that are not blank.

    Below the row `header`, a merged range has its value in each of its rows. A title or a heading
    that is merged is not repeated.
    """
    start, end = sheet.cells.start, sheet.cells.end or (-1, -1)
    tops: dict[int, dict[int, int]] = {}  # by a range's first row and its column, its last row
    for (top, column), (bottom, _) in sheet.cells.merged_cell_ranges or ():
        if bottom > top >= header and column <= end[1]:
            tops.setdefault(top + 1, {})[column] = bottom + 1
    height = max([end[0] + 1, *sheet.special, *(max(ends.values()) for ends in tops.values())])
    width = 1 + max([end[1], *map(max, sheet.special.values())])
    _require_small(source, height, width)
    rows, margin = iter(sheet.cells.iter_rows() if start else ()), [""] * (start or (0, 0))[1]
    carried: dict[int, tuple[int, str]] = {}  # by column, an open range's last row and value
    for number in range(1, height + 1):
        cells = margin + list(map(text_of, next(rows, ())))
        cells += [""] * (width - len(cells))
        for column, text in sheet.special.get(number, {}).items():
            cells[column] = text
        if carried := {column: rest for column, rest in carried.items() if rest[0] >= number}:
            if not any(cells):
                kind = "rows that have only the rest of a merged cell are read as items too"
                source.warn_once(number, kind, "If they are none, unmerge the cells.")
            for column, (_, text) in carried.items():
                cells[column] = text
        for column, bottom in tops.get(number, {}).items():
            if cells[column]:
                carried[column] = bottom, cells[column]
        if any(cells):
            yield number, "\t".join(cells) if SURE_COMMENT.match(cells[0]) else cells
        elif sheet.is_xls and number > max(header, start[0]):
            kind = "rows that are empty, or hold only errors or uncalculated formulas, are left out"
            source.warn_once(number, kind, "To tell which, save the workbook as .xlsx.")


def _checked_zip(source: Reading, file: Any) -> zipfile.ZipFile:
    """Open an .xlsx file as the zip that it is, and refuse one that would take too much memory."""
    with archive_errors(source.name):
        archive = zipfile.ZipFile(file)
        if "xl/workbook.xml" not in archive.namelist():
            raise source.error("this document is no .xlsx workbook. Save it as .xlsx or CSV.")
        parts = [part for part in archive.infolist() if part.filename.endswith((".xml", ".rels"))]
        if sum(part.file_size for part in parts) > MAX_HELD_BYTES:
            raise source.error(
                f"it expands past the limit of {MAX_HELD_BYTES:,} bytes. Save the sheet as CSV."
            )
        for part in parts:
            with archive.open(part) as inner:
                _require_small(source, *extent(inner))
    return archive


def _require_small(source: Reading, rows: int, columns: int) -> None:
    """Refuse a huge sheet. calamine holds its whole rectangle, even for one stray cell far out."""
    if rows * columns > MAX_CELLS:
        raise source.error(
            f"a sheet spans {rows:,} rows and {columns:,} columns, above the limit of "
            f"{MAX_CELLS:,} cells. Delete stray cells, or save the sheet as CSV."
        )
