"""Telling the shape of a table of move times, and which move each of its cells is for.

A table is long, with the columns from, to and time, or square, with a row for each color that a
server leaves and a column for each that it goes to. Two columns give a time for each color.
"""

import itertools
import re
from typing import NamedTuple

from grbm_sim.common.errors import quoted
from grbm_sim.traces.open_trace import OpenTrace
from grbm_sim.traces.tables.body import warn_of_total
from grbm_sim.traces.tables.header import first_full_row
from grbm_sim.traces.tables.splitting import NumberedRow
from grbm_sim.traces.times.decimal_marks import numbers_in
from grbm_sim.traces.whole_table import WholeTable, without_empty_columns

SHAPES = (
    "Give three columns (from, to, time), or a square table with the colors in its first row and "
    "its first column."
)

# Words in headings, the surest first. "current" is neither: it takes the side that is left.
_FROM_WORDS = (
    *("from", "previous", "prev", "source", "src", "origin", "before", "old"),
    *("preceding", "predecessor", "prior", "former", "outgoing", "first", "last"),
)
_TO_WORDS = (
    *("to", "next", "target", "destination", "dest", "dst", "after", "new"),
    *("following", "successor", "succeeding", "subsequent", "incoming", "into"),
)
_TIME_WORDS = {"time", "times", "duration", "seconds", "minutes"}

# A line, the two colors of a move or else the one that it goes to, and the text of its time.
Entry = tuple[int, tuple[str, ...], str]


class _LongColumns(NamedTuple):
    origin: int
    target: int
    time: int


def entries_of(source: OpenTrace, table: WholeTable) -> list[Entry]:
    """Return the entries of a table of any shape. Raises `InputError` if it has none of them."""
    rows = _drop_titles(table.rows)
    if not rows:
        return []
    warn_of_total(source, *rows[-1])
    rows = _pad_to_rectangle(rows)
    if _is_square(rows):
        return _read_square(source, rows)

    names, body = _split_header(rows, table)
    if _starts_with_row_numbers(names, body):
        names = names[1:]
        body = [NumberedRow(line, cells[1:]) for line, cells in body]
    if len(names) == 2:
        return [(line, (color,), time) for line, (color, time) in body]
    columns = _find_columns_by_name(names) or _find_columns_by_order(names)
    if columns is None:
        raise source.error(f"this is no table of move times. {SHAPES}")
    return [
        (line, (cells[columns.origin], cells[columns.target]), cells[columns.time])
        for line, cells in body
    ]


def _drop_titles(rows: list[NumberedRow]) -> list[NumberedRow]:
    """Leave out the rows of one cell at the top, and any others above a wider header."""
    rows = list(itertools.dropwhile(lambda row: sum(map(bool, row.cells)) < 2, rows))
    rows = without_empty_columns(rows)
    if not rows or _find_columns_by_name(rows[0].cells) or _is_square(_pad_to_rectangle(rows)):
        return rows
    from_full_row = without_empty_columns(rows[rows.index(first_full_row(rows)) :])
    _, top = from_full_row[0]
    if _is_square(_pad_to_rectangle(from_full_row)) or not any(map(numbers_in, top)):
        return from_full_row
    return rows


def _pad_to_rectangle(rows: list[NumberedRow]) -> list[NumberedRow]:
    """Pad the rows to one width, and give a square table the corner that R leaves out."""
    width = max(len(cells) for _, cells in rows)
    (top_line, top), *body = rows
    if width > 2 and len(top) == width - 1 and set(top) == {cells[0] for _, cells in body}:
        rows = [NumberedRow(top_line, ["", *top]), *body]
    return [NumberedRow(line, cells + [""] * (width - len(cells))) for line, cells in rows]


def _is_square(rows: list[NumberedRow]) -> bool:
    """Tell whether most colors of the first row are also in the first column."""
    corner, *targets = rows[0].cells
    origins = [cells[0] for _, cells in rows[1:]]
    shared = len(set(origins) & set(targets))
    if len(targets) > 2:
        return 2 * shared > min(len(origins), len(targets))
    # Three columns are a long table, unless they are just a square one of two colors.
    return shared == len(origins) == 2 and not numbers_in(corner)


