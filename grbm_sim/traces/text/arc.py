"""Reading ARC traces (.lis), where `start count ignored number` stands for `count` blocks."""

import re
from collections.abc import Iterable, Iterator

from grbm_sim.common.errors import quoted
from grbm_sim.common.limits import MAX_PAGING_ITEMS
from grbm_sim.traces.open_trace import COMMENT, OpenTrace, Row
from grbm_sim.traces.text.comments import SURE_COMMENT

_LINE = re.compile(r"\s*([0-9]{1,20})\s+([0-9]{1,20})\s+[0-9]+\s+[0-9]+\s*")
# A block of such lines, spelled as usual and with short runs, is read in one go.
_USUAL = r"\n(0|[1-9][0-9]{{0,19}}+) {count} [0-9]++ [0-9]++ *+(?![^\n])"
_SINGLES = re.compile(_USUAL.format(count="1"))
_SHORT_RUNS = re.compile(_USUAL.format(count="([1-9][0-9]{0,2}+)"))
_BATCH = 2**12


def is_arc_line(line: str) -> bool:
    """Tell whether a line has ARC's four numbers."""
    return _LINE.fullmatch(line) is not None


def arc_rows(source: OpenTrace, blocks: Iterable[str]) -> Iterator[Row]:
    """Yield the items of an ARC trace, given its text in blocks of whole lines."""
    source.refuse_columns("an ARC trace")
    first = 1
    for block in blocks:
        text = "\n" + block
        lines = text.count("\n")
        if _SINGLES.match(text) and len(colors := _SINGLES.findall(text)) == lines:
            yield source, first, colors, "", ""
        elif len(runs := _SHORT_RUNS.findall(text)) == lines:
            yield from _short_runs(source, first, runs)
        else:
            for number, line in enumerate(block.split("\n"), first):
                yield from _line_rows(source, number, line)
        first += lines


def _short_runs(source: OpenTrace, line: int, runs: list[tuple[str, str]]) -> Iterator[Row]:
    for at in range(0, len(runs), 256):
        colors = []
        for start, count in runs[at : at + 256]:
            if count == "1":
                colors.append(start)
            else:
                colors += map(str, range(int(start), int(start) + int(count)))
        yield source, line + at, colors, "", ""


def _line_rows(source: OpenTrace, number: int, line: str) -> Iterator[Row]:
    if fields := _LINE.fullmatch(line):
        start = int(fields[1])
        count = int(fields[2])
        if count > MAX_PAGING_ITEMS:
            source.bad_row(number, f"{count} blocks are above the limit of {MAX_PAGING_ITEMS:,}.")
            return
        blocks = range(start, start + count)
        for at in range(0, count, _BATCH):
            yield source, number, list(map(str, blocks[at : at + _BATCH])), "", ""
    elif SURE_COMMENT.match(line):
        source.skip(number, COMMENT)
    elif line.strip():
        cause = f"{quoted(line)} is not ARC's four numbers: start, count, ignored, request."
        source.bad_row(number, cause)
