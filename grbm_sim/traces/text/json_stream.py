"""Reading JSON as a stream of values: JSON Lines, one long array, or several objects."""

import json
import re
from collections.abc import Iterator
from typing import Any

from grbm_sim.traces.cells.values import JSON
from grbm_sim.traces.open_trace import COMMENT, OpenTrace
from grbm_sim.traces.text.comments import SURE_COMMENT

MAX_VALUE_LENGTH = 2**24
_START = re.compile(
    r'(?:\s*#[ \n].*\n)*\s*(?:\{\s*["}]|\[\s*(?:(?:-?[0-9.]+|null|true|false)\s*[,\]]|["{\[\]]))'
)
_SPACE = re.compile(r"\s*")
_LINE_END = re.compile(r"[ \t]*(?:\n|$)")
_MARGIN = 32  # a number or an escape that the text's end has cut may be this far from it


def looks_like_json(start: str) -> bool:
    """Tell whether a text starts like a JSON array or object."""
    return _START.match(start) is not None


def json_values(
    source: OpenTrace,
    pieces: Iterator[str],
    decoder: json.JSONDecoder = JSON,
    longest: int = MAX_VALUE_LENGTH,
) -> Iterator[tuple[int, Any]]:
    """Yield the records, each with its line: the members of a lone array, or else each value.

    A record may have up to `longest` characters.
    """
    scanner = _Scanner(source, pieces, decoder, longest)
    scanner.skip_comments()
    if scanner.peek() == "[" and not scanner.has_array_a_line():
        yield from _members(source, scanner)
        if scanner.peek():
            cause = "there is more after the JSON array. Give one array, or one value a line."
            raise source.error(cause, scanner.line)
    while scanner.skip_comments():
        line = scanner.line
        try:
            value = scanner.value(ends_line=True)
        except json.JSONDecodeError as error:
            source.bad_row(line, f"this is not a JSON value ({error.msg}).")
            scanner.skip_line()
        else:
            yield line, value


def _members(source: OpenTrace, scanner: "_Scanner") -> Iterator[tuple[int, Any]]:
    scanner.take("[")
    while not scanner.take("]"):
        line = scanner.line
        try:
            value = scanner.value(ends_line=False)
        except json.JSONDecodeError as error:
            cause = f"the JSON array is damaged or cut short ({error.msg})."
            raise source.error(cause, line) from None
        yield line, value
        if not scanner.take(",") and scanner.peek() != "]":
            raise source.error("the JSON array lacks a comma or its end.", scanner.line)


class _Scanner:
    """Reads JSON values one by one, holding little more text than the current value."""

    def __init__(
        self, source: OpenTrace, pieces: Iterator[str], decoder: json.JSONDecoder, longest: int
    ) -> None:
        self._source = source
        self._pieces = pieces
        self._decoder = decoder
        self._longest = longest
        self._text = ""
        self._at = 0  # the position in `_text`, which is in `line`
        self.line = 1

    def _grow(self) -> bool:
        """Double what is ahead, and return False at the end of the file."""
        ahead = self._text[self._at :]
        parts = [ahead]
        wanted = max(len(ahead), 1)
        if wanted > self._longest:
            raise self._source.error(
                f"a JSON value is longer than the limit of {self._longest:,} characters. "
                "Save the items as an array, or one a line.",
                self.line,
            )
        while wanted > 0 and (piece := next(self._pieces, "")):
            parts.append(piece)
            wanted -= len(piece)
        if len(parts) == 1:
            return False
        self._text = "".join(parts)
        self._at = 0
        return True

    def _go_to(self, at: int) -> None:
        self.line += self._text.count("\n", self._at, at)
        self._at = at

    def peek(self) -> str:
        """Pass over space, and return the next character, or nothing at the end."""
        while True:
            space = _SPACE.match(self._text, self._at)
            assert space is not None, "the pattern matches any text"
            self._go_to(space.end())
            if self._at + 1 < len(self._text) or not self._grow():
                return self._text[self._at : self._at + 1]

    def take(self, character: str) -> bool:
        """Pass over `character`, and return False if another comes next."""
        if self.peek() != character:
            return False
        self._at += 1
        return True

    def skip_line(self) -> None:
        while (end := self._text.find("\n", self._at)) < 0 and self._grow():
            pass
        self._go_to(len(self._text) if end < 0 else end)

    def skip_comments(self) -> bool:
        """Go to the next value, and return False if there is none."""
        while (first := self.peek()) == "#" and SURE_COMMENT.match(self._text, self._at):
            self._source.skip(self.line, COMMENT)
            self.skip_line()
        return bool(first)

    def has_array_a_line(self) -> bool:
        while len(self._text) - self._at < 2**17 and self._grow():
            pass
        first, _, rest = self._text[self._at :].partition("\n")
        return first.rstrip().endswith("]") and rest.lstrip().startswith("[")

    def value(self, ends_line: bool) -> Any:
        """Read the next value. Raises `JSONDecodeError`, and then stays where it was."""
        while True:
            try:
                value, end = self._decoder.raw_decode(self._text, self._at)
            except RecursionError:
                raise json.JSONDecodeError("it nests too deep", "", 0) from None
            except json.JSONDecodeError as error:
                cut = error.pos + _MARGIN > len(self._text) or error.msg.startswith("Unterminated")
                if cut and self._grow():
                    continue
                raise
            if end + _MARGIN > len(self._text) and self._grow():
                continue
            next_object = type(value) is dict and self._text.startswith("{", end)
            if ends_line and not next_object and not _LINE_END.match(self._text, end):
                raise json.JSONDecodeError("there is more in its line", "", 0)
            self._go_to(end)
            return value
