"""The marks that may stand between a table's cells, and which of them a text has."""

import re

SEPARATORS = ("\t", ";", ",", "|", "::")

_QUOTED_FIELD = re.compile(r'(?<![^ ])"(?:[^"\\]|\\.)*+"(?![^ ])')
_NUMBERS_BETWEEN_COLONS = re.compile(r"\d+::\d+::")


def separators_in(lines: list[str]) -> list[str]:
    """Return the separators that half of the lines have, other than within "a quoted field"."""
    if not lines:
        return []
    bare = [_QUOTED_FIELD.sub("", line) if '"' in line else line for line in lines]
    common = [mark for mark in SEPARATORS if 2 * sum(mark in line for line in bare) >= len(bare)]
    # Names and addresses have "::" too, as in std::map. It separates only numbers, as in 1::20::3.
    if "::" in common and not _NUMBERS_BETWEEN_COLONS.match(bare[-1]):
        common.remove("::")
    return common
