"""Reading the rows below a table's header, whether they come from text or from a sheet."""

import re
from collections.abc import Iterable, Iterator

from grbm_sim.common.errors import quoted
from grbm_sim.files.safe_csv import is_escaped_formula, restored
from grbm_sim.traces.cells.columns import Columns, is_color_heading, matching
from grbm_sim.traces.open_trace import COMMENT, OpenTrace, Row
from grbm_sim.traces.tables.header import Header, is_numeric, names_in_comment
from grbm_sim.traces.tables.splitting import Broken, QuoteWarning, Record, trimmed
from grbm_sim.traces.text.comments import is_doubtful, lists_fields

_RULE = re.compile(r"[-=+:| ]*[-=]{3}[-=+:| ]*")
_TOTAL = re.compile(r"((grand |sub)?totals?|sum|summe|gesamt):?|\(\d+ rows?\)", re.IGNORECASE)
_NO_HEADER = " If there is no header, pass --no-header --column NUMBER."


class TableBody:
    """Turns the rows of a table into items, once its header is known.

    `advice` is added to the message that asks which column to take.
    """

    def __init__(self, source: OpenTrace, header: Header, separator: str, advice: str = "") -> None:
        self._source = source
        self._header = header
        self._separator = separator
        self._has_header = source.options.header
        self._advice = advice
        if self._has_header:
            self._advice = _NO_HEADER + advice
            self._refuse_data_as_header()
        self._take_names(header.names, header.line)
        if header.remark:
            source.warn(header.remark)

    def _refuse_data_as_header(self) -> None:
        wanted = next(iter(self._source.options.color_names), None)
        if not self._header.has_colors and matching(wanted, self._header.names):
            cause = f"this row has a cell {quoted(wanted)}, but looks like data.{_NO_HEADER}"
            raise self._source.error(cause, self._header.line)

    def _take_names(self, names: list[str], line: int) -> None:
        """Read the rows from here on by these names. A later header may bring other ones."""
        self._names = names
        self._names_line = line
        self._headings: set[str] = set()
        if self._has_header:
            self._headings = {name.strip() for name in names} - {""}
        self.columns = Columns(
            self._source, names, line, certain=not self._has_header, advice=self._advice
        )

    def rows(self, records: Iterable[Record]) -> Iterator[Row]:
        """Yield the items, leaving out titles, comments, rules and repeated headers."""
        source = self._source
        header_line = self._header.line if self._has_header else 0
        last_item: tuple[int, list[str]] | None = None
        for line, cells in records:
            if line <= header_line:
                continue
            if not isinstance(cells, list):
                self._take_note(line, cells)
                continue
            if len(cells) != len(self._names) and not self._fit_to_width(line, cells):
                continue

            # A usual color rules out all that `_items_in` looks for. Most rows have one, and this
            # shortcut reads them several times as fast.
            color = cells[self.columns.positions[0]].strip()
            is_usual = color[:1].isalnum() and color not in self._headings
            if is_usual and self.columns.is_simple and cells[0][:1] != "#":
                last_item = line, cells
                yield source, line, [color], "", ""
            elif rows := self._items_in(line, cells, color, is_usual):
                last_item = line, cells
                yield from rows
        if last_item is not None:
            warn_of_total(source, *last_item)

    def _items_in(self, line: int, cells: list[str], color: str, is_usual: bool) -> list[Row]:
        positions = self.columns.positions
        values = [cells[position] for position in positions]
        if not is_usual:
            if self._skip_if_no_data(line, cells):
                return []
            if is_escaped_formula(color) and is_color_heading(self._names[positions[0]]):
                values[0] = restored(color)  # as `generate` has escaped it
        if cells[0][:1] == "#" and is_doubtful(cells[0]):
            self._source.warn_once(line, "rows that start with # and no space are read as data")
        return self.columns.rows(line, values)

    def _skip_if_no_data(self, line: int, cells: list[str]) -> bool:
        filled = {cell.strip() for cell in cells} - {""}
        if not filled:
            return True
        if filled == self._headings:
            self._source.skip(line, "that repeat the header")
            self._take_names(cells, line)  # joined files may order their columns differently
            return True
        if is_rule(cells):
            self._source.skip(line, "with only a rule")
            return True
        return False

    def _take_note(self, line: int, record: str | Broken | QuoteWarning) -> None:
        """Deal with a record that has no cells."""
        if isinstance(record, QuoteWarning):
            self._source.warn_once(line, record.warning)
        elif isinstance(record, Broken):
            self._source.bad_row(line, record.cause)
        else:
            self._source.skip(line, COMMENT)
            if self._has_header and lists_fields(record):  # a server may change them within a log
                self._take_names(max(names_in_comment(record, self._separator), key=len), line)

    def _fit_to_width(self, line: int, cells: list[str]) -> bool:
        """Pad a row of another width than the table's, and return False if it is left out."""
        width = len(self._names)
        color_column = self.columns.positions[0]
        has_color = color_column < len(cells) and cells[color_column].strip()
        is_short = has_color and len(cells) < len(trimmed(self._names))
        is_long = len(trimmed(cells)) > width
        if (is_short or is_long) and not _RULE.fullmatch("".join(cells)):
            warning = self._excuse_width(cells, is_long)
            if warning is None:
                self._refuse_width(line, len(trimmed(cells)) if is_long else len(cells))
                return False
            self._source.warn_once(line, warning)
        cells += [""] * (width - len(cells))
        return True

    def _excuse_width(self, cells: list[str], is_long: bool) -> str | None:
        """Return the warning for a short or long row, or None if its cells may have shifted."""
        width = len(self._names)
        if self._has_header:
            return None if is_long else "some rows have fewer cells than the header"
        if self._separator == " ":  # a line may end in free text
            return f"some rows have other than {width} cells"
        short, long = sorted((trimmed(cells), trimmed(self._header.example)), key=len)
        if max(self.columns.positions) >= len(short) or not _differ_by_optional_cells(short, long):
            return None
        if is_long:
            return "some rows have extra cells at their end, which are ignored"
        return f"some rows have fewer than {width} cells"

    def _refuse_width(self, line: int, count: int) -> None:
        model = "the header" if self._has_header else f"line {self._names_line}"
        self._source.bad_row(
            line,
            f"the row has {count} cells, but {model} has {len(self._names)}. "
            f"Quote cells that contain {self._separator!r}.",
        )


def _differ_by_optional_cells(short: list[str], long: list[str]) -> bool:
    """Tell whether a row is longer than another because of optional cells at its end.

    A stray separator within a cell would shift the cells after it instead. So the rows must have
    numbers in the same places, and the number that ends the short row must not be like the last
    cell of the long one.
    """

    def shape(cell: str) -> tuple[bool, bool]:
        return is_numeric(cell), "." in cell

    are_aligned = all(is_numeric(a) == is_numeric(b) for a, b in zip(short, long, strict=False))
    shapes_at_short_end = shape(short[-1]), shape(long[len(short) - 1])
    return are_aligned and is_numeric(short[-1]) and shape(long[-1]) not in shapes_at_short_end


def is_rule(cells: list[str]) -> bool:
    """Tell whether a row that is not blank only draws a line, as under a header in Markdown."""
    filled = filter(None, map(str.strip, cells))
    return len(cells) > 1 and all(map(_RULE.fullmatch, filled))


def warn_of_total(source: OpenTrace, line: int, cells: list[str]) -> None:
    """Warn if a table's last row looks like a total."""
    if _TOTAL.fullmatch(cells[0].strip()):
        source.warn(
            f"the last row, {source.place} {line}, is read as an item, but looks like a "
            "total. If it is one, delete it."
        )
