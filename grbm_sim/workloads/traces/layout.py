"""Finding a table's header, and its separator, from its first rows."""

import re
from collections import Counter
from collections.abc import Sequence

import attrs

from grbm_sim.model.errors import quoted
from grbm_sim.workloads.traces.columns import located
from grbm_sim.workloads.traces.comments import Comments, lists_fields, uncommented
from grbm_sim.workloads.traces.options import TraceOptions
from grbm_sim.workloads.traces.reading import Reading
from grbm_sim.workloads.traces.splitting import Broken, Record, records_of, split_quoted, trimmed

_SEPARATORS = ("\t", ";", ",", "|", "::")
_NAMED = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
_TITLE_LINES = 50  # how many rows may be above the header
_QUOTED_FIELD = re.compile(r'(?<![^ ])"(?:[^"\\]|\\.)*+"(?![^ ])')
_ASIDE = re.compile(r"\[[^\[\]]*\]|\([^()]*\)|\{[^{}]*\}")
_NUMERIC = re.compile(r"\s*[-+]?(?:0x[0-9a-fA-F]+|[0-9][0-9.,:/TZ +-]*)\s*")

_Rows = list[tuple[int, list[str]]]


@attrs.frozen
class Layout:
    """How a table is laid out.

    Attributes:
        separator: What stands between cells.
        line: The header's line or, without a header, that of the row that sets the width.
        names: The columns' names, or their numbers.
        found: Whether the column of colors is among them.
        regular: Whether most rows have that many cells.
        remark: A warning about the header, or nothing.
        example: Without a header, the cells of the row in `line`.
    """

    separator: str
    line: int
    names: list[str]
    found: bool
    regular: bool
    remark: str = ""
    example: list[str] = attrs.Factory(list)

    @property
    def width(self) -> int:
        """The number of columns, less those at the end that have no name."""
        return len(trimmed(self.names))


def _has(wanted: str | None, names: list[str]) -> bool:
    return bool(located(wanted, names)[0])


def differ_by_optional_cells(short: list[str], long: list[str]) -> bool:
    """Tell whether a row is longer than another because of optional cells at its end.

    A stray separator within a cell would shift the cells after it instead. So the rows must have
    numbers in the same places, and the number that ends the short row must not be like the last
    cell of the long one.
    """
    aligned = all(_is_numeric(a) == _is_numeric(b) for a, b in zip(short, long, strict=False))
    ends = [
        (_is_numeric(cell), "." in cell) for cell in (short[-1], long[len(short) - 1], long[-1])
    ]
    return aligned and ends[0][0] and ends[2] not in ends[:2]


def _is_numeric(cell: str) -> bool:
    return _NUMERIC.fullmatch(cell) is not None


def _most_common(widths: Sequence[int]) -> int:
    return Counter(reversed(widths)).most_common(1)[0][0]


def _heads(cells: list[str], below: _Rows) -> bool:
    """Tell whether a row has a word above a column of numbers."""
    return bool(below) and any(
        cell.strip()
        and not _is_numeric(cell)
        and all(i < len(row) and _is_numeric(row[i]) for _, row in below)
        for i, cell in enumerate(cells)
    )


def _is_heading(rows: _Rows) -> bool:
    """Tell whether the first row has only words, and one of them above numbers."""
    return len(rows) > 2 and _heads(rows[0][1], rows[1:]) and not any(map(_is_numeric, rows[0][1]))


def first_full_row(rows: _Rows) -> tuple[int, list[str]]:
    """Return the first row that is filled as far as most rows are. A title is narrower."""
    filled = _most_common([len(trimmed(cells)) for _, cells in rows])
    return next((row for row in rows[:_TITLE_LINES] if len(trimmed(row[1])) >= filled), rows[0])


def layout_of(options: TraceOptions, sample: list[Record], separator: str) -> Layout:
    """Return the header of a table that begins with `sample`, or else the row most like one."""
    rows = [(line, cells) for line, cells in sample if isinstance(cells, list) and trimmed(cells)]
    if not rows:
        return Layout(separator, 0, [], False, False)
    if not options.header:
        return _numbered(options, rows, separator)
    usual = _most_common([len(cells) for _, cells in rows])
    filled = _most_common([len(trimmed(cells)) for _, cells in rows])
    wanted = next(iter(options.color_names), None)

    def layout(line: int, names: list[str], found: bool) -> Layout:
        regular = len(trimmed(names)) <= usual and filled <= len(names)
        above = sum(len(trimmed(cells)) >= filled for number, cells in rows if number < line)
        remark = f"the header is taken from line {line}, and {above} full rows above are left out."
        below = [row for row in rows if row[0] > line]
        at = located(wanted, names)[0]
        if above < 2 and _is_heading(below) and at and "".join(below[0][1][at[0] :][:1]).strip():
            remark = f"line {below[0][0]} is read as an item, but looks like more of the header."
            return Layout(separator, line, names, found, regular, f"{remark} If it is, delete it.")
        return Layout(separator, line, names, found, regular, remark * (above > 1))

    # A header in a comment comes before the first full row, and is as wide as the rows are.
    first = first_full_row(rows)
    if any(isinstance(t, str) and line < rows[0][0] and lists_fields(t) for line, t in sample):
        first = rows[0]
    comments = [
        (line, names)
        for line, text in reversed(sample)
        if isinstance(text, str) and line < first[0]
        for names in names_in_comment(text, separator)
        if {len(names), len(trimmed(names))} & {usual, len(rows[0][1]), len(first[1])}
    ]
    top = rows[:_TITLE_LINES]
    named = [row for i, row in enumerate(top) if _names_it(wanted, row[1], rows[i + 1 :], i)]
    wide = [row for row in named if len(trimmed(row[1])) >= filled]  # a title is narrower
    in_comments = [row for row in comments if _has(wanted, row[1])]
    in_comments.sort(key=lambda row: not all(_has(n, row[1]) for n in options.column_names))
    if choices := [row for row in wide if row is first] or in_comments or wide or named:
        return layout(*choices[0], True)
    return layout(*(comments[0] if comments and any(map(_is_numeric, first[1])) else first), False)


