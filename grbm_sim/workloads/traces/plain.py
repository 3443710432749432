"""Reading traces without columns: one color a line, or colors between spaces."""

import re
from collections.abc import Iterable, Iterator

from grbm_sim.model.errors import quoted
from grbm_sim.model.limits import MAX_COLOR_LENGTH, MAX_LINE_BYTES
from grbm_sim.workloads.traces.comments import SURE_COMMENT, Comments
from grbm_sim.workloads.traces.guessing import PlainTextCheck
from grbm_sim.workloads.traces.reading import COMMENT, Reading, Row

_PUNCTUATED = re.compile(r"""[;|"'()\[\]{}]|\.(?!\S)""")


def plain_rows(source: Reading, sample: list[str], blocks: Iterable[str]) -> Iterator[Row]:
    """Yield each line as a color. Without `--format text`, check that it is no table."""
    source.refuse_columns("a trace with one color a line")
    literal = source.options.format == "text"
    comments = Comments(0, re.compile("(?!)")) if literal else Comments.of(sample)
    colors = [color for color in comments.data_in(sample) if color != "*"]
    guess = None if literal else PlainTextCheck(source, colors)
    is_lirs = bool(colors) and all(color.isdigit() for color in colors)
    # Lines are taken a run at a time, which is several times faster, and these end a run.
    kinds = [comments.pattern.pattern, f".{{{MAX_COLOR_LENGTH}}}", *[r"[ \t]*\*[ \t]*$"] * is_lirs]
    odd_line = re.compile(rf"\n((?:{'|'.join(kinds)}).*)", re.MULTILINE)
    number = 0
    for block in blocks:
        text = "\n" + block
        while number < comments.leading and text:
            line, ended, rest = text[1:].partition("\n")
            number, text = number + 1, ended + rest
            if line.strip():
                source.skip(number, COMMENT)
        for position, part in enumerate(odd_line.split(text)):
            if position % 2:
                number += 1
                if comments.pattern.match(part):
                    source.skip(number, COMMENT)
                elif part.strip() == "*" and is_lirs:
                    source.skip(number, "with *, which in a LIRS trace is no request")
                elif part.strip():
                    yield source, number, [part.strip()], "", ""
            elif part:
                lines = part[1:].split("\n")
                if run := list(filter(None, map(str.strip, lines))):
                    if guess is not None:
                        guess.confirm(number + 1, lines, run)
                    yield source, number + 1, run, "", ""
                number += len(lines)


def word_rows(source: Reading, pieces: Iterable[str]) -> Iterator[Row]:
    """Yield the colors between spaces and commas. A line may be of any length."""
    source.refuse_columns("a list of words")
    number, rest, begun = 1, "", False  # `begun`: some of the line in `rest` has been yielded
    for piece in _ended(pieces):
        *lines, rest = (rest + piece).split("\n")
        for line in lines:
            if not begun and SURE_COMMENT.match(line):
                source.skip(number, COMMENT)
            else:
                yield from _words(source, number, line)
            number, begun = number + 1, False
        cut = max(map(rest.rfind, " \t,"))
        if cut > MAX_COLOR_LENGTH and (begun or not SURE_COMMENT.match(rest)):
            yield from _words(source, number, rest[:cut])
            rest, begun = rest[cut:], True
        if len(rest) > MAX_LINE_BYTES:
            raise source.error(f"longer than the limit of {MAX_LINE_BYTES:,} characters.", number)


def _ended(pieces: Iterable[str]) -> Iterator[str]:
    yield from pieces
    yield "\n"


def _words(source: Reading, number: int, text: str) -> Iterator[Row]:
    if mark := _PUNCTUATED.search(text):
        detail = f"Only spaces and commas separate colors, and {quoted(mark[0])} does not."
        source.warn_once(number, "some colors have punctuation in them", detail)
    if words := text.replace(",", " ").split():
        yield source, number, words, "", ""
