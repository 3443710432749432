"""Parsing the sequence notation into terms. docs/reference/notation.md describes the notation.

A sequence is terms, with spaces or commas between them. A term is a color or a (sequence), and then
any number of `*` with a count. The first `*` may instead have `next(...)` or `new(...)`, which turn
the color or the list of colors before it into a pool.
"""

import re

import attrs

from grbm_sim.common.errors import InputError, quoted
from grbm_sim.common.expressions import ExpressionError
from grbm_sim.common.limits import MAX_NESTING, MAX_TEXT_LENGTH
from grbm_sim.model.problem import as_color
from grbm_sim.workloads.counts import Count, Draw, parse_count

# A pool is a name, whose colors are that name and a number, or else a list of colors.
Pool = str | tuple[str, ...]

WORD = r'[^\s,()*"]+'  # a color that needs no quotes
_ENDS_HERE = r"(?![^\s,()*])"
TOKEN = re.compile(
    rf"""
      (?P<gap> [\s,]+ )
    | (?P<word> {WORD} )
    | " (?P<quoted> (?:[^"]|"")*+ ) "
    | (?P<open> \( )
    | (?P<close> \) )
    | \* \s* (?P<count> [0-9]{{1,18}}{_ENDS_HERE} | [bk]{_ENDS_HERE} | [a-z]*\( )
    """,
    re.VERBOSE,
)
# Arithmetic after a count, which would pass for more colors.
_STRAY_ARITHMETIC = re.compile(
    rf"""
      [-+/%]                                                    # a*sqrt(b)/2
    | \s+ (?:[-+/%^]|//) (?:[0-9]*|[bk]) {_ENDS_HERE}           # a*b - 1, or a*b -1
    | \s+ (?:[-+/%^]|//) (?:sqrt|log|min|max|floor) \(          # a*b /sqrt(k)
    """,
    re.VERBOSE,
)


@attrs.frozen
class FromPool:
    pool: Pool
    draw: Draw


@attrs.define
class ParsedTerm:
    """A color, some colors of a pool, or a group of terms. Each of `times` repeats it."""

    body: "str | FromPool | list[ParsedTerm]"
    times: tuple[Count, ...] = ()
    is_computed: bool = False  # whether anything but digits has followed a * of it


@attrs.frozen
class Parsed:
    terms: list[ParsedTerm]
    pools_of_new: set[Pool]


def parse(text: str) -> Parsed:
    """Parse a sequence. Raises `InputError`, which names the character."""
    parser = _Parser(text)
    try:
        return parser.parse()
    except ExpressionError as error:
        place = f"in the sequence {quoted(text)}, at character {parser.at + 1}"
        raise InputError(f"{place}: {error}.") from None


class _Parser:
    """Reads a sequence token by token. When it raises `ExpressionError`, `at` is at the fault."""

    def __init__(self, text: str) -> None:
        self._text = text
        self.at = 0
        self._terms: list[ParsedTerm] = []  # of the innermost group that is open
        # For each open group, the position of its bracket and the terms of the group around it.
        self._open_groups: list[tuple[int, list[ParsedTerm]]] = []
        self._is_new: dict[Pool, bool] = {}  # whether a pool is used with new, or with next

    def parse(self) -> Parsed:
        while self.at < len(self._text):
            self.at = self._read_token()
        if self._open_groups:
            self.at, _ = self._open_groups[-1]
            raise ExpressionError("this ( is not closed")
        return Parsed(self._terms, {pool for pool, is_new in self._is_new.items() if is_new})

    def _read_token(self) -> int:
        """Read the token at `at`, and return where it ends."""
        token = TOKEN.match(self._text, self.at)
        if token is None:  # which happens only at a * or a quote
            if self._text[self.at] == "*":
                raise ExpressionError("* needs a count, as in a*3, a*b or a*(b + 1)")
            raise ExpressionError("the quote is not closed")
        match token.lastgroup:
            case "word":
                self._terms.append(ParsedTerm(as_color(token["word"])))
            case "quoted":
                self._terms.append(ParsedTerm(as_color(token["quoted"].replace('""', '"'))))
            case "open":
                self._open_group()
            case "close":
                self._close_group()
            case "count":
                return self._read_count(token)
        return token.end()

    def _open_group(self) -> None:
        if len(self._open_groups) >= MAX_NESTING:
            raise ExpressionError(f"brackets nest deeper than the limit of {MAX_NESTING}")
        self._open_groups.append((self.at, self._terms))
        self._terms = []

    def _close_group(self) -> None:
        if not self._open_groups:
            raise ExpressionError("this ) closes nothing")
        group = ParsedTerm(self._terms)
        _, self._terms = self._open_groups.pop()
        self._terms.append(group)

    def _read_count(self, token: re.Match[str]) -> int:
        """Apply what follows a `*` to the latest term, and return where it ends."""
        end = token.end()
        if token["count"].endswith("("):  # the token stops at the bracket
            end = _after_brackets(self._text, end)
        if not self._terms:
            raise ExpressionError("* has nothing before it to repeat")
        term = self._terms[-1]
        if not token["count"].isdigit():
            term.is_computed = True
        # After plain numbers a sign is a color, since `spell` may write a*3 - b.
        if term.is_computed and _STRAY_ARITHMETIC.match(self._text, end):
            raise ExpressionError(
                "put the whole count in brackets, as in a*(sqrt(b)/2 - 1). If what follows the "
                "count is a color, put that in quotes"
            )

        count = parse_count(self._text[token.start("count") : end])
        if isinstance(count, Count):
            term.times += (count,)
        else:
            self._turn_into_pool(term, count)
        return end

    def _turn_into_pool(self, term: ParsedTerm, draw: Draw) -> None:
        pool: Pool
        if isinstance(term.body, list) and term.body and not term.times:
            pool = _listed_pool(term.body, draw)
        else:
            pool = _named_pool(term, draw)
        if self._is_new.setdefault(pool, draw.is_new) != draw.is_new:
            raise ExpressionError("new and next need a pool each. Rename one")
        term.body = FromPool(pool, draw)


def _after_brackets(text: str, start: int) -> int:
    """Return the position after the ) that closes the ( before `start`."""
    depth = 1
    for end, character in enumerate(text[start : start + MAX_TEXT_LENGTH], start + 1):
        if character == "(":
            depth += 1
        elif character == ")":
            depth -= 1
        if depth == 0:
            return end
    raise ExpressionError("the ( of this count is not closed")


def _listed_pool(members: list[ParsedTerm], draw: Draw) -> tuple[str, ...]:
    colors = tuple(map(_bare_color, members))
    if draw.is_new or draw.of:
        raise ExpressionError("a list of colors takes next, with no of=, as in (x y)*next(3)")
    return colors


def _named_pool(term: ParsedTerm, draw: Draw) -> str:
    name = _bare_color(term)
    if name[-1].isdigit():
        raise ExpressionError("a pool's colors are numbered, so its name cannot end in a digit")
    if not (draw.is_new or draw.of):
        raise ExpressionError("next needs the size of its pool, as in c*next(3, of=b)")
    return name


def _bare_color(term: ParsedTerm) -> str:
    """Return the color of a term that is to be a pool's name, or one of its colors."""
    if not isinstance(term.body, str) or term.times:
        raise ExpressionError("a pool is a name, as in c*new(3), or a list, as in (x y)*next(3)")
    return term.body