def _names_it(wanted: str | None, cells: list[str], below: _Rows, above: int) -> bool:
    """Tell a header with the column `wanted` from a row of data that happens to have its name."""
    if not _has(wanted, cells):
        return False
    if wanted is None or _heads(cells, below[:20]):
        return True
    if wanted in map(str, range(len(cells) + 1)):  # perhaps it is meant as a position
        return not above and [c for c in cells if c][:3] in (["0", "1"], ["0", "1", "2"])
    under = below[0][1] if below else []
    is_data = any(_is_numeric(a) and _is_numeric(b) for a, b in zip(cells, under, strict=False))
    return not (above and is_data)


def names_in_comment(comment: str, separator: str) -> list[list[str]]:
    """Return the ways in which a comment may list the columns, the likeliest first."""
    text, labeled = uncommented(comment)
    texts = [text, _ASIDE.sub("", text), *[comment] * (not labeled)]  # the last for "# of cars"
    splits = [split_quoted(text, separator) for text in texts]
    if separator not in text:  # as numpy.savetxt is often told to
        splits.append(text.split() if "," not in text else text.split(","))
    return [names for names in splits if not isinstance(names, Broken)]


def _numbered(options: TraceOptions, rows: _Rows, separator: str) -> Layout:
    widths = [len(cells) for _, cells in rows]
    usual = _most_common(widths)
    width = widths[0] if (widths[0] > 1 and widths.count(widths[0]) > 1) or len(rows) < 3 else usual
    if separator == " ":
        width = max(widths)
    (line, example), names = rows[widths.index(width)], [str(i + 1) for i in range(width)]
    found = all(_has(name, names) for name in options.column_names)
    remark = ""
    if _is_heading(rows):
        remark = (
            f"line {rows[0][0]} is read as an item, but looks like a header. If it is one, "
            "leave out --no-header and give columns by name."
        )
    return Layout(separator, line, names, found, widths.count(usual) == len(rows), remark, example)


def separators_in(lines: list[str]) -> list[str]:
    """Return the separators that half of the lines have, other than within "a quoted field"."""
    bare = [_QUOTED_FIELD.sub("", line) if '"' in line else line for line in lines]
    return [
        mark
        for mark in _SEPARATORS
        if 2 * sum(mark in line for line in bare) >= max(len(bare), 1)
        and (mark != "::" or re.match(r"\d+::\d+::", bare[-1]))
    ]


def find_layout(source: Reading, sample: list[str], comments: Comments) -> Layout:
    """Find a text table's separator and header. Raises `InputError` if several fit."""
    options = source.options

    def split_at(separator: str) -> Layout:
        return layout_of(options, list(records_of(sample, separator, comments)), separator)

    if options.delimiter is not None:
        separator = _NAMED.get(options.delimiter, options.delimiter)
        if not re.fullmatch(r'[^"\r\n\0]|[^\w"\s]{2,3}', separator):
            stated = quoted(options.delimiter)
            raise source.error(f"the delimiter must be one character, tab or space, not {stated}.")
        return split_at(separator)
    lines = comments.data_in(sample)
    common, spaced = separators_in(lines), split_at(" ")
    fields = [uncommented(line)[0] for line in sample if lists_fields(line)]
    if fields and "\t" not in common and not separators_in(fields):
        return spaced
    marks = [mark for mark in _SEPARATORS if mark in common or (options.header and mark != "::")]
    tried = list(map(split_at, marks or "\t"))
    is_split = any(t.width > 1 and t.separator in common for t in tried)
    is_found = any(t.found and (t.width > 1 or options.header) for t in tried)
    is_spaced = options.header or sum(len(line.split()) > 1 for line in lines) > 0.7 * len(lines)
    if is_spaced and not is_found and (spaced.found or not is_split):
        tried.append(spaced)

    def merit(layout: Layout) -> tuple[bool, bool, bool]:
        return layout.found, layout.width > 1, layout.regular

    best = max(map(merit, tried))
    layouts = [layout for layout in tried if merit(layout) == best]
    if best[0] and best[1] and len(layouts) > 1:
        choices = " or ".join(f"--delimiter {layout.separator!r}" for layout in layouts)
        raise source.error(f"the separator is ambiguous. Pass {choices}.")
    if not best[1]:  # one column: a separator that the rows do have must not pass unseen
        return min(layouts, key=lambda layout: (layout.separator not in common, layout.regular))
    chosen = max(layouts, key=lambda layout: layout.width)
    if (
        not options.header
        and chosen.separator != "\t"
        and spaced.regular
        and spaced.width > 2 * chosen.width
    ):
        source.warn(
            f"the rows are split at {chosen.separator!r}. If spaces separate the columns, "
            "pass --delimiter space."
        )
    return chosen
