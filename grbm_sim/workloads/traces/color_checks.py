"""Checking a trace's colors: invalid ones are refused, and likely mistakes get a warning."""

import itertools
import re
import unicodedata
from collections.abc import Iterable, Iterator

from grbm_sim.model.errors import InputError
from grbm_sim.model.limits import MAX_COLOR_LENGTH
from grbm_sim.model.problem import as_color
from grbm_sim.workloads.traces.comments import SHEET_ERRORS
from grbm_sim.workloads.traces.reading import Reading, Row

_MOST_SEEN = 1_000_000  # colors; past this they are forgotten, to bound the memory
_POINT_ZERO = re.compile(r"[0-9]+\.0+")
_MISSING = frozenset(
    {"NA", "N/A", "n/a", "<NA>", "NaN", "nan", "NULL", "null", "None", "\\N", *SHEET_ERRORS}
)


def with_checked_colors(rows: Iterable[Row]) -> Iterator[Row]:
    """Pass on the rows whose colors are valid. Each color is looked at once."""
    seen: set[str] = set()
    spellings: dict[str, str] | None = {}  # None once lookalikes have been reported
    whole = pointed = ""  # the first colors such as 7, and such as 7.0
    for row in rows:
        source, line, colors, _, _ = row
        if seen.issuperset(colors):
            yield row
            continue
        joined = "".join(colors)
        too_long = len(joined) > MAX_COLOR_LENGTH and max(map(len, colors)) > MAX_COLOR_LENGTH
        if too_long or not joined.isascii():
            try:
                for color in set(colors) - seen:
                    as_color(color)
            except InputError as error:
                source.bad_row(line, str(error))
                continue
        if joined.isdigit():
            whole = whole or colors[0]
        else:
            if len(seen) > _MOST_SEEN:
                seen, spellings = set(), spellings and {}
            fresh = list(dict.fromkeys(itertools.filterfalse(seen.__contains__, colors)))
            seen.update(fresh)
            for mark in sorted(_MISSING.intersection(fresh)):
                source.warn(f"{mark!r} counts as a color. If it means none, empty those cells.")
            if spellings is not None and _has_lookalikes(source, fresh, seen, spellings):
                spellings = None
            if " # " in joined:
                source.warn_once(line, "what follows a # within a line is part of the color")
            if "." in joined:
                pointed = pointed or next(filter(_POINT_ZERO.fullmatch, fresh), "")
                whole = whole or next(filter(str.isdigit, fresh), "")
        if whole and pointed and spellings is not None:
            source.warn(
                f"whole numbers are spelled both as {whole} and as {pointed}, which never match."
            )
            spellings = None
        yield row


def simplest_form(color: str) -> str:
    """Return what is left of a color without its case, its Unicode form and any final dots."""
    if not color.isascii():
        color = unicodedata.normalize("NFKC", color)
    return color.casefold().rstrip(".")


def _has_lookalikes(
    source: Reading, fresh: list[str], seen: set[str], spellings: dict[str, str]
) -> bool:
    """Warn and return True if two colors differ only in case, Unicode form or a final dot.

    `spellings` maps the simplest form of a color to the way that it was first spelled.
    """
    joined = "".join(fresh)
    are_simple = joined.isascii() and joined == joined.lower() and "." not in joined
    if are_simple and spellings.keys().isdisjoint(fresh):
        return False
    for color in fresh:
        simple = simplest_form(color)
        if simple == color:
            lookalike = spellings.get(color, color)
        else:
            lookalike = simple if simple in seen else spellings.setdefault(simple, color)
        if lookalike != color:
            first, second = sorted((lookalike, color))
            source.warn(f"{first!a} and {second!a} look alike, but count as two colors.")
            return True
    return False
