"""Telling comments from data, in the same way for every text format."""

import itertools
import re

import attrs

from grbm_sim.traces.cells.values import SHEET_ERRORS

# These are always comments: "# text", "#Key: text", a script's first line, and a Zeek log's last.
_SURE = r"#+(?: |$)|#[A-Z][\w-]*:(?: |$)|#!/|#close\t"
SURE_COMMENT = re.compile(rf"[ \t]*(?:{_SURE})", re.MULTILINE)

# These never are: a color such as #ff0000, and a spreadsheet's error such as #N/A.
_ERROR = "|".join(error.strip("#!?") for error in SHEET_ERRORS)
_VALUE = rf"#(?:[0-9a-fA-F]{{3}}|[0-9a-fA-F]{{6}}|[0-9a-fA-F]{{8}}|{_ERROR})\b"

# These are comments unless much of the data starts with # or %: "#some words", "// x" and "% x".
_PROSE = rf"(?!{_VALUE})#[^\W\d]+ +\S"
_LIKELY_COMMENT = re.compile(rf"[ \t]*(?:{_SURE}|{_PROSE}|// |% )", re.MULTILINE)
# Above the data, more forms are: "#a,b" as a header, and the marks of other languages.
_AT_THE_TOP = re.compile(rf"{_SURE}|(?!{_VALUE})#\D.*[\s,;|]|#[,;|\t]|(?://|%+|;+|--) |%%")

_HASH_CELL = re.compile(r"#(?!close\t)\w+[,;|\t]")  # a row whose first cell starts with #
_MARK = re.compile(r"\s*(?:#+|//|%+|;+|--) *(?P<label>(?:fields|columns|format)(?::\s*|\t))?", re.I)


@attrs.frozen
class Comments:
    """A file's comments: its first `leading` lines, and those that fit the `pattern`."""

    leading: int
    pattern: re.Pattern[str]

    @classmethod
    def of(cls, sample: list[str]) -> "Comments":
        """Work out from a file's first lines what its comments look like.

        A mark such as `#` or `%` starts a comment only if the data does not start with it.
        """
        lines = [line.strip() for line in sample]
        top = list(itertools.takewhile(lambda line: not line or _AT_THE_TOP.match(line), lines))
        body = [line for line in lines[len(top) :] if line and not SURE_COMMENT.match(line)]
        if 2 * sum(line[0] in "#%" for line in body) >= len(body):
            return cls(leading=0, pattern=SURE_COMMENT)
        # The top is data after all if later rows start as it does.
        other_marks = {line[:2] for line in top if line and line[0] != "#"}
        if any(_HASH_CELL.match(line) or line[:2] in other_marks for line in body):
            return cls(leading=0, pattern=_LIKELY_COMMENT)
        return cls(leading=len(top), pattern=_LIKELY_COMMENT)

    def has(self, number: int, line: str) -> bool:
        """Tell whether `line`, which has this `number` in the file, is a comment."""
        return number <= self.leading or self.pattern.match(line) is not None

    def data_in(self, sample: list[str]) -> list[str]:
        """Return the lines that are neither blank nor comments, without surrounding space."""
        kept = (line.strip() for i, line in enumerate(sample, 1) if not self.has(i, line))
        return [line for line in kept if line]


def uncommented(line: str) -> tuple[str, bool]:
    """Return a comment's text, and whether it says that it lists columns, as `#Fields:` does."""
    mark = _MARK.match(line)
    if mark is None:
        return line, False
    return line[mark.end() :], bool(mark["label"])


def lists_fields(line: str) -> bool:
    """Tell whether a line names the columns, as `#Fields:` does in a server's log."""
    return line[:7].lower() == "#fields" and uncommented(line)[1]


def is_doubtful(cell: str) -> bool:
    """Tell whether a row that starts with this cell may have been commented out."""
    return cell.startswith("#") and not re.match(_VALUE, cell)
