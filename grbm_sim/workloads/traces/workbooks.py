"""Excel workbooks, through python-calamine."""

import itertools
import re
import zipfile
from collections.abc import Iterator
from typing import IO, Any

from grbm_sim.files.archives import ZIP_MARKS, Content, archive_errors
from grbm_sim.model.errors import did_you_mean, quoted
from grbm_sim.model.limits import MAX_HELD_BYTES
from grbm_sim.workloads.traces.cells import text_of
from grbm_sim.workloads.traces.columns import matching
from grbm_sim.workloads.traces.comments import SURE_COMMENT
from grbm_sim.workloads.traces.frames import library_errors
from grbm_sim.workloads.traces.layout import layout_of
from grbm_sim.workloads.traces.reading import SAMPLE_ROWS, Reading, Row
from grbm_sim.workloads.traces.splitting import Record
from grbm_sim.workloads.traces.tables import Table

WORKBOOK_MARKS = (*ZIP_MARKS, b"\xd0\xcf\x11\xe0")
MAX_CELLS = 2**24
_FILLED_CELL = re.compile(rb'<(?:\w+:)?c [^<>]*?\br="([A-Z]{1,3})([0-9]{1,10})"[^<>]*(?<!/)>')


def workbook_rows(source: Reading, content: Content) -> Iterator[Row]:
    """Yield the items of the sheet that is asked for, or of the first that has the column."""
    from python_calamine import CalamineWorkbook

    with library_errors(source, "a workbook"), content.seekable() as file:
        if content.head.startswith(ZIP_MARKS):
            _require_small(source, file)
        file.seek(0)
        workbook = CalamineWorkbook.from_filelike(file)
        chosen = first = None
        for name in _sheet_names(source, workbook):
            records = _records(workbook.get_sheet_by_name(name))
            sample = list(itertools.islice(records, SAMPLE_ROWS))
            layout = layout_of(source.options, sample, "\t")
            if layout.found and chosen is not None:
                source.warn(f"sheet {quoted(name)} has the column too. --sheet chooses another.")
                break
            if layout.found:
                chosen = name, layout, itertools.chain(sample, records)
            elif layout.names and first is None:
                first = name, layout, itertools.chain(sample, records)
        if (taken := chosen or first) is not None:
            source.name += f", sheet {quoted(taken[0])}"
            yield from Table(source, taken[1]).rows(taken[2])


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


def _records(sheet: Any) -> Iterator[Record]:
    if sheet.start is None:
        return
    margin = [""] * sheet.start[1]
    for number, values in enumerate(sheet.iter_rows(), 1):
        # A sheet has only floats, and shows a whole one without its point.
        cells = [text_of(int(v) if type(v) is float and v.is_integer() else v) for v in values]
        if any(cells):
            cells = margin + cells
            yield number, "\t".join(cells) if SURE_COMMENT.match(cells[0]) else cells


def _require_small(source: Reading, file: IO[bytes]) -> None:
    """calamine holds a sheet's whole rectangle, so one stray cell far out could take all memory."""
    with archive_errors(source.name), zipfile.ZipFile(file) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            raise source.error("this document is no .xlsx workbook. Save it as .xlsx or CSV.")
        parts = [part for part in archive.infolist() if part.filename.endswith((".xml", ".rels"))]
        if sum(part.file_size for part in parts) > MAX_HELD_BYTES:
            raise source.error(
                f"it expands past the limit of {MAX_HELD_BYTES:,} bytes. Save the sheet as CSV."
            )
        for part in parts:
            with archive.open(part) as inner:
                rows, columns = _extent(inner)
            if rows * columns > MAX_CELLS:
                raise source.error(
                    f"a sheet spans {rows:,} rows and {columns:,} columns, above the limit of "
                    f"{MAX_CELLS:,} cells. Delete stray cells, or save the sheet as CSV."
                )


def _extent(part: IO[bytes]) -> tuple[int, int]:
    rows, letters, text = 0, {b""}, b""
    while chunk := part.read(2**20):
        text = text[-256:] + chunk
        cells = _FILLED_CELL.findall(text)
        letters.update(column for column, _ in cells)
        rows = max([rows, *(int(row) for _, row in cells)])
    last = max(letters, key=lambda column: (len(column), column))
    return rows, sum((letter - 64) * 26**place for place, letter in enumerate(reversed(last)))
