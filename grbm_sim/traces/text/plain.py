"""Reading traces without columns: one color a line, or colors between spaces."""

import itertools
import re
from collections.abc import Iterable, Iterator

from grbm_sim.common.errors import quoted
from grbm_sim.common.limits import MAX_COLOR_LENGTH, MAX_LINE_BYTES
from grbm_sim.traces.open_trace import COMMENT, OpenTrace, Row
from grbm_sim.traces.text.comments import SURE_COMMENT, Comments
from grbm_sim.traces.text.plain_check import PlainTextCheck

_NO_COMMENTS = Comments(leading=0, pattern=re.compile("(?!)"))  # a pattern that never matches
_PUNCTUATED = re.compile(r"""[;|"'()\[\]{}]|\.(?!\S)""")


def plain_rows(source: OpenTrace, sample: list[str], blocks: Iterable[str]) -> Iterator[Row]:
    """Yield each line as a color. Without `--format text`, check that it is no table."""
    source.refuse_columns("a trace with one color a line")
    is_literal = source.options.format == "text"
    comments = _NO_COMMENTS if is_literal else Comments.of(sample)
    first_colors = [color for color in comments.data_in(sample) if color != "*"]
    check = None if is_literal else PlainTextCheck(source, first_colors)
    is_lirs = bool(first_colors) and all(color.isdigit() for color in first_colors)

    # Lines are taken a run at a time, which is several times faster. An odd line ends a run.
    odd_kinds = [comments.pattern.pattern, f".{{{MAX_COLOR_LENGTH}}}"]
    if is_lirs:
        odd_kinds.append(r"[ \t]*\*[ \t]*$")
    odd_line = re.compile(rf"\n((?:{'|'.join(odd_kinds)}).*)", re.MULTILINE)

    done = 0  # lines
    for block in blocks:
        text = "\n" + block  # from here on, each line of `text` has its line feed before it
        while done < comments.leading and text:
            done += 1
            text = _skip_comment_line(source, done, text)
        # `split` gives runs and odd lines in turn, and a run comes first.
        for position, part in enumerate(odd_line.split(text)):
            if position % 2:
                done += 1
                yield from _odd_line_rows(source, done, part, comments, is_lirs)
            else:
                lines = part.split("\n")[1:]
                yield from _run_rows(source, done + 1, lines, check)
                done += len(lines)


def _skip_comment_line(source: OpenTrace, number: int, text: str) -> str:
    line, line_feed, rest = text[1:].partition("\n")
    if line.strip():
        source.skip(number, COMMENT)
    return line_feed + rest


def _odd_line_rows(
    source: OpenTrace, number: int, line: str, comments: Comments, is_lirs: bool
) -> Iterator[Row]:
    color = line.strip()
    if comments.pattern.match(line):
        source.skip(number, COMMENT)
    elif color == "*" and is_lirs:
        source.skip(number, "with *, which in a LIRS trace is no request")
    elif color:  # a long one, which has a row to itself so that a refusal can name its line
        yield source, number, [color], "", ""


def _run_rows(
    source: OpenTrace, first_line: int, lines: list[str], check: PlainTextCheck | None
) -> Iterator[Row]:
    colors = list(filter(None, map(str.strip, lines)))
    if colors:
        if check is not None:
            check.confirm(first_line, lines, colors)
        yield source, first_line, colors, "", ""


def word_rows(source: OpenTrace, pieces: Iterable[str]) -> Iterator[Row]:
    """Yield the colors between spaces and commas. A line may be of any length."""
    source.refuse_columns("a list of words")
    number = 1
    rest = ""  # the part of line `number` that has come, and has not been yielded
    is_line_start = True  # whether `rest` begins its line, and so may be a comment
    for piece in itertools.chain(pieces, ["\n"]):
        *lines, rest = (rest + piece).split("\n")
        for line in lines:
            if is_line_start and SURE_COMMENT.match(line):
                source.skip(number, COMMENT)
            else:
                yield from _words(source, number, line)
            number += 1
            is_line_start = True
        last_gap = max(map(rest.rfind, " \t,"))
        if last_gap > MAX_COLOR_LENGTH and not (is_line_start and SURE_COMMENT.match(rest)):
            yield from _words(source, number, rest[:last_gap])
            rest = rest[last_gap:]
            is_line_start = False
        if len(rest) > MAX_LINE_BYTES:
            raise source.error(f"longer than the limit of {MAX_LINE_BYTES:,} characters.", number)


def _words(source: OpenTrace, number: int, text: str) -> Iterator[Row]:
    if mark := _PUNCTUATED.search(text):
        detail = f"Only spaces and commas separate colors, and {quoted(mark[0])} does not."
        source.warn_once(number, "some colors have punctuation in them", detail)
    if words := text.replace(",", " ").split():
        yield source, number, words, "", ""
