"""CSV lines in which text stays text, even when a spreadsheet opens them."""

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
    writer.writerows([_defused(cell) for cell in row] for row in rows)
    return text.getvalue().encode(errors="replace")


def _defused(cell: object) -> object:
    risky = isinstance(cell, str) and _FORMULA.match(cell) and not _NUMBER.fullmatch(cell)
    return f"'{cell}" if risky else cell


def is_defused(cell: str) -> bool:
    """Tell whether a text is what `csv_lines` makes of a risky one."""
    return cell.startswith("'") and _defused(cell[1:]) == cell


def restored(cell: str) -> str:
    """Undo what `csv_lines` does to a text."""
    return cell.removeprefix("'")