def _read_square(source: OpenTrace, rows: list[NumberedRow]) -> list[Entry]:
    (top_line, (corner, *targets)), *body = rows
    if _says_rows_are_targets(corner):
        raise source.error(
            f"a row must be the color that a server leaves, but the corner says {quoted(corner)}. "
            "Swap rows and columns, or write 'from' there.",
            top_line,
        )
    return [
        (line, (origin, target), time)
        for line, (origin, *times) in body
        for target, time in zip(targets, times, strict=True)
    ]


def _says_rows_are_targets(corner: str) -> bool:
    r"""Read a corner such as `next\previous`, which names the rows and then the columns."""
    first_words = [next(iter(_words_in(side)), "") for side in re.split(r"[\\/|]", corner)]
    if first_words[0] in _FROM_WORDS:
        return False
    return first_words[0] in _TO_WORDS or any(word in _FROM_WORDS for word in first_words[1:])


def _split_header(
    rows: list[NumberedRow], table: WholeTable
) -> tuple[list[str], list[NumberedRow]]:
    """Return the names of the columns, which are empty if there are none, and the other rows."""
    _, top = rows[0]
    if not table.has_header and any(map(numbers_in, top)):
        for names in table.commented_headers:  # as `numpy.savetxt` writes them
            if len(names) == len(top) and _find_columns_by_name(names):
                return names, rows
        if numbers_in(top[-1]):
            return [""] * len(top), rows
    return top, [row for row in rows[1:] if row.cells != top]  # joined files repeat their header


def _starts_with_row_numbers(names: list[str], body: list[NumberedRow]) -> bool:
    """Tell whether a table of three or more columns has the index that pandas writes by default."""
    is_unnamed = len(names) > 2 and not names[0] and all(names[1:])
    return is_unnamed and all(cells[0] == str(at) for at, (_, cells) in enumerate(body))


def _find_columns_by_name(names: list[str]) -> _LongColumns | None:
    """Return the columns if the names tell both colors' sides and leave one column for the time."""
    origin = _find_column(_FROM_WORDS, names)
    target = _find_column(_TO_WORDS, names)
    current = _find_column(("current", "present"), names)
    if origin is None:
        origin = current
    elif target is None:
        target = current
    if origin is None or target is None or origin == target:
        return None
    others = [at for at, name in enumerate(names) if name and at not in (origin, target)]
    times = _find_time_columns(names) or others
    if len(times) != 1:
        return None
    return _LongColumns(origin=origin, target=target, time=times[0])


def _find_columns_by_order(names: list[str]) -> _LongColumns | None:
    """Take three columns as from, to and time, but for what a single name says against it."""
    if len(names) != 3:
        return None
    origin = _find_column(_FROM_WORDS, names)
    target = _find_column(_TO_WORDS, names)
    names_a_side = origin != target
    times = _find_time_columns(names)
    time = times[0] if len(times) == 1 else 2
    if time != 2 and not names_a_side:  # these may as well be a color, its time and a remark
        return None
    left, right = (at for at in range(3) if at != time)
    if names_a_side and (target == left or origin == right):
        return _LongColumns(origin=right, target=left, time=time)
    return _LongColumns(origin=left, target=right, time=time)


def _find_time_columns(names: list[str]) -> list[int]:
    return [at for at, name in enumerate(names) if _TIME_WORDS.intersection(_words_in(name))]


def _find_column(words: tuple[str, ...], names: list[str]) -> int | None:
    """Return the column of the first of the `words` that just one column of colors has."""
    times = _find_time_columns(names)
    for word in words:
        found = [at for at, name in enumerate(names) if word in _words_in(name) and at not in times]
        if len(found) == 1:
            return found[0]
    return None


def _words_in(name: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)  # as in fromColor
    return re.findall(r"[a-z]+", spaced.lower())
