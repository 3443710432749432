"""Checking that a text file of no stated format really has one color a line."""

import re

from grbm_sim.model.errors import quoted
from grbm_sim.workloads.traces.columns import is_color_heading, normalized
from grbm_sim.workloads.traces.layout import separators_in
from grbm_sim.workloads.traces.reading import SAMPLE_ROWS, Reading

_AS_TEXT = "If every whole line is a color, pass --format text."
_AS_WORDS = "If each word is a color, pass --format words."
_NUMBER = re.compile(r"[-+]?([0-9]+(\.[0-9]*)?|0[xX][0-9a-fA-F]+)")
_HEX = re.compile("[0-9a-fA-F]+")
_LIKE_A_KEY = re.compile(r".*[0-9/].*|[a-fA-F]+")
_WORDS = re.compile(r'"?#?[^\W\d]{2,}([ .-][^\W\d]+)*:?"?')
_FIELD = re.compile(r"(^|\s)([-+\[]?[0-9]|/|[a-fA-F]+[0-9][0-9a-fA-F]*(\s|$))")
_OPERATION = re.compile(
    r"([rwils]|read|write|load|store|get|set|put|post|del|delete)\s", re.IGNORECASE
)
_HEADING = re.compile(
    r"(.* )?(colou?r|id|key|name)s?|page|address|addr|block|lba|model|object|item|paint|path"
    r"|url|uri|tool|value|request|trace|sequence"
)


class PlainTextCheck:
    """Refuses a text file that looks like a table or a list, or seems to have a header.

    It is made from the first `colors`, and `confirm` checks the later ones.
    """

    def __init__(self, source: Reading, colors: list[str]) -> None:
        self._source = source
        if len(colors) == 1 and len(colors[0].split()) > 1:
            raise source.error(
                f"the only line, {quoted(colors[0])}, has several words. {_AS_WORDS} {_AS_TEXT}"
            )
        self._rule_out_table(colors, None)
        for line in filter(_is_list, colors):
            raise source.error(f"{quoted(line)} looks like a list. {_AS_WORDS} {_AS_TEXT}")
        self._rule_out_header(colors)
        if len(colors) == 1 and len(colors[0]) > 2 * len(set(colors[0])) - 2 > 2:
            source.warn(
                f"the trace is the one item {quoted(colors[0])}. If each character is a color, "
                "put each on a line."
            )
        numbers = sum(color.isdigit() for color in colors)
        self._numeric = numbers >= 3 and numbers >= 0.75 * len(colors) and not _all_hex(colors)

    def _rule_out_header(self, colors: list[str]) -> None:
        if len(colors) < 2:
            return
        first, name = colors[0], colors[0].strip('"')
        rest = [color for color in colors if color != first]
        if len(rest) >= 3 - _is_word(first) and all(map(_NUMBER.fullmatch, rest)):
            stands_out = not _NUMBER.fullmatch(first) and 2 * len(rest) > len(colors)
        else:
            is_alone = sum(color.casefold() == first.casefold() for color in colors) == 1
            is_heading = _HEADING.fullmatch(normalized(name)) is not None
            stands_out = is_alone and (is_heading or (len(rest) >= 3 and _differs(first, rest)))
        if stands_out or is_color_heading(name):
            raise self._source.error(
                f"the first line, {quoted(first)}, may be a header. If it is, pass --column "
                f"{quoted(name)}. {_AS_TEXT}"
            )

    def _rule_out_table(self, colors: list[str], line: int | None) -> None:
        if len(colors) < 2:
            return
        spaced = [color for color in colors if len(color.split()) > 1]
        if separators := separators_in(colors):
            example = next(color for color in reversed(colors) if separators[0] in color)
            width = example.count(separators[0]) + 1
        elif len(spaced) >= 0.8 * (len(colors) - 1):
            example = spaced[-1]
            width = len(example.split())
            fields = sum(bool(_FIELD.search(c) or _OPERATION.match(c)) for c in spaced)
            # In RAL 9010 and its like, the first word is the same throughout, and so no column.
            heads = {color.rsplit(None, 1)[0] for color in spaced}
            if 2 * fields < len(spaced) or (len(heads) == 1 and not _OPERATION.match(example)):
                if len(spaced) == len(colors) and line is None:
                    self._source.warn(
                        f"each whole line, such as {quoted(example)}, is read as one color. For "
                        f"a table, pass --no-header --column NUMBER. {_AS_WORDS} {_AS_TEXT}"
                    )
                return
        else:
            return
        raise self._source.error(
            f"{quoted(example)} looks like a table's row, with {width} columns. If so, pass "
            f"--column NAME, or --no-header --column NUMBER. {_AS_WORDS} {_AS_TEXT}",
            line,
        )

    def confirm(self, first_line: int, lines: list[str], colors: list[str]) -> None:
        """Check a later run of `lines`, which are `colors` but for blanks and spaces."""
        joined = "".join(colors)
        if joined.isdigit():
            return
        if len(colors) >= 20 and any(mark in joined for mark in " \t,;|"):
            self._rule_out_table(colors[-SAMPLE_ROWS // 4 :], first_line + len(lines) - 1)
        if self._numeric:
            for number, line in enumerate(map(str.strip, lines), first_line):
                if line and not _NUMBER.fullmatch(line):
                    self._numeric = False
                    kind = "among the numbers are other lines, which are read as colors too"
                    detail = f"Delete {quoted(line)} if it is none, or pass --format text."
                    self._source.warn_once(number, kind, detail)
                    return


def _all_hex(colors: list[str]) -> bool:
    return all(map(_HEX.fullmatch, colors)) and not all(color.isdigit() for color in colors)


def _differs(first: str, rest: list[str]) -> bool:
    """Tell whether the `rest` share a shape that the `first` line, like a heading, lacks."""
    if len(rest[0]) >= 8 and _all_hex(rest) and len(set(map(len, rest))) == 1:
        return not _HEX.fullmatch(first)
    are_keys = all(map(_LIKE_A_KEY.fullmatch, rest)) and not all(map(str.isalpha, rest))
    return _is_word(first) and (are_keys or (first.istitle() and all(map(str.islower, rest))))


def _is_list(line: str) -> bool:
    """Tell a line of several colors from a color of several words."""
    words = line.replace(",", " ").split()
    return len(words) > 2 and (
        len(set(words)) < len(words) or all(len(word) == 1 or word.isdigit() for word in words)
    )


def _is_word(text: str) -> bool:
    return _WORDS.fullmatch(text) is not None and not _HEX.fullmatch(text)
