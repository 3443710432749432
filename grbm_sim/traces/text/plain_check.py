"""Checking that a text file of no stated format really has one color a line."""

import re

from grbm_sim.common.errors import InputError, quoted
from grbm_sim.traces.cells.columns import is_color_heading, normalized
from grbm_sim.traces.open_trace import SAMPLE_ROWS, OpenTrace
from grbm_sim.traces.text.separators import separators_in

_AS_TEXT = "If every whole line is a color, pass --format text."
_AS_WORDS = "If each word is a color, pass --format words."
_NUMBER = re.compile(r"[-+]?([0-9]+(\.[0-9]*)?|0[xX][0-9a-fA-F]+)")
_HEX = re.compile("[0-9a-fA-F]+")
_LIKE_A_KEY = re.compile(r".*[0-9/].*|[a-fA-F]+")
_WORDS = re.compile(r'"?#?[^\W\d]{2,}([ .-][^\W\d]+)*:?"?')
# Signs of a table: a number, a path or a hash as a word, and an operation as the first word.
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

    def __init__(self, source: OpenTrace, colors: list[str]) -> None:
        self._source = source
        if len(colors) == 1 and len(colors[0].split()) > 1:
            raise source.error(
                f"the only line, {quoted(colors[0])}, has several words. {_AS_WORDS} {_AS_TEXT}"
            )
        self._rule_out_table(colors, None)
        if (line := next(filter(_is_list, colors), None)) is not None:
            raise source.error(f"{quoted(line)} looks like a list. {_AS_WORDS} {_AS_TEXT}")
        self._rule_out_header(colors)
        if len(colors) == 1 and _repeats_its_characters(colors[0]):
            source.warn(
                f"the trace is the one item {quoted(colors[0])}. If each character is a color, "
                "put each on a line."
            )
        numbers = sum(color.isdigit() for color in colors)
        self._expects_numbers = numbers >= max(3, 0.75 * len(colors)) and not _all_hex(colors)

    def _rule_out_header(self, colors: list[str]) -> None:
        if len(colors) < 2:
            return
        name = colors[0].strip('"')
        if is_color_heading(name) or _first_stands_out(colors):
            raise self._source.error(
                f"the first line, {quoted(colors[0])}, may be a header. If it is, pass --column "
                f"{quoted(name)}. {_AS_TEXT}"
            )

    def _rule_out_table(self, colors: list[str], line: int | None) -> None:
        """Refuse lines that look like rows. `line` is None for the first lines of the file."""
        if len(colors) < 2:
            return
        if separators := separators_in(colors):
            example = next(color for color in reversed(colors) if separators[0] in color)
            raise self._table_error(example, example.count(separators[0]) + 1, line)
        spaced = [color for color in colors if len(color.split()) > 1]
        if len(spaced) < 0.8 * (len(colors) - 1):
            return
        example = spaced[-1]
        if _are_words_columns(spaced):
            raise self._table_error(example, len(example.split()), line)
        if len(spaced) == len(colors) and line is None:
            self._source.warn(
                f"each whole line, such as {quoted(example)}, is read as one color. For "
                f"a table, pass --no-header --column NUMBER. {_AS_WORDS} {_AS_TEXT}"
            )

    def _table_error(self, example: str, width: int, line: int | None) -> InputError:
        return self._source.error(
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
        if self._expects_numbers:
            self._warn_of_first_other_line(first_line, lines)

    def _warn_of_first_other_line(self, first_line: int, lines: list[str]) -> None:
        for number, line in enumerate(map(str.strip, lines), first_line):
            if line and not _NUMBER.fullmatch(line):
                self._expects_numbers = False
                kind = "among the numbers are other lines, which are read as colors too"
                detail = f"Delete {quoted(line)} if it is none, or pass --format text."
                self._source.warn_once(number, kind, detail)
                return


def _first_stands_out(colors: list[str]) -> bool:
    """Tell whether the first line differs from the others as a heading would."""
    first = colors[0]
    rest = [color for color in colors if color != first]
    enough_numbers = 2 if _is_word(first) else 3
    if len(rest) >= enough_numbers and all(map(_NUMBER.fullmatch, rest)):
        return not _NUMBER.fullmatch(first) and 2 * len(rest) > len(colors)
    if any(color.casefold() == first.casefold() for color in colors[1:]):
        return False
    if _HEADING.fullmatch(normalized(first.strip('"'))):
        return True
    return len(rest) >= 3 and _lacks_shape_of(first, rest)


def _lacks_shape_of(first: str, rest: list[str]) -> bool:
    are_hashes = len(rest[0]) >= 8 and _all_hex(rest) and len(set(map(len, rest))) == 1
    if are_hashes:
        return not _HEX.fullmatch(first)
    are_keys = all(map(_LIKE_A_KEY.fullmatch, rest)) and not all(map(str.isalpha, rest))
    differs_in_case = first.istitle() and all(map(str.islower, rest))
    return _is_word(first) and (are_keys or differs_in_case)


def _are_words_columns(lines: list[str]) -> bool:
    """Tell rows with spaces between their cells from colors of several words."""
    with_fields = sum(bool(_FIELD.search(line) or _OPERATION.match(line)) for line in lines)
    if 2 * with_fields < len(lines):
        return False
    # In RAL 9010 and its like, all but the last word is the same throughout, and so no column.
    heads = {line.rsplit(None, 1)[0] for line in lines}
    return len(heads) > 1 or _OPERATION.match(lines[-1]) is not None


def _is_list(line: str) -> bool:
    """Tell a line of several colors from a color of several words."""
    words = line.replace(",", " ").split()
    repeats_a_word = len(set(words)) < len(words)
    are_labels = all(len(word) == 1 or word.isdigit() for word in words)
    return len(words) > 2 and (repeats_a_word or are_labels)


def _repeats_its_characters(text: str) -> bool:
    """Tell a text such as abcabc, which has three or more characters about twice each."""
    distinct = len(set(text))
    return distinct > 2 and len(text) >= 2 * distinct - 1


def _all_hex(colors: list[str]) -> bool:
    return all(map(_HEX.fullmatch, colors)) and not all(color.isdigit() for color in colors)


def _is_word(text: str) -> bool:
    return _WORDS.fullmatch(text) is not None and not _HEX.fullmatch(text)
