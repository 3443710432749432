"""Checking a trace's colors: invalid ones are refused, and likely mistakes get a warning."""

import itertools
import re
import unicodedata
from collections.abc import Iterable, Iterator

from grbm_sim.common.errors import InputError
from grbm_sim.common.limits import MAX_COLOR_LENGTH
from grbm_sim.model.problem import as_color
from grbm_sim.traces.cells.values import SHEET_ERRORS
from grbm_sim.traces.open_trace import OpenTrace, Row

_MOST_SEEN = 1_000_000  # colors; past this they are forgotten, to bound the memory
_POINT_ZERO = re.compile(r"[0-9]+\.0+")
_MISSING = frozenset(
    {"NA", "N/A", "n/a", "<NA>", "NaN", "nan", "NULL", "null", "None", "\\N", *SHEET_ERRORS}
)


def with_checked_colors(rows: Iterable[Row]) -> Iterator[Row]:
    """Pass on the rows whose colors are valid. Each color is looked at once."""
    check = _ColorCheck()
    seen = check.seen
    for row in rows:
        source, line, colors, _, _ = row
        if seen.issuperset(colors) or check.admit(source, line, colors):
            yield row


class _ColorCheck:
    """Checks rows that have a new color. A row may have thousands, which are tested joined."""

    def __init__(self) -> None:
        self.seen: set[str] = set()  # less rows of only digits, which are quicker to check again
        self._spellings: dict[str, str] = {}  # by a color's simplest form, its first spelling
        self._has_warned_of_lookalikes = False
        self._first_whole = ""  # such as 7
        self._first_pointed = ""  # such as 7.0

    def admit(self, source: OpenTrace, line: int, colors: list[str]) -> bool:
        """Warn of doubtful colors. Refuse the row, or return False, if one is invalid."""
        joined = "".join(colors)
        is_too_long = len(joined) > MAX_COLOR_LENGTH and max(map(len, colors)) > MAX_COLOR_LENGTH
        if is_too_long or not joined.isascii():
            try:
                for color in set(colors) - self.seen:
                    as_color(color)
            except InputError as error:
                source.bad_row(line, str(error))
                return False
        if joined.isdigit():
            self._first_whole = self._first_whole or colors[0]
        else:
            self._warn_of_texts(source, line, colors, joined)
        if self._first_whole and self._first_pointed and not self._has_warned_of_lookalikes:
            self._has_warned_of_lookalikes = True
            source.warn(
                f"whole numbers are spelled both as {self._first_whole} and as "
                f"{self._first_pointed}, which never match."
            )
        return True

    def _warn_of_texts(self, source: OpenTrace, line: int, colors: list[str], joined: str) -> None:
        if len(self.seen) > _MOST_SEEN:
            self.seen.clear()
            self._spellings.clear()
        fresh = list(dict.fromkeys(itertools.filterfalse(self.seen.__contains__, colors)))
        self.seen.update(fresh)
        for mark in sorted(_MISSING.intersection(fresh)):
            source.warn(f"{mark!r} counts as a color. If it means none, empty those cells.")
        if not self._has_warned_of_lookalikes and (pair := self._find_lookalikes(fresh)):
            self._has_warned_of_lookalikes = True
            first, second = sorted(pair)
            source.warn(f"{first!a} and {second!a} look alike, but count as two colors.")
        if " # " in joined:
            source.warn_once(line, "what follows a # within a line is part of the color")
        if "." in joined:
            pointed = next(filter(_POINT_ZERO.fullmatch, fresh), "")
            self._first_pointed = self._first_pointed or pointed
            self._first_whole = self._first_whole or next(filter(str.isdigit, fresh), "")

    def _find_lookalikes(self, fresh: list[str]) -> tuple[str, str] | None:
        """Return one of the `fresh` colors and another with the same simplest form, if any.

        A color that is its own simplest form is only in `seen`. All others are in `_spellings` too.
        """
        joined = "".join(fresh)
        are_simplest = joined.isascii() and joined == joined.lower() and "." not in joined
        if are_simplest and self._spellings.keys().isdisjoint(fresh):
            return None
        for color in fresh:
            simplest = simplest_form(color)
            if simplest == color:
                other = self._spellings.get(color, color)
            elif simplest in self.seen:
                other = simplest
            else:
                other = self._spellings.setdefault(simplest, color)
            if other != color:
                return color, other
        return None


def simplest_form(color: str) -> str:
    """Return what is left of a color without its case, its Unicode form and any final dots."""
    if not color.isascii():
        color = unicodedata.normalize("NFKC", color)
    return color.casefold().rstrip(".")
