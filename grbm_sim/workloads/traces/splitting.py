"""Splitting a table's lines into cells."""

import csv
import itertools
import re
from collections import deque
from collections.abc import Iterable, Iterator

import attrs

from grbm_sim.model.limits import MAX_LINE_BYTES
from grbm_sim.workloads.traces.comments import Comments


@attrs.frozen
class Broken:
    """A line whose quotes do not match."""

    reason: str


@attrs.frozen
class QuoteWarning:
    """A warning about a row's quotes."""

    warning: str


# A line's number, and its cells. A comment comes as its text.
Record = tuple[int, list[str] | str | Broken | QuoteWarning]


def records_of(
    lines: Iterable[str], separator: str, comments: Comments, width: int = 0
) -> Iterator[Record]:
    """Yield the rows that are not blank. `width` is how many cells one should have, if known."""
    numbered = enumerate(lines, 1)
    returned: deque[tuple[int, str]] = deque()  # what an open quote took, but could not use
    cut = None if separator == " " else separator

    def following(taken: list[tuple[int, str]]) -> Iterator[str]:
        size = 0
        while size <= MAX_LINE_BYTES:
            if (entry := returned.popleft() if returned else next(numbered, None)) is None:
                return
            taken.append(entry)
            size += len(entry[1]) + 1
            yield entry[1]

    while entry := returned.popleft() if returned else next(numbered, None):
        number, line = entry
        if not line or line.isspace():
            continue
        if (number <= comments.leading or line[0] in "#/% \t") and comments.has(number, line):
            yield number, line
            continue
        if '"' not in line:
            yield number, line.split(cut)
            continue
        taken: list[tuple[int, str]] = []
        # Where spaces separate, as in a server's log, a row is one line.
        cells = split_quoted(line, separator, following(taken) if cut else ())
        whole_rows = [len(text.split(cut)) == width for text in (line, *(t for _, t in taken))]
        # Much tab-separated text has no quoting at all, and a quote is then just a character.
        literal = cut == "\t" and whole_rows[0]
        if isinstance(cells, Broken) or (taken and literal and width > 1 and all(whole_rows)):
            returned.extendleft(reversed(taken))
            cells = _split_leniently(line, separator) or (line.split(cut) if literal else cells)
            if literal:
                yield (
                    number,
                    QuoteWarning("quotes that do not pair up in a line are read as characters"),
                )
        elif any(whole_rows[1:]):
            yield (
                number,
                QuoteWarning(
                    "a quote runs over lines that look like rows, and makes them one cell"
                ),
            )
        yield number, cells


def split_quoted(
    line: str, separator: str, more: Iterable[str] = (), escape: str | None = None
) -> list[str] | Broken:
    """Return the cells of the row that starts with `line`, and may go on in `more`."""
    if len(separator) > 1:
        return line.split(separator)
    first = line.strip().replace("\t", " ") if separator == " " else line
    ended = (text + "\n" for text in itertools.chain([first], more))  # a quoted break stays one
    reader = csv.reader(
        ended, delimiter=separator, skipinitialspace=True, strict=True, escapechar=escape
    )
    their_limit = csv.field_size_limit(2 * MAX_LINE_BYTES)  # the setting is the whole process's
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
