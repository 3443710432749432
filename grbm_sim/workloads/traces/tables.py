"""Delimited tables: finding the separator, the header and the column, then the rows."""

import csv
import itertools
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any

import attrs

from grbm_sim.model.errors import quoted
from grbm_sim.workloads.traces.options import Reading, Row, is_color_heading, normalized

_SEPARATORS = "\t;,|"
_NAMED = {"tab": "\t", "\\t": "\t", "space": " "}
_TITLE_LINES = 50  # how far down the header may be


@attrs.frozen
class _Layout:
    separator: str
    header_line: int  # 0 where there is none
    names: list[str]
    regular: bool  # most rows below have as many cells as the header

    @property
    def width(self) -> int:
        return len(_trimmed(self.names))


def looks_like_table(sample: list[str]) -> bool:
    lines = [line.strip() for line in sample if line.strip()]
    return any(
        2 * sum(mark in line for line in lines) >= max(len(lines), 1) for mark in _SEPARATORS
    )


def _trimmed(cells: list[str]) -> list[str]:
    while cells and not cells[-1].strip():
        cells = cells[:-1]
    return cells


def _cells(line: str, separator: str) -> list[str]:
    try:
        return next(_reader([line], separator, strict=False), [])
    except csv.Error:
        return []


def _reader(lines: Iterable[str], separator: str, strict: bool) -> Any:
    if separator == " ":
        lines = (line.strip() for line in lines)
    ended = (line + "\n" for line in lines)  # so that a quoted line break stays one
    return csv.reader(ended, delimiter=separator, skipinitialspace=True, strict=strict)


def _layout(source: Reading, sample: list[str], separator: str) -> tuple[bool, _Layout]:
    """Return the table as `separator` would split it, and whether the column is in its header."""
    options = source.options
    rows = [(number, _cells(line, separator)) for number, line in enumerate(sample, 1)]
    rows = [(number, cells) for number, cells in rows if _trimmed(cells)]
    if not rows:
        return False, _Layout(separator, 0, [], False)
    usual = Counter(len(cells) for _, cells in reversed(rows)).most_common(1)[0][0]
    filled = Counter(len(_trimmed(cells)) for _, cells in reversed(rows)).most_common(1)[0][0]
    if not options.header:
        widest = max(len(cells) for _, cells in rows)
        return True, _Layout(separator, 0, [str(i + 1) for i in range(widest)], usual == widest)

    def is_wanted(cell: str) -> bool:
        wanted = options.column
        return is_color_heading(cell) if wanted is None else normalized(cell) == normalized(wanted)

    named = [row for row in rows[:_TITLE_LINES] if any(map(is_wanted, row[1]))]
    candidates = named or rows[:_TITLE_LINES]
    wide = [row for row in candidates if len(_trimmed(row[1])) >= filled]  # a title is narrower
    number, names = (wide or candidates)[0]
    regular = len(_trimmed(names)) <= usual and filled <= len(names)
    return bool(named), _Layout(separator, number, names, regular)


def _find_layout(source: Reading, sample: list[str]) -> _Layout:
    stated = source.options.delimiter
    if stated is not None:
        separator = _NAMED.get(stated, stated)
        if len(separator) != 1 or separator in '"\r\n':
            raise source.error(f"the delimiter must be one character or tab, not {quoted(stated)}.")
        return _layout(source, sample, separator)[1]
    tried = [_layout(source, sample, separator) for separator in _SEPARATORS]
    if not any(layout.width > 1 or (found and layout.header_line) for found, layout in tried):
        tried.append(_layout(source, sample, " "))

    def merit(attempt: tuple[bool, _Layout]) -> tuple[bool, bool, bool]:
        return attempt[0], attempt[1].width > 1, attempt[1].regular

    best = max(map(merit, tried))
    layouts = [layout for found, layout in tried if merit((found, layout)) == best]
    if best[0] and best[1] and len(layouts) > 1:
        choices = " or ".join(f"--delimiter {layout.separator!r}" for layout in layouts)
        raise source.error(f"the separator is ambiguous. Pass {choices}.")
    if not best[1]:  # one column: a separator that the rows do have must not pass unseen
        return min(layouts, key=lambda layout: layout.regular)
    return max(layouts, key=lambda layout: layout.width)


def table_rows(source: Reading, sample: list[str], lines: Iterator[str]) -> Iterator[Row]:
    options, layout = source.options, _find_layout(source, sample)
    names, top = layout.names, layout.header_line
    if not names:
        return
    wanted = "1" if options.column is None and not top and len(names) == 1 else options.column
    color = source.find_column(wanted, names, top or None)
    time = None
    if options.time_column is not None:
        time = source.find_column(options.time_column, names, top or None)
    service = options.service_column and source.find_column(options.service_column, names, top)
    reader = _reader(itertools.islice(lines, top, None), layout.separator, strict=True)
    width, heading, line, short = len(names), names[color].strip(), top + 1, 0
    try:
        for cells in reader:
            if len(cells) != width:
                if len(cells) > width and len(_trimmed(cells)) > width:
                    raise source.error(
                        f"the row has {len(_trimmed(cells))} cells, but the table has {width} "
                        f"columns. Quote cells that contain {layout.separator!r}.",
                        line,
                    )
                if color < len(cells) < layout.width and cells[color].strip():
                    short = short or line
                cells += [""] * (width - len(cells))
            text = cells[color].strip()
            if top and text == heading and _is_header(cells, names):
                source.skip(line, "that repeat the header")
            elif text or _trimmed(cells):
                yield (
                    line,
                    text,
                    "" if time is None else cells[time],
                    cells[service] if isinstance(service, int) else "",
                )
            line = top + reader.line_num + 1
    except csv.Error as error:
        raise source.error(f"the row's quotes or size are wrong ({error}).", line) from None
    if short:
        source.warn(f"some rows have fewer cells than the header, the first in line {short}.")


def _is_header(cells: list[str], names: list[str]) -> bool:
    return [cell.strip() for cell in _trimmed(cells)] == [name.strip() for name in _trimmed(names)]
