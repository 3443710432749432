"""Reading a table of text, whose separator is found by trying each on its first lines.

Each *attempt* splits those lines at one separator, and looks for a header in them. The best attempt
has the column of colors, has several columns, and has rows that fit its header, in this order.
"""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import attrs

from grbm_sim.common.errors import quoted
from grbm_sim.traces.open_trace import OpenTrace, Row
from grbm_sim.traces.options import TraceOptions
from grbm_sim.traces.tables.body import TableBody
from grbm_sim.traces.tables.header import Header, find_header
from grbm_sim.traces.tables.splitting import Record, records_of
from grbm_sim.traces.text.comments import Comments, lists_fields, uncommented
from grbm_sim.traces.text.separators import SEPARATORS, separators_in

_NAMED = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
_USABLE = re.compile(r'[^"\r\n\0]|[^\w"\s]{2,3}')  # one character, or a few marks such as ::
_SHARE_WITH_SPACES = 0.7  # of the lines, for spaces to separate where no header can show it
_NO_TABLE = (
    " If each whole line is a color, pass --format text, and if each cell is, --format words."
)


class SplitTable(NamedTuple):
    separator: str
    header: Header
    records: Iterator[Record]


class _Merit(NamedTuple):
    """How well a separator does. Merits are compared as tuples, so the order of fields counts."""

    has_colors: bool
    has_several_columns: bool
    fits_rows: bool


@attrs.frozen
class _Attempt:
    separator: str
    header: Header

    @property
    def merit(self) -> _Merit:
        return _Merit(self.header.has_colors, self.header.width > 1, self.header.fits_rows)


@attrs.frozen
class _Sample:
    """A table's first `lines`. `data` has those that are neither blank nor comments."""

    options: TraceOptions
    lines: list[str]
    comments: Comments
    data: list[str]

    def attempt(self, separator: str) -> _Attempt:
        records = list(records_of(self.lines, separator, self.comments))
        return _Attempt(separator, find_header(self.options, records, separator))


def delimited_rows(source: OpenTrace, sample: list[str], lines: Iterable[str]) -> Iterator[Row]:
    """Yield the items of a text table, whose first lines are `sample`."""
    separator, header, records = split_table(source, sample, lines)
    if not header.names:
        return iter(())
    return TableBody(source, header, separator, advice=_NO_TABLE).rows(records)


def split_table(source: OpenTrace, sample: list[str], lines: Iterable[str]) -> SplitTable:
    """Find a table's separator and header from its first lines, `sample`, and split all `lines`.

    Raises `InputError` if several separators fit.
    """
    comments = Comments.of(sample)
    first_lines = _Sample(source.options, sample, comments, comments.data_in(sample))
    if source.options.delimiter is None:
        best = _find_separator(source, first_lines)
    else:
        best = first_lines.attempt(_stated_separator(source, source.options.delimiter))
    records = records_of(lines, best.separator, comments, width=len(best.header.names))
    return SplitTable(best.separator, best.header, records)


def _stated_separator(source: OpenTrace, delimiter: str) -> str:
    separator = _NAMED.get(delimiter, delimiter)
    if not _USABLE.fullmatch(separator):
        stated = quoted(delimiter)
        raise source.error(
            f"the delimiter must be one character, tab or space, not {stated}. It may also be two "
            "or three marks, such as ::, but no quote."
        )
    return separator


def _find_separator(source: OpenTrace, sample: _Sample) -> _Attempt:
    common = separators_in(sample.data)  # those that half of the lines have
    at_spaces = sample.attempt(" ")
    if _is_log_with_spaces(sample, common):
        return at_spaces

    attempts = [sample.attempt(mark) for mark in _marks_to_try(sample, common)]
    if sample.options.header:
        spaces_compete = _may_be_spaces_with_header(attempts, at_spaces, common)
    else:
        spaces_compete = _may_be_spaces_without_header(attempts, at_spaces, common, sample.data)
    if spaces_compete:
        attempts.append(at_spaces)
    merit = max(attempt.merit for attempt in attempts)
    best = [attempt for attempt in attempts if attempt.merit == merit]

    if not merit.has_several_columns:
        # The table has one column. A separator that makes most rows wider than the header has
        # already lost on `fits_rows`: under the header `color`, the rows `a,b` and `c,d` are two
        # colors. Among those that are left, one that the rows do have is the likeliest.
        return next((attempt for attempt in best if attempt.separator in common), best[0])
    if merit.has_colors and len(best) > 1:
        choices = " or ".join(f"--delimiter {attempt.separator!r}" for attempt in best)
        raise source.error(f"the separator is ambiguous. Pass {choices}.")
    # Several are left only if none has the colors. The table is then refused, and the widest
    # header gives the most columns to choose from.
    widest = max(best, key=lambda attempt: attempt.header.width)
    _warn_if_spaces_fit_better(source, widest, at_spaces)
    return widest


def _is_log_with_spaces(sample: _Sample, common: list[str]) -> bool:
    """Tell a server's log whose `#Fields:` line has only spaces. Its cells may hold other marks."""
    field_lists = [uncommented(line)[0] for line in sample.lines if lists_fields(line)]
    return bool(field_lists) and "\t" not in common and not separators_in(field_lists)


def _marks_to_try(sample: _Sample, common: list[str]) -> list[str]:
    """Return the separators, other than the space, that are worth an attempt."""
    if sample.options.header:  # which can show a separator that few of the first lines have
        return [mark for mark in SEPARATORS if mark != "::" or mark in common]
    return common or ["\t"]  # with no separator at all, any mark gives the one column


# Spaces are a last resort, as many colors have them. They compete only if no mark has found the
# colors, and then only if they find the colors themselves or no mark splits the rows either.


def _may_be_spaces_with_header(
    attempts: list[_Attempt], at_spaces: _Attempt, common: list[str]
) -> bool:
    if any(attempt.merit.has_colors for attempt in attempts):
        return False
    return at_spaces.merit.has_colors or _leave_rows_whole(attempts, common)


def _may_be_spaces_without_header(
    attempts: list[_Attempt], at_spaces: _Attempt, common: list[str], lines: list[str]
) -> bool:
    with_spaces = sum(len(line.split()) > 1 for line in lines)
    if with_spaces <= _SHARE_WITH_SPACES * len(lines):
        return False
    # Any whole line is column 1, so a mark has found the colors only if it also splits the rows.
    if any(attempt.merit.has_colors and attempt.merit.has_several_columns for attempt in attempts):
        return False
    return at_spaces.merit.has_colors or _leave_rows_whole(attempts, common)


def _leave_rows_whole(attempts: list[_Attempt], common: list[str]) -> bool:
    """Tell whether every attempt with one of the `common` marks gives a single column."""
    return all(attempt.header.width <= 1 for attempt in attempts if attempt.separator in common)


def _warn_if_spaces_fit_better(source: OpenTrace, chosen: _Attempt, at_spaces: _Attempt) -> None:
    """Warn where no header confirms the separator, and spaces give over twice as many columns."""
    if source.options.header or chosen.separator == "\t":
        return
    if at_spaces.header.fits_rows and at_spaces.header.width > 2 * chosen.header.width:
        source.warn(
            f"the rows are split at {chosen.separator!r}. If spaces separate the columns, "
            "pass --delimiter space."
        )
