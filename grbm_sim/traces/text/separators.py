"""The marks that may stand between a table's cells, and which of them a text has."""

import re

SEPARATORS = ("\t", ";", ",", "|", "::")

# Only quotes with a space or a line's end on each side, as in a server's log: the separator is not
# known yet. So the comma in `1 "a,b"` does not count, but that in `1;"a,b"` does.
_QUOTED_FIELD = re.compile(r'(?<![^ ])"(?:[^"\\]|\\.)*+"(?![^ ])')
_NUMBERS_BETWEEN_COLONS = re.compile(r"\d+::\d+::")


def separators_in(lines: list[str]) -> list[str]:
    """Return the separators that half of the lines have, other than in quotes between spaces."""
    if not lines:
        return []
    bare = [_QUOTED_FIELD.sub("", line) if '"' in line else line for line in lines]
    common = [mark for mark in SEPARATORS if 2 * sum(mark in line for line in bare) >= len(bare)]
    # Names and addresses have "::" too, as in std::map. It separates only numbers, as in 1::20::3,
    # and takes three columns to be noticed.
    # The last line is tested, since the first ones may be titles or a header, which have words.
    if "::" in common and not _NUMBERS_BETWEEN_COLONS.match(bare[-1]):
        common.remove("::")
    return common
