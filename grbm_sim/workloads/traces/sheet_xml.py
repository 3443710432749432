"""What python-calamine does not report of an .xlsx file: errors, formulas and a sheet's size."""

import re
import zipfile
from collections.abc import Iterator
from typing import IO
from xml.etree import ElementTree

UNCALCULATED = "=?"  # the text that stands for a formula without a result
_FILLED_CELL = re.compile(rb'<(?:\w+:)?c [^<>]*?\br="([A-Z]{1,3})([0-9]{1,10})"[^<>]*(?<!/)>')
_SIGNS = (b'"e"', b"'e'", b"<f", b":f")  # a sheet with none of these has no error and no formula


def extent(part: IO[bytes]) -> tuple[int, int]:
    """Return the last row and the last column, counted from 1, that have a filled cell."""
    rows, letters = 0, {b""}
    for text in _overlapping_chunks(part):
        cells = _FILLED_CELL.findall(text)
        letters.update(column for column, _ in cells)
        rows = max([rows, *(int(row) for _, row in cells)])
    return rows, max(_column_number(column.decode()) for column in letters)


def special_cells(archive: zipfile.ZipFile, sheet: str) -> dict[int, dict[int, str]]:
    """Return a sheet's errors, such as `#N/A`, and its `UNCALCULATED` formulas.

    They are keyed by row, counted from 1, and then by column, counted from 0.
    """
    book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
    path = _path_of(archive, book, sheet)
    with archive.open(path) as part:
        if not any(sign in text for text in _overlapping_chunks(part) for sign in _SIGNS):
            return {}
    # A library that cannot calculate stores no result, or 0, and asks Excel to calculate on
    # loading. Excel takes that request out when it saves the file.
    pending = any(e.get("fullCalcOnLoad") in ("1", "true") for e in book.findall("{*}calcPr"))
    found: dict[int, dict[int, str]] = {}
    with archive.open(path) as part:
        for row, column, cell in _cells(part):
            inside = {child.tag.rpartition("}")[2]: child.text or "" for child in cell}
            value, kind = inside.get("v", inside.get("is")), cell.get("t")
            is_missing = value is None or (not value and kind not in ("str", "inlineStr"))
            if "f" in inside and (is_missing or (pending and value in ("0", ""))):
                found.setdefault(row, {})[column] = UNCALCULATED
            elif kind == "e" and value:
                found.setdefault(row, {})[column] = value
    return found


def _path_of(archive: zipfile.ZipFile, book: ElementTree.Element, sheet: str) -> str:
    entry = next(entry for entry in book.findall(".//{*}sheet") if entry.get("name") == sheet)
    link = next(value for key, value in entry.items() if key.endswith("}id"))
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    target = next(entry.attrib["Target"] for entry in links if entry.get("Id") == link)
    path = "xl/" + target.removeprefix("/").removeprefix("xl/")
    return next(name for name in archive.namelist() if name.lower() == path.lower())


def _cells(part: IO[bytes]) -> Iterator[tuple[int, int, ElementTree.Element]]:
    """Yield each cell with its row and column. One that states no place follows the last."""
    row = 0
    for _, element in ElementTree.iterparse(part):
        if element.tag.rpartition("}")[2] == "row":
            row, column = int(element.get("r", row + 1)), 0
            for cell in element:
                letters = cell.get("r", "").rstrip("0123456789")
                column = _column_number(letters) or column + 1
                yield row, column - 1, cell
            element.clear()


def _column_number(letters: str) -> int:
    number = 0
    for letter in letters:
        number = 26 * number + ord(letter) - 64
    return number


def _overlapping_chunks(part: IO[bytes]) -> Iterator[bytes]:
    text = b""
    while chunk := part.read(2**20):
        yield (text := text[-256:] + chunk)
