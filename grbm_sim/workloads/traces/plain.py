"""Traces without a header: one color a line (LIRS is that too), and ARC's .lis."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator

from grbm_sim.model.errors import quoted
from grbm_sim.workloads.traces.options import Reading, Row, is_color_heading

_NUMBER = re.compile(r"[-+]?[0-9]+(\.[0-9]*)?")
_ARC = re.compile(r"\s*([0-9]{1,20})\s+([0-9]{1,20})\s+[0-9]+\s+[0-9]+\s*")
_MAX_ARC_RUN = 10**7


def is_arc_line(line: str) -> bool:
    return _ARC.fullmatch(line) is not None


def arc_rows(source: Reading, lines: Iterable[str]) -> Iterator[Row]:
    source.refuse_columns("an ARC trace")
    for number, line in enumerate(lines, 1):
        if fields := _ARC.fullmatch(line):
            start, count = int(fields[1]), int(fields[2])
            if count > _MAX_ARC_RUN:
                raise source.error(
                    f"{count} blocks are above the limit of {_MAX_ARC_RUN:,}.", number
                )
            for block in range(start, start + count):
                yield number, str(block), "", ""
        elif line.strip():
            cause = f"{quoted(line)} is not ARC's four numbers: start, count, ignored, request."
            raise source.error(cause, number)


def _is_comment(line: str) -> bool:
    return line == "#" or line.startswith("# ")  # but "#ff0000" is a color


def plain_rows(source: Reading, sample: list[str], lines: Iterable[str]) -> Iterator[Row]:
    """Yield each line as a color. Unless the user said it is text, first make sure that it is."""
    source.refuse_columns("a trace with one color a line")
    literal = source.options.format == "text"
    colors = [line.strip() for line in sample if line.strip() not in ("", "*")]
    if not literal:
        colors = [color for color in colors if not _is_comment(color)]
        _rule_out_tables(source, colors)
    is_lirs = bool(colors) and all(color.isdigit() for color in colors)
    for number, line in enumerate(lines, 1):
        color = line.strip()
        if color == "*" and is_lirs:
            source.skip(number, "with *, which in a LIRS trace is no request")
        elif color.startswith("#") and not literal and _is_comment(color):
            source.skip(number, "with a comment")
        elif color:
            yield number, color, "", ""


def _rule_out_tables(source: Reading, colors: list[str]) -> None:
    if len(colors) < 2:
        return
    first, *rest = colors
    as_text = "If every whole line is a color, pass --format text."
    lone_word = (
        len(rest) >= 3 and not _NUMBER.fullmatch(first) and all(map(_NUMBER.fullmatch, rest))
    )
    if is_color_heading(first.strip('"')) or lone_word:
        raise source.error(
            f"the first line, {quoted(first)}, may be a header. If it is, pass --column "
            f"{quoted(first)}. {as_text}"
        )
    width, lines = Counter(len(color.split()) for color in colors).most_common(1)[0]
    has_numbers = any(_NUMBER.match(field) for field in colors[-1].split())
    if width > 1 and lines >= 0.8 * len(rest) and has_numbers:
        if len(set(colors)) > 0.8 * len(colors):
            raise source.error(
                f"lines such as {quoted(colors[-1])} look like a table with {width} columns. "
                f"If so, pass --column NAME, or --no-header --column NUMBER. {as_text}"
            )
        source.warn(f"each whole line, such as {quoted(colors[-1])}, is read as one color.")
