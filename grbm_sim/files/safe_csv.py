"""Writing CSV whose text cells a spreadsheet will not run as formulas."""

import csv
import io
import re
from collections.abc import Iterable

_FORMULA = re.compile(r"[=+\-@\t\r']")
_NUMBER = re.compile(r"[-+]?[0-9]+(\.[0-9]+)?")


def csv_lines(rows: Iterable[Iterable[object]], quote_all: bool = False) -> bytes:
    """Return rows as CSV. Text that a spreadsheet would run as a formula gets a leading '."""
    text = io.StringIO()
    # The default line end makes the writer quote carriage returns as well as line feeds.
    writer = csv.writer(text, quoting=csv.QUOTE_ALL if quote_all else csv.QUOTE_MINIMAL)
    writer.writerows([_escaped(cell) for cell in row] for row in rows)
    return text.getvalue().encode(errors="replace")


def _escaped(cell: object) -> object:
    if isinstance(cell, str) and _FORMULA.match(cell) and not _NUMBER.fullmatch(cell):
        return f"'{cell}"
    return cell


def is_escaped_formula(cell: str) -> bool:
    """Tell whether a cell starts with a ' that `csv_lines` has put before a formula."""
    return cell.startswith("'") and _escaped(cell[1:]) == cell


def restored(cell: str) -> str:
    """Remove the ' that `csv_lines` has put before a formula."""
    return cell.removeprefix("'")
