"""Splitting a table's lines into cells."""

import csv
import itertools
import re
from collections import deque
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import attrs

from grbm_sim.common.limits import MAX_LINE_BYTES
from grbm_sim.common.threads import SETTINGS_LOCK
from grbm_sim.traces.text.comments import Comments


@attrs.frozen
class Broken:
    """A line whose quotes do not match."""

    reason: str

    @property
    def cause(self) -> str:
        return f"the row's quotes or size are wrong ({self.reason})."


@attrs.frozen
class QuoteWarning:
    """A warning about a row's quotes."""

    warning: str


_UNPAIRED = QuoteWarning("quotes that do not pair up in a line are read as characters")
_RUNS_OVER_ROWS = QuoteWarning(
    "a quote runs over lines that look like rows, and makes them one cell"
)

# A line's number, and its cells. A comment comes as its text.
Record = tuple[int, list[str] | str | Broken | QuoteWarning]


class NumberedRow(NamedTuple):
    line: int
    cells: list[str]


class _Lines:
    """Numbered lines. An open quote may take more of them, and give back what it cannot use."""

    def __init__(self, lines: Iterable[str]) -> None:
        self._numbered = enumerate(lines, 1)
        self._given_back: deque[tuple[int, str]] = deque()

    def __iter__(self) -> Iterator[tuple[int, str]]:
        for entry in self._numbered:
            yield entry
            while self._given_back:
                yield self._given_back.popleft()

    def take(self, taken: list[tuple[int, str]]) -> Iterator[str]:
        """Yield the next lines, as many as one row may have, and add each to `taken`."""
        size = 0
        while size <= MAX_LINE_BYTES:
            entry = self._given_back.popleft() if self._given_back else next(self._numbered, None)
            if entry is None:
                return
            taken.append(entry)
            _, text = entry
            size += len(text) + 1
            yield text

    def give_back(self, taken: list[tuple[int, str]]) -> None:
        self._given_back.extendleft(reversed(taken))


def records_of(
    lines: Iterable[str], separator: str, comments: Comments, width: int = 0
) -> Iterator[Record]:
    """Yield the rows that are not blank. `width` is how many cells one should have, if known."""
    numbered = _Lines(lines)
    cut = None if separator == " " else separator  # `split` takes None for any run of spaces
    for number, line in numbered:
        if not line or line.isspace():
            continue
        may_be_comment = line[0] in "#/% \t" or number <= comments.leading  # a quick test first
        if may_be_comment and comments.has(number, line):
            yield number, line
        elif '"' not in line:
            yield number, line.split(cut)
        else:
            cells, warning = _split_row_with_quotes(line, numbered, separator, width)
            if warning is not None:
                yield number, warning
            yield number, cells


def _split_row_with_quotes(
    line: str, following: _Lines, separator: str, width: int
) -> tuple[list[str] | Broken, QuoteWarning | None]:
    """Return the cells of the row that starts in `line`, and any doubt about them."""
    taken: list[tuple[int, str]] = []
    # Where spaces separate, as in a server's log, a row is one line.
    cells = split_quoted(line, separator, () if separator == " " else following.take(taken))
    if not taken and not isinstance(cells, Broken):
        return cells, None

    def is_whole_row(text: str) -> bool:
        return len(text.split(separator)) == width

    # Much tab-separated text has no quoting at all, and a quote is then just a character.
    may_be_literal = separator == "\t" and is_whole_row(line)
    took_whole_rows = [is_whole_row(text) for _, text in taken]
    is_literal = may_be_literal and width > 1 and all(took_whole_rows)
    if not isinstance(cells, Broken) and not is_literal:
        return cells, _RUNS_OVER_ROWS if any(took_whole_rows) else None

    following.give_back(taken)
    lenient = _split_leniently(line, separator)
    if may_be_literal:
        return lenient or line.split(separator), _UNPAIRED
    return lenient or cells, None


def split_quoted(
    line: str, separator: str, more: Iterable[str] = (), escape: str | None = None
) -> list[str] | Broken:
    """Return the cells of the row that starts with `line`, and may go on in `more`."""
    if len(separator) > 1:
        return line.split(separator)
    if separator == " ":
        line = line.strip().replace("\t", " ")
    ended = (text + "\n" for text in itertools.chain([line], more))  # a quoted break stays one
    reader = csv.reader(
        ended, delimiter=separator, skipinitialspace=True, strict=True, escapechar=escape
    )
    with SETTINGS_LOCK:
        their_limit = csv.field_size_limit(2 * MAX_LINE_BYTES)
        try:
            return next(reader, [])
        except csv.Error as error:
            return Broken(str(error))
        finally:
            csv.field_size_limit(their_limit)


def _split_leniently(line: str, separator: str) -> list[str] | None:
    """Read a line that pads its quoted cells, or that writes a quote as \\"."""
    if separator != " ":
        line = re.sub(rf'" +(?={re.escape(separator)}|$)', '"', line)
    escape = "\\" if '\\"' in line and separator != "\\" else None
    cells = split_quoted(line, separator, escape=escape)
    return None if isinstance(cells, Broken) else cells


def trimmed(cells: list[str]) -> list[str]:
    """Return the cells up to the last that is filled."""
    end = len(cells)
    while end and not cells[end - 1].strip():
        end -= 1
    return cells[:end]
