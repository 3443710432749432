"""Finding a table's header in its first rows, once these are split into cells.

Above the header there may be titles and comments, and the header may itself be a comment. It is
known by having the column of colors: the one that the user names, or else the one called color.
"""

import re
from collections import Counter
from collections.abc import Iterable, Iterator

import attrs

from grbm_sim.traces.cells.columns import located
from grbm_sim.traces.options import TraceOptions
from grbm_sim.traces.tables.splitting import (
    Broken,
    NumberedRow,
    Record,
    split_quoted,
    trimmed,
)
from grbm_sim.traces.text.comments import lists_fields, uncommented

_TITLE_LINES = 50  # how many rows are searched for the header
_ROWS_COMPARED = 20  # how many rows below a possible header are searched for a column of numbers
_ASIDE = re.compile(r"\[[^\[\]]*\]|\([^()]*\)|\{[^{}]*\}")  # as in "time [s]"
# Whole numbers, decimals, dates and hexadecimals. It misses .5 and 1e-3, which then count as words.
_NUMERIC = re.compile(r"\s*[-+]?(?:0x[0-9a-fA-F]+|[0-9][0-9.,:/TZ +-]*)\s*")


@attrs.frozen(kw_only=True)
class Header:
    """A table's header, or with `--no-header` the numbers that stand in for one.

    Attributes:
        line: The header's line or, without a header, that of the row that sets the width.
        names: The columns' names, or their numbers. There are none if the table has no rows.
        has_colors: Whether the column of colors is among them. If not, the header is a guess.
            Without a header, whether the rows are wide enough for all columns that are asked for.
        fits_rows: Whether the header can be as wide as most rows, if empty cells at the ends of
            both may be left out. Without a header, whether all rows are equally wide.
        remark: A warning about the header, or nothing.
        example: Without a header, the cells of the row in `line`.
    """

    line: int
    names: list[str]
    has_colors: bool
    fits_rows: bool
    remark: str = ""
    example: list[str] = attrs.Factory(list)

    @property
    def width(self) -> int:
        """The number of columns, less those at the end that have no name."""
        return len(trimmed(self.names))


@attrs.frozen(kw_only=True)
class _Top:
    """The top of a table, in which its header is sought.

    Attributes:
        options: They name the columns that are asked for.
        rows: The rows that are neither blank nor comments. There is at least one.
        usual_width: How many cells most rows have.
        full_width: The same, less the empty cells at their ends. A row so wide is *full*.
        start: The row with which the table proper begins, be it the header or the first item.
        commented: The comments above `start` that may list the columns, the nearest first.
    """

    options: TraceOptions
    rows: list[NumberedRow]
    usual_width: int
    full_width: int
    start: NumberedRow
    commented: list[NumberedRow]

    @property
    def wanted(self) -> str | None:
        """The name of the column of colors, or None for the one called color."""
        return next(iter(self.options.color_names), None)

    def is_full(self, row: NumberedRow) -> bool:
        return len(trimmed(row.cells)) >= self.full_width


def find_header(options: TraceOptions, sample: list[Record], separator: str) -> Header:
    """Return the header of a table that begins with `sample`, or else the row most like one."""
    # A record is a list of cells, the text of a comment, or a row that could not be split. The last
    # kind says nothing about the header, and is reported when the body is read.
    rows = [
        NumberedRow(line, cells)
        for line, cells in sample
        if isinstance(cells, list) and trimmed(cells)
    ]
    if not rows:
        return Header(line=0, names=[], has_colors=False, fits_rows=False)
    if not options.header:
        return _number_the_columns(options, rows, separator)

    comments = [(line, text) for line, text in sample if isinstance(text, str)]
    top = _measure_top(options, rows, comments, separator)
    for find in (_find_at_start, _find_in_comment, _find_in_full_row, _find_in_any_row):
        row = find(top)
        if row is not None:
            return _make_header(top, row, has_colors=True)
    return _make_header(top, _guess_header(top), has_colors=False)


def _measure_top(
    options: TraceOptions, rows: list[NumberedRow], comments: list[tuple[int, str]], separator: str
) -> _Top:
    usual_width = _most_common(len(row.cells) for row in rows)
    start = first_full_row(rows)
    if any(line < rows[0].line and lists_fields(text) for line, text in comments):
        start = rows[0]  # a server's log has no titles below its #Fields: line

    # A comment can be the header only if it is as wide as the rows are.
    widths = {usual_width, len(rows[0].cells), len(start.cells)}
    commented = [
        NumberedRow(line, names)
        for line, text in reversed(comments)
        if line < start.line
        for names in names_in_comment(text, separator)
        if len(names) in widths or len(trimmed(names)) in widths
    ]
    return _Top(
        options=options,
        rows=rows,
        usual_width=usual_width,
        full_width=_full_width(rows),
        start=start,
        commented=commented,
    )


