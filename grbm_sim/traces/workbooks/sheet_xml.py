"""What python-calamine does not report of an .xlsx file: errors, formulas and a sheet's size."""

import posixpath
import re
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from typing import IO
from xml.etree import ElementTree

UNCALCULATED = "=?"  # the text that stands for a formula without a result
WORKBOOK_PART = "xl/workbook.xml"

# Texts by row, counted from 1, and then by column, counted from 0.
SpecialCells = dict[int, dict[int, str]]

_FILLED_CELL = re.compile(rb'<(?:\w+:)?c [^<>]*?\br="([A-Z]{1,3})([0-9]{1,10})"[^<>]*(?<!/)>')
_SIGNS = (b'"e"', b"'e'", b"<f", b":f")  # a sheet with none of these has no error and no formula


def parts_of(archive: zipfile.ZipFile) -> dict[str, zipfile.ZipInfo]:
    """Return a workbook's files by their paths, in lower case and with forward slashes."""
    return {_usual_path(part.filename): part for part in archive.infolist()}


def _usual_path(path: str) -> str:
    return path.replace("\\", "/").lower()


def extent(part: IO[bytes]) -> tuple[int, int]:
    """Return the last row and the last column, counted from 1, that have a filled cell."""
    last_row = 0
    letters = {b""}
    for text in _overlapping_chunks(part):
        cells = _FILLED_CELL.findall(text)
        letters.update(column for column, _ in cells)
        last_row = max([last_row, *(int(row) for _, row in cells)])
    return last_row, max(_column_number(column.decode()) for column in letters)


def special_cells(archive: zipfile.ZipFile, sheet: str) -> SpecialCells | None:
    """Return a sheet's errors, such as `#N/A`, and its `UNCALCULATED` formulas.

    The result is None if the XML is faulty in a way that calamine forgives.
    """
    parts = parts_of(archive)
    try:
        book = ElementTree.fromstring(archive.read(parts[WORKBOOK_PART]))
        links = ElementTree.fromstring(archive.read(parts["xl/_rels/workbook.xml.rels"]))
        part = parts[_path_of(sheet, book, links)]
        with archive.open(part) as xml:
            if not any(sign in text for text in _overlapping_chunks(xml) for sign in _SIGNS):
                return {}
        may_be_uncalculated = _may_be_uncalculated(book, has_chain="xl/calcchain.xml" in parts)
        with archive.open(part) as xml:
            return _find_special_cells(xml, may_be_uncalculated)
    except (ElementTree.ParseError, LookupError, StopIteration, ValueError):
        return None


def _may_be_uncalculated(book: ElementTree.Element, has_chain: bool) -> bool:
    """Tell whether the workbook may come from a library that cannot calculate.

    Such a library asks Excel to calculate on loading, or else sets calculation to manual. When
    Excel saves a file, it takes out that request, and adds the chain of its calculations.
    """
    for settings in book.findall("{*}calcPr"):
        if settings.get("fullCalcOnLoad") in ("1", "true"):
            return True
        if settings.get("calcMode") == "manual" and not has_chain:
            return True
    return False


def _find_special_cells(xml: IO[bytes], may_be_uncalculated: bool) -> SpecialCells:
    """Find the errors, the formulas with no result, and those whose result is a placeholder.

    A library stores 0 or an empty text unless its user supplies the result. So these are
    placeholders where no formula of their column has any other result.
    """
    special: SpecialCells = defaultdict(dict)
    rows_with_zero: dict[int, list[int]] = defaultdict(list)  # by column
    columns_with_results = set()
    for row, column, cell in _cells(xml):
        inside = {child.tag.rpartition("}")[2]: child.text or "" for child in cell}
        value = inside.get("v", inside.get("is"))
        kind = cell.get("t")
        if kind == "e" and value:
            special[row][column] = value
        if "f" not in inside:
            continue
        if value is None or (value == "" and kind not in ("str", "inlineStr")):
            special[row][column] = UNCALCULATED
        elif value in ("0", "") and kind != "b":
            rows_with_zero[column].append(row)
        else:
            columns_with_results.add(column)

    if may_be_uncalculated:
        for column in rows_with_zero.keys() - columns_with_results:
            for row in rows_with_zero[column]:
                special[row][column] = UNCALCULATED
    return dict(special)


def _path_of(sheet: str, book: ElementTree.Element, links: ElementTree.Element) -> str:
    entry = next(entry for entry in book.findall(".//{*}sheet") if entry.get("name") == sheet)
    link = next(value for key, value in entry.items() if key.endswith("}id"))
    target = next(entry.attrib["Target"] for entry in links if entry.get("Id") == link)
    below_xl = _usual_path(target).removeprefix("/").removeprefix("xl/")
    return posixpath.normpath(f"xl/{below_xl}")


def _cells(xml: IO[bytes]) -> Iterator[tuple[int, int, ElementTree.Element]]:
    """Yield each cell with its row and column, placed as calamine places it.

    A cell's own reference, such as B7, comes first. A row or a cell with none follows the last.
    """
    row = 0
    for _, element in ElementTree.iterparse(xml):
        if element.tag.rpartition("}")[2] != "row":
            continue
        row = int(element.get("r", row + 1))
        column = 0
        for cell in element:
            reference = cell.get("r", "")
            letters = reference.rstrip("0123456789")
            digits = reference[len(letters) :]
            column = _column_number(letters.upper()) or column + 1
            yield int(digits or row), column - 1, cell
        element.clear()


def _column_number(letters: str) -> int:
    number = 0
    for letter in letters:
        number = 26 * number + ord(letter) - ord("A") + 1
    return number


def _overlapping_chunks(part: IO[bytes]) -> Iterator[bytes]:
    """Yield the bytes in chunks that overlap, so that a tag is whole in at least one of them."""
    text = b""
    while chunk := part.read(2**20):
        text = text[-256:] + chunk
        yield text
