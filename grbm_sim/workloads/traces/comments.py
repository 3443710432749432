"""Telling comments from data, in the same way for every text format."""

import re

import attrs

# "# text" and "#Key: text" are always comments, and "#ff0000" and a spreadsheet's "#N/A" never are.
_SURE = r"#+(?: |$)|#[A-Z][\w-]*:(?: |$)|#!/|#close\t"
SHEET_ERRORS = (
    "#N/A",
    "#DIV/0!",
    "#VALUE!",
    "#REF!",
    "#NUM!",
    "#NULL!",
    "#NAME?",
    "#SPILL!",
    "#CALC!",
)
_ERROR = "|".join(error.strip("#!?") for error in SHEET_ERRORS)
_VALUE = rf"#(?:[0-9a-fA-F]{{3}}|[0-9a-fA-F]{{6}}|[0-9a-fA-F]{{8}}|{_ERROR})\b"
_PROSE = rf"(?!{_VALUE})#[^\W\d]+ +\S"
_AT_THE_TOP = re.compile(rf"{_SURE}|(?!{_VALUE})#\D.*[\s,;|]|#[,;|\t]|(?://|%+|;+|--) |%%")
_HASH_CELL = re.compile(r"#(?!close\t)\w+[,;|\t]")
_MARK = re.compile(r"\s*(?:#+|//|%+|;+|--) *(?P<label>(?:fields|columns|format)(?::\s*|\t))?", re.I)
SURE_COMMENT = re.compile(rf"[ \t]*(?:{_SURE})", re.MULTILINE)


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
        top = next(
            (i for i, line in enumerate(lines) if line and not _AT_THE_TOP.match(line)), len(lines)
        )
        body = [line for line in lines[top:] if line and not SURE_COMMENT.match(line)]
        if 2 * sum(line[0] in "#%" for line in body) >= len(body):
            return cls(0, SURE_COMMENT)
        marks = {line[:2] for line in lines[:top] if line and line[0] != "#"}
        if any(_HASH_CELL.match(line) or line[:2] in marks for line in body):
            top = 0
        return cls(top, re.compile(rf"[ \t]*(?:{_SURE}|{_PROSE}|// |% )", re.MULTILINE))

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
    return (line, False) if mark is None else (line[mark.end() :], bool(mark["label"]))


def lists_fields(line: str) -> bool:
    """Tell whether a line names the columns, as `#Fields:` does in a server's log."""
    return line[:7].lower() == "#fields" and uncommented(line)[1]


def is_doubtful(cell: str) -> bool:
    """Tell whether a row that starts with this cell may have been commented out."""
    return cell.startswith("#") and not re.match(_VALUE, cell)