# The four places of a header, in the order in which they are tried.


def _find_at_start(top: _Top) -> NumberedRow | None:
    """The usual place: the table's first full row."""
    if top.is_full(top.start) and _names_the_colors(top, top.rows.index(top.start)):
        return top.start
    return None


def _find_in_comment(top: _Top) -> NumberedRow | None:
    """A comment above the table, as `numpy.savetxt` writes it. One with all columns is best."""
    with_colors = [row for row in top.commented if _has_column(row.cells, top.wanted)]
    for row in with_colors:
        if all(_has_column(row.cells, name) for name in top.options.column_names):
            return row
    return next(iter(with_colors), None)


def _find_in_full_row(top: _Top) -> NumberedRow | None:
    """A later full row, below titles that are as wide as the table."""
    return next(filter(top.is_full, _rows_that_name_the_colors(top)), None)


def _find_in_any_row(top: _Top) -> NumberedRow | None:
    """A narrow row. It comes last, as it may be a title that happens to have the column's name."""
    return next(_rows_that_name_the_colors(top), None)


def _guess_header(top: _Top) -> NumberedRow:
    """Return the row most like a header, though it lacks the column of colors."""
    starts_with_data = any(map(is_numeric, top.start.cells))
    if starts_with_data and top.commented:
        return top.commented[0]
    return top.start


def _rows_that_name_the_colors(top: _Top) -> Iterator[NumberedRow]:
    for position, row in enumerate(top.rows[:_TITLE_LINES]):
        if _names_the_colors(top, position):
            yield row


def _names_the_colors(top: _Top, position: int) -> bool:
    """Tell a header with the wanted column from a row of data that happens to have its name."""
    cells = top.rows[position].cells
    if not _has_column(cells, top.wanted):
        return False
    # `id,color`. This assumes that no cell of data is spelled "color". If one is, `_remark_on`
    # warns, unless the table has no numbers and the one row above passes for a title.
    if top.wanted is None:
        return True
    if _has_word_above_numbers(cells, _rows_below(top, position)):  # `time,red` above `5,blue`
        return True
    if _may_be_a_position(top.wanted, cells):  # `--column 2`, and the row `7,2` is data
        return position == 0 and _is_numbered_by_pandas(cells)
    # `--column red`: the first row is the header, but a later `1,red` above `2,blue` is data.
    return position == 0 or not _looks_like_data(top, position)


def _may_be_a_position(name: str, cells: list[str]) -> bool:
    """Tell whether a column's name is a number that could also count to one of these cells."""
    return name in map(str, range(len(cells) + 1))


def _rows_below(top: _Top, position: int) -> list[NumberedRow]:
    first = position + 1
    return top.rows[first : first + _ROWS_COMPARED]


def _is_numbered_by_pandas(cells: list[str]) -> bool:
    """Tell the header 0,1,2 that pandas gives to unnamed columns. Only there is 1 a name."""
    filled = [cell for cell in cells if cell]
    return filled[:3] in (["0", "1"], ["0", "1", "2"])


def _looks_like_data(top: _Top, position: int) -> bool:
    """Tell whether a row has a number where the next row has one too, and no word above numbers."""
    cells = top.rows[position].cells
    below = _rows_below(top, position)
    if not below or _has_word_above_numbers(cells, below):
        return False
    pairs = zip(cells, below[0].cells, strict=False)
    return any(is_numeric(cell) and is_numeric(under) for cell, under in pairs)


def _make_header(top: _Top, row: NumberedRow, *, has_colors: bool) -> Header:
    return Header(
        line=row.line,
        names=row.cells,
        has_colors=has_colors,
        fits_rows=_can_be_as_wide_as_rows(top, row.cells),
        remark=_remark_on(top, row),
    )


def _can_be_as_wide_as_rows(top: _Top, names: list[str]) -> bool:
    """Tell whether some width suits both the header and most rows.

    Empty cells at the end may count or not. So each has a range of widths, and these must overlap.
    """
    narrowest = max(len(trimmed(names)), top.full_width)
    widest = min(len(names), top.usual_width)
    return narrowest <= widest


