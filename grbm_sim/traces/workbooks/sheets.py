"""Opening an Excel workbook through python-calamine, and reading its sheets as rows of cells."""

import contextlib
import zipfile
from collections.abc import Iterator
from typing import IO, Any

import attrs

from grbm_sim.common.errors import did_you_mean, quoted
from grbm_sim.common.limits import MAX_HELD_BYTES
from grbm_sim.files.archives import ZIP_MARKS, Content, archive_errors
from grbm_sim.traces.cells.columns import matching
from grbm_sim.traces.cells.values import text_of
from grbm_sim.traces.open_trace import OpenTrace
from grbm_sim.traces.tables.splitting import Record
from grbm_sim.traces.text.comments import SURE_COMMENT
from grbm_sim.traces.workbooks import sheet_xml

WORKBOOK_MARKS = (*ZIP_MARKS, b"\xd0\xcf\x11\xe0")
MAX_CELLS = 2**24
NEVER_CALCULATED = (
    "its formulas were never calculated, so the file does not hold their results. Open it in Excel "
    "and save it. In LibreOffice, recalculate it with Ctrl+Shift+F9 before saving."
)

# The ranges that span several rows: by a range's first row and then its column, its last row.
_MergedRanges = dict[int, dict[int, int]]


@attrs.frozen
class Sheet:
    """A sheet as calamine has read it, with the `special` cells that calamine takes for empty.

    Those are None where they cannot be found, as in the old .xls format.
    """

    name: str
    _cells: Any
    special: sheet_xml.SpecialCells | None

    def records(self, source: OpenTrace, header: float) -> Iterator[Record]:
        """Yield the rows that are not blank.

        Below the row `header`, a merged range has its value in each of its rows. A title or a
        heading that is merged is not repeated.
        """
        merged = self._merged_ranges(below=header)
        first_row, _ = self._cells.start or (0, 0)
        carried: dict[int, tuple[int, str]] = {}  # by column, an open range's last row and value
        for number, cells in self._rows(source, merged):
            if carried:
                carried = _fill_in_merged(source, number, cells, carried)
            for column, last_row in merged.get(number, {}).items():
                if cells[column]:
                    carried[column] = last_row, cells[column]

            if SURE_COMMENT.match(cells[0]):
                yield number, "\t".join(cells)
            elif any(cells):
                yield number, cells
            elif self.special is None and number > max(header, first_row):
                source.warn_once(
                    number,
                    "rows that are empty, or hold only errors or uncalculated formulas, are left "
                    "out",
                    "To tell which, save the workbook as .xlsx.",
                )

    def _merged_ranges(self, below: float) -> _MergedRanges:
        _, last_column = self._cells.end or (-1, -1)
        merged: _MergedRanges = {}
        for (top, column), (bottom, _) in self._cells.merged_cell_ranges or ():
            if bottom > top >= below and column <= last_column:
                merged.setdefault(top + 1, {})[column] = bottom + 1  # calamine counts rows from 0
        return merged

    def _rows(self, source: OpenTrace, merged: _MergedRanges) -> Iterator[tuple[int, list[str]]]:
        """Yield every row from the first, all of one width, with the special cells put in."""
        special = self.special or {}
        last_row, last_column = self._cells.end or (-1, -1)
        height = max([last_row + 1, *special, *(max(ends.values()) for ends in merged.values())])
        width = 1 + max([last_column, *map(max, special.values())])
        _require_small(source, height, width)

        rows: Iterator[list[Any]] = iter(())
        margin: list[str] = []  # calamine leaves out the empty columns at the left
        if self._cells.start:
            rows = self._cells.iter_rows()
            margin = [""] * self._cells.start[1]
        for number in range(1, height + 1):
            cells = margin + list(map(text_of, next(rows, ())))
            cells += [""] * (width - len(cells))
            for column, text in special.get(number, {}).items():
                cells[column] = text
            yield number, cells


def _fill_in_merged(
    source: OpenTrace, number: int, cells: list[str], carried: dict[int, tuple[int, str]]
) -> dict[int, tuple[int, str]]:
    """Put into a row's `cells` the values of the ranges that reach it, and return those ranges."""
    reaching = {column: rest for column, rest in carried.items() if rest[0] >= number}
    if reaching and not any(cells):
        kind = "rows that have only the rest of a merged cell are read as items too"
        source.warn_once(number, kind, "If they are none, unmerge the cells.")
    for column, (_, text) in reaching.items():
        cells[column] = text
    return reaching


@contextlib.contextmanager
def open_sheets(source: OpenTrace, content: Content) -> Iterator[Iterator[Sheet]]:
    """Give the sheet that is asked for, or else all visible ones. Each is loaded when reached."""
    from python_calamine import CalamineWorkbook

    def load(name: str) -> Sheet:
        cells = workbook.get_sheet_by_name(name)
        if archive is None:
            return Sheet(name, cells, special=None)
        special = sheet_xml.special_cells(archive, name)
        if special is None:
            source.warn(
                f"sheet {quoted(name)} has faulty XML, so errors and uncalculated formulas in it "
                "go unnoticed. To have them checked, open the workbook in Excel and save it."
            )
        return Sheet(name, cells, special)

    with source.library_errors("a workbook"), content.seekable() as file:
        archive = None
        if content.head.startswith(ZIP_MARKS):
            archive = _open_as_zip(source, file)
        file.seek(0)
        workbook = CalamineWorkbook.from_filelike(file)
        yield map(load, _sheet_names(source, workbook))


def _sheet_names(source: OpenTrace, workbook: Any) -> list[str]:
    from python_calamine import SheetTypeEnum, SheetVisibleEnum

    sheets = [sheet for sheet in workbook.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    wanted = source.options.sheet
    if wanted is None:
        return [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
    names = [sheet.name for sheet in sheets]
    numbers = [str(number) for number in range(1, len(names) + 1)]
    found = matching(wanted, names) or matching(wanted, numbers)
    if not found:
        hint = did_you_mean(wanted, names[:40])
        raise source.error(f"there is no sheet {quoted(wanted)}. {hint}")
    return [names[found[0]]]


def _open_as_zip(source: OpenTrace, file: IO[bytes]) -> zipfile.ZipFile:
    """Open an .xlsx file as the zip that it is, and refuse one that would take too much memory."""
    with archive_errors(source.name):
        archive = zipfile.ZipFile(file)
        if sheet_xml.WORKBOOK_PART not in sheet_xml.parts_of(archive):
            raise source.error("this document is no .xlsx workbook. Save it as .xlsx or CSV.")
        parts = [p for p in archive.infolist() if p.filename.lower().endswith((".xml", ".rels"))]
        if sum(part.file_size for part in parts) > MAX_HELD_BYTES:
            raise source.error(
                f"it expands past the limit of {MAX_HELD_BYTES:,} bytes. Save the sheet as CSV."
            )
        for part in parts:
            with archive.open(part) as xml:
                rows, columns = sheet_xml.extent(xml)
            _require_small(source, rows, columns)
    return archive


def _require_small(source: OpenTrace, rows: int, columns: int) -> None:
    """Refuse a huge sheet. calamine holds its whole rectangle, even for one stray cell far out."""
    if rows * columns > MAX_CELLS:
        raise source.error(
            f"a sheet spans {rows:,} rows and {columns:,} columns, above the limit of "
            f"{MAX_CELLS:,} cells. Delete stray cells, or save the sheet as CSV."
        )
