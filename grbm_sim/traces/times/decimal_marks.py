"""Reading the numbers of one column alike, where `1.200` and `1,200` each have two meanings."""

import re
from collections.abc import Sequence

from grbm_sim.common.errors import InputError, quoted
from grbm_sim.traces.cells.values import Number
from grbm_sim.traces.open_trace import OpenTrace
from grbm_sim.traces.times.meanings import COMMA, POINT, meanings

_PLAIN = re.compile(r"[0-9]+(\.([0-9]{1,2}|[0-9]{4,}))?")
_MAY_BE_THOUSANDS = re.compile(r"\+?[1-9][0-9]{0,2}\.[0-9]{3}")


def numbers_in(text: str) -> dict[str, float]:
    """Return a cell's value under each decimal mark that fits it. It is empty for no number."""
    found = meanings(text)
    return {mark: float(found[mark]) for mark in (POINT, COMMA) if mark in found}


def read_numbers(
    source: OpenTrace, lines: Sequence[int], texts: Sequence[str]
) -> list[float | None]:
    """Return the value of each text, or None where it is no number.

    A text that fits only one mark, such as `1,5`, shows the mark for those that fit both.
    """
    if all(map(_PLAIN.fullmatch, texts)):  # the usual case, several times as fast
        return list(map(float, texts))
    values = list(map(numbers_in, texts))
    shown_marks: set[str] = set()
    for text, by_mark in zip(texts, values, strict=True):
        if len(by_mark) == 1 and not isinstance(text, Number):  # which no person has spelled
            shown_marks.update(by_mark)

    numbers: list[float | None] = []
    for line, text, by_mark in zip(lines, texts, values, strict=True):
        if len(set(by_mark.values())) > 1:
            numbers.append(by_mark[_decide(source, line, text, shown_marks)])
        else:
            numbers.append(next(iter(by_mark.values()), None))
    return numbers


def _decide(source: OpenTrace, line: int, text: str, shown_marks: set[str]) -> str:
    """Return the decimal mark for a cell that fits both."""
    if len(shown_marks) == 1:
        return next(iter(shown_marks))
    if shown_marks or "," in text:
        raise _ambiguous(source, line, text)
    source.warn_once(line, "a point before three digits is read as decimal")
    return POINT


class MarkWatch:
    """Watches a column that is streamed, where `1.200` must be taken as decimal when it comes.

    That is refused as soon as the same file also has a number with a decimal comma.
    """

    def __init__(self) -> None:
        self._source: OpenTrace | None = None
        self._first_doubt: tuple[int, str] | None = None
        self._has_decimal_comma = False

    def see(self, source: OpenTrace, line: int, text: str) -> None:
        if source is not self._source:
            self._source = source
            self._first_doubt = None
            self._has_decimal_comma = False
        if "," in text and numbers_in(text).keys() == {COMMA}:
            self._has_decimal_comma = True
        elif _MAY_BE_THOUSANDS.fullmatch(text) and not isinstance(text, Number):
            self._first_doubt = self._first_doubt or (line, text)
        if self._has_decimal_comma and self._first_doubt is not None:
            raise _ambiguous(source, *self._first_doubt)


def _ambiguous(source: OpenTrace, line: int, text: str) -> InputError:
    return source.error(
        f"the number {quoted(text)} is ambiguous. Write all numbers with a decimal point, and "
        "with no mark between the thousands.",
        line,
    )