def _remark_on(top: _Top, header: NumberedRow) -> str:
    """Return a warning if the header leaves out rows above it, or may go on in the row below."""
    full_rows_above = sum(top.is_full(row) for row in top.rows if row.line < header.line)
    # One full row above is most often a title: in a table of one column, every title is full.
    if full_rows_above > 1:
        return (
            f"the header is taken from line {header.line}, and {full_rows_above} full rows above "
            "are left out."
        )
    # This is no refusal, as a true header may have numbers too, as in color,2023,2024.
    if (
        full_rows_above == 1
        and header in top.rows
        and _looks_like_data(top, top.rows.index(header))
    ):
        return (
            f"the header is taken from line {header.line}, which looks like data, and 1 full row "
            "above is left out. If that row is the header, pass --column with one of its names."
        )
    below = [row for row in top.rows if row.line > header.line]
    columns, _ = located(top.wanted, header.cells)
    # A row with no color is skipped, and so does no harm.
    if columns and _starts_with_headings(below) and _is_filled(below[0].cells, columns[0]):
        return (
            f"line {below[0].line} is read as an item, but looks like more of the header. "
            "If it is, delete it."
        )
    return ""


def _number_the_columns(options: TraceOptions, rows: list[NumberedRow], separator: str) -> Header:
    """Return what stands in for a header with `--no-header`: the names 1, 2 and so on."""
    widths = [len(row.cells) for row in rows]
    width = _width_without_header(widths, separator)
    example = rows[widths.index(width)]
    names = [str(number) for number in range(1, width + 1)]
    remark = ""
    if _starts_with_headings(rows):
        remark = (
            f"line {rows[0].line} is read as an item, but looks like a header. If it is one, "
            "leave out --no-header and give columns by name."
        )
    return Header(
        line=example.line,
        names=names,
        has_colors=all(_has_column(names, name) for name in options.column_names),
        fits_rows=len(set(widths)) == 1,
        remark=remark,
        example=example.cells,
    )


def _width_without_header(widths: list[int], separator: str) -> int:
    if separator == " ":  # a line may end in free text, and each word of that is a cell
        return max(widths)
    # The first row sets the width if it has several cells and another row agrees with it, or if
    # too few rows are there to outvote it.
    first = widths[0]
    if len(widths) < 3 or (first > 1 and first in widths[1:]):
        return first
    return _most_common(widths)


def first_full_row(rows: list[NumberedRow]) -> NumberedRow:
    """Return the first row that is filled as far as most rows are. A title is narrower."""
    full_width = _full_width(rows)
    for row in rows[:_TITLE_LINES]:
        if len(trimmed(row.cells)) >= full_width:
            return row
    return rows[0]


def names_in_comment(comment: str, separator: str) -> list[list[str]]:
    """Return the ways in which a comment may list the columns, the likeliest first."""
    text, is_labeled = uncommented(comment)
    versions = [text, _ASIDE.sub("", text)]
    if not is_labeled:
        versions.append(comment)  # the mark may be part of a name, as in "# of cars"
    splits = [split_quoted(version, separator) for version in versions]
    if separator not in text:  # `numpy.savetxt` is often given its header with another one
        splits.append(text.split("," if "," in text else None))
    return [names for names in splits if not isinstance(names, Broken)]


def is_numeric(cell: str) -> bool:
    """Tell whether a cell looks like a number, a date or a time."""
    return _NUMERIC.fullmatch(cell) is not None


def _starts_with_headings(rows: list[NumberedRow]) -> bool:
    """Tell whether the first of three or more rows has only words, and one is above numbers."""
    if len(rows) < 3 or any(map(is_numeric, rows[0].cells)):
        return False
    return _has_word_above_numbers(rows[0].cells, rows[1:])


def _has_word_above_numbers(cells: list[str], below: list[NumberedRow]) -> bool:
    if not below:
        return False
    for column, cell in enumerate(cells):
        is_word = cell.strip() and not is_numeric(cell)
        if is_word and all(column < len(r.cells) and is_numeric(r.cells[column]) for r in below):
            return True
    return False


def _has_column(names: list[str], wanted: str | None) -> bool:
    columns, _ = located(wanted, names)
    return bool(columns)


def _is_filled(cells: list[str], column: int) -> bool:
    return column < len(cells) and bool(cells[column].strip())


def _full_width(rows: list[NumberedRow]) -> int:
    return _most_common(len(trimmed(row.cells)) for row in rows)


def _most_common(widths: Iterable[int]) -> int:
    """Return the commonest width. Of several, take the one that comes last: titles come first."""
    # Of equal counts `max` takes the first, and a Counter lists widths in the order in which it
    # met them. Counting from the bottom therefore lets the lowest row decide a tie.
    counts = Counter(reversed(list(widths)))
    return max(counts, key=counts.__getitem__)
