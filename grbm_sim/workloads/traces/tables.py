"""Reading the rows below a table's header, whether they come from text or from a sheet."""

import re
from collections.abc import Iterable, Iterator

from grbm_sim.files.safe_csv import is_escaped_formula, restored
from grbm_sim.model.errors import quoted
from grbm_sim.workloads.traces.columns import Columns, is_color_heading, matching
from grbm_sim.workloads.traces.comments import Comments, is_doubtful, lists_fields
from grbm_sim.workloads.traces.layout import (
    Layout,
    differ_by_optional_cells,
    find_layout,
    names_in_comment,
)
from grbm_sim.workloads.traces.reading import COMMENT, Reading, Row
from grbm_sim.workloads.traces.splitting import Broken, QuoteWarning, Record, records_of, trimmed

_RULER = re.compile(r"[-=+:| ]*[-=]{3}[-=+:| ]*")
_TOTAL = re.compile(r"((grand |sub)?totals?|sum|summe|gesamt):?|\(\d+ rows?\)", re.IGNORECASE)
_NO_HEADER = " If there is no header, pass --no-header --column NUMBER."
_NO_TABLE = (
    " If each whole line is a color, pass --format text, and if each cell is, --format words."
)


def split_table(
    source: Reading, sample: list[str], lines: Iterable[str]
) -> tuple[Layout, Iterator[Record]]:
    """Find a text table's layout from its first lines, `sample`, and split all its `lines`."""
    comments = Comments.of(sample)
    layout = find_layout(source, sample, comments)
    return layout, records_of(lines, layout.separator, comments, len(layout.names))


def delimited_rows(source: Reading, sample: list[str], lines: Iterable[str]) -> Iterator[Row]:
    """Yield the items of a text table, whose first lines are `sample`."""
    layout, records = split_table(source, sample, lines)
    return Table(source, layout, _NO_TABLE).rows(records) if layout.names else iter(())


def is_rule(cells: list[str]) -> bool:
    """Tell whether a row that is not blank only draws a line, as under a header in Markdown."""
    filled = filter(None, map(str.strip, cells))
    return len(cells) > 1 and all(map(_RULER.fullmatch, filled))


def warn_of_total(source: Reading, line: int, cells: list[str]) -> None:
    """Warn if a table's last row looks like a total."""
    if _TOTAL.fullmatch(cells[0].strip()):
        source.warn(
            f"the last row, {source.place} {line}, is read as an item, but looks like a "
            "total. If it is one, delete it."
        )


class Table:
    """Turns the rows of a table with a known layout into items.

    `advice` is added to the message that asks which column to take.
    """

    def __init__(self, source: Reading, layout: Layout, advice: str = "") -> None:
        self._source, self._layout, self._has_header = source, layout, source.options.header
        self._advice = _NO_HEADER * self._has_header + advice
        wanted = next(iter(source.options.color_names), None)
        if self._has_header and not layout.found and matching(wanted, layout.names):
            raise source.error(
                f"this row has a cell {quoted(wanted)}, but looks like data.{_NO_HEADER}",
                layout.line,
            )
        self._use(layout.names, layout.line)
        if layout.remark:
            source.warn(layout.remark)

    def _use(self, names: list[str], line: int) -> None:
        self._names, self._line = names, line
        self._headings = {name.strip() for name in names} - {""} if self._has_header else set()
        self.columns = Columns(
            self._source, names, line, certain=not self._has_header, advice=self._advice
        )

    def rows(self, records: Iterable[Record]) -> Iterator[Row]:
        """Yield the items, leaving out titles, comments, rules and repeated headers."""
        source, top = self._source, self._layout.line if self._has_header else 0
        last: tuple[int, list[str]] | None = None
        for line, cells in records:
            if line <= top:
                continue
            if not isinstance(cells, list):
                self._note(line, cells)
                continue
            if len(cells) != len(self._names) and not self._fitted(line, cells):
                continue
            positions = self.columns.positions
            color = cells[positions[0]].strip()
            is_usual = color[:1].isalnum() and color not in self._headings
            if is_usual and self.columns.is_simple and cells[0][:1] != "#":  # a shortcut, for speed
                last = line, cells
                yield source, line, [color], "", ""
                continue
            values = [cells[position] for position in positions]
            if not is_usual:
                if self._is_no_data(line, cells):
                    continue
                if is_escaped_formula(color) and is_color_heading(self._names[positions[0]]):
                    values[0] = restored(color)
            if cells[0][:1] == "#" and is_doubtful(cells[0]):
                source.warn_once(line, "rows that start with # and no space are read as data")
            if rows := self.columns.rows(line, values):
                last = line, cells
                yield from rows
        if last is not None:
            warn_of_total(source, *last)

    def _note(self, line: int, other: str | Broken | QuoteWarning) -> None:
        if isinstance(other, QuoteWarning):
            self._source.warn_once(line, other.warning)
        elif isinstance(other, Broken):
            self._source.bad_row(line, f"the row's quotes or size are wrong ({other.reason}).")
        else:
            self._source.skip(line, COMMENT)
            if self._has_header and lists_fields(other):  # a server may change them within a log
                self._use(max(names_in_comment(other, self._layout.separator), key=len), line)

    def _fitted(self, line: int, cells: list[str]) -> bool:
        """Pad a row of another width than the table's, and return False if it is left out."""
        source, separator, width = self._source, self._layout.separator, len(self._names)
        filled, color = len(trimmed(cells)), self.columns.positions[0]
        has_color = color < len(cells) and bool(cells[color].strip())
        is_short = has_color and len(cells) < len(trimmed(self._names))
        if _RULER.fullmatch("".join(cells)) or not (is_short or filled > width):
            pass
        elif separator == " " and not self._has_header:  # a line may end in free text
            source.warn_once(line, f"some rows have other than {width} cells")
        elif is_short and self._has_header:
            source.warn_once(line, "some rows have fewer cells than the header")
        elif self._has_optional_cells(trimmed(cells)):
            kind = "some rows have extra cells at their end, which are ignored"
            source.warn_once(line, f"some rows have fewer than {width} cells" if is_short else kind)
        else:
            model = "the header" if self._has_header else f"line {self._line}"
            source.bad_row(
                line,
                f"the row has {len(cells) if is_short else filled} cells, but {model} has {width}. "
                f"Quote cells that contain {separator!r}.",
            )
            return False
        cells += [""] * (width - len(cells))
        return True

    def _has_optional_cells(self, cells: list[str]) -> bool:
        short, long = sorted((cells, trimmed(self._layout.example)), key=len)
        return max(self.columns.positions) < len(short) and differ_by_optional_cells(short, long)

    def _is_no_data(self, line: int, cells: list[str]) -> bool:
        filled = {cell.strip() for cell in cells} - {""}
        if not filled:
            return True
        if filled == self._headings:
            self._source.skip(line, "that repeat the header")
            self._use(cells, line)  # files that were joined may order their columns differently
            return True
        if is_rule(cells):
            self._source.skip(line, "with only a rule")
            return True
        return False
