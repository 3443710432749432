"""The short notation for sequences, such as `(a b c)*100 d*64` or `c*new(b - 1) (x x y y)*(b*b)`.

A sequence whose counts use b or k is a *family*: it has other items at each size of the model.
"""

import itertools
import re
from collections.abc import Iterable, Iterator

import attrs

from grbm_sim.model.errors import InputError, quoted
from grbm_sim.model.expressions import ExpressionError
from grbm_sim.model.limits import MAX_NESTING, MAX_TEXT_LENGTH
from grbm_sim.model.problem import Model, as_color
from grbm_sim.workloads.counts import LARGEST, Count, Draw, parse_count
from grbm_sim.workloads.workload import Workload

# A pool is a name, whose colors are that name and a number, or else a list of colors.
Pool = str | tuple[str, ...]
Drawn = dict[Pool, int]  # how many colors have been taken from each pool

_WORD = r'[^\s,()*"]+'
_TOKEN = re.compile(
    rf'(?P<gap>[\s,]+)|(?P<word>{_WORD})|"(?P<text>(?:[^"]|"")*+)"|(?P<open>\()|(?P<close>\))'
    r"|\*\s*(?P<count>[0-9]{1,18}(?![^\s,()*])|[bk](?![^\s,()*])|(?P<call>[a-z]*\())"
)
# Arithmetic after a count, as in a*sqrt(b)/2 or a*b - 1, which would pass for more colors.
_STRAY_ARITHMETIC = re.compile(
    r"[-+/%]|\s+(?:[-+/%^]|//)(?:(?:[0-9]*|[bk])(?![^\s,()*])|(?:sqrt|log|min|max|floor)\()"
)


@attrs.define
class _Term:
    """A color or a group, or with `draw` some colors of a pool. Each of `times` repeats it."""

    body: "Pool | list[_Term]"
    draw: Draw | None = None
    times: tuple[Count, ...] = ()
    is_computed: bool = False  # whether any of its counts is more than digits


@attrs.frozen
class _Taking:
    """A `Draw` whose counts have been worked out."""

    pool: Pool
    size: int
    count: int
    each: int


_Sized = list[tuple["str | _Taking | _Sized", int]]


def sequence(text: str) -> Workload:
    """Make a source from colors that are written out in the sequence notation.

    `*n` repeats a color or a group in brackets, and "quotes" allow any text as a color. A count
    may use the run's b and k, as in `a*(b + 1)` or `a*sqrt(b)`. `c*next(n, of=m)` gives the next n
    of the m colors c0, c1 and so on, and `c*new(n)` gives n colors that it has not given before.

    Args:
        text: The sequence.

    Returns:
        A source for `run` and the other functions.

    Raises:
        InputError: The text is not in the notation. The message names the character.

    Example:
        >>> list(grbm_sim.sequence("c*new(b - 1) (x y)*2").colors(buffer=3))
        ['c0', 'c1', 'x', 'y', 'x', 'y']
    """
    label = " ".join(text[:100].split())
    label = label if len(label) <= 60 else label[:57] + "..."
    terms = _parse(text, {})
    return Workload(
        label,
        lambda context: _expand(_sized(terms, context.view.model), {}),
        recipe=text,
        known_length=lambda model: _length(_sized(terms, model)),
    )


def expand(text: str, model: Model, drawn: Drawn | None = None) -> Iterator[str]:
    """Yield the colors of a sequence at a model's k and b. Its pools go on from `drawn`."""
    return _expand(_sized(_parse(text, {}), model), {} if drawn is None else drawn)


def is_plain(text: str) -> bool:
    """Tell whether all counts of a sequence are written as numbers, with no size and no pool."""
    return all((token["count"] or "0").isdigit() for token in _TOKEN.finditer(text))


def pools_of_new(text: str) -> set[Pool]:
    """Return the pools from which a sequence takes colors with `new`."""
    is_new: dict[Pool, bool] = {}
    _parse(text, is_new)
    return {pool for pool in is_new if is_new[pool]}


def _parse(text: str, is_new: dict[Pool, bool]) -> list[_Term]:
    """Return the terms of a sequence, and note in `is_new` how each of its pools is used."""
    groups: list[list[_Term]] = [[]]
    opened, at = [], 0
    try:
        while at < len(text):
            token, terms = _TOKEN.match(text, at), groups[-1]
            if token is None and text[at] == "*":
                raise ExpressionError("* needs a count, as in a*3, a*b or a*(b + 1)")
            if token is None:
                raise ExpressionError("the quote is not closed")
            end = _after_brackets(text, token.end()) if token["call"] else token.end()
            if token["open"]:
                if len(groups) > MAX_NESTING:
                    raise ExpressionError(f"brackets nest deeper than the limit of {MAX_NESTING}")
                groups.append([])
                opened.append(at)
            elif token["close"]:
                if not opened:
                    raise ExpressionError("this ) closes nothing")
                opened.pop()
                groups.pop()
                groups[-1].append(_Term(terms))
            elif token["count"]:
                if not terms:
                    raise ExpressionError("* has nothing before it to repeat")
                terms[-1].is_computed |= not token["count"].isdigit()
                if terms[-1].is_computed and _STRAY_ARITHMETIC.match(text, end):
                    raise ExpressionError(
                        "put the whole count in brackets, as in a*(sqrt(b)/2 - 1). If what follows "
                        "the count is a color, put that in quotes"
                    )
                count = parse_count(text[token.start("count") : end])
                if isinstance(count, Count):
                    terms[-1].times += (count,)
                else:
                    pool = _pool(terms[-1], count)
                    if is_new.setdefault(pool, count.is_new) != count.is_new:
                        raise ExpressionError("new and next need a pool each. Rename one")
                    terms[-1] = _Term(pool, count, is_computed=True)
            elif not token["gap"]:
                terms.append(_Term(as_color(token["word"] or token["text"].replace('""', '"'))))
            at = end
        if opened:
            at = opened[-1]
            raise ExpressionError("this ( is not closed")
    except ExpressionError as error:
        place = f"in the sequence {quoted(text)}, at character {at + 1}"
        raise InputError(f"{place}: {error}.") from None
    return groups[0]


def _after_brackets(text: str, start: int) -> int:
    """Return the position after the ) that closes the ( before `start`."""
    depth = 1
    for end, character in enumerate(text[start : start + MAX_TEXT_LENGTH], start + 1):
        depth += (character == "(") - (character == ")")
        if not depth:
            return end
    raise ExpressionError("the ( of this count is not closed")


def _pool(term: _Term, draw: Draw) -> Pool:
    """Return the pool that `term` stands for, before `*next` or `*new`."""
    members = term.body if isinstance(term.body, list) else [term]
    colors = [m.body for m in members if isinstance(m.body, str) and not (m.draw or m.times)]
    if not colors or len(colors) < len(members) or term.times:
        raise ExpressionError("a pool is a name, as in c*new(3), or a list, as in (x y)*next(3)")
    if isinstance(term.body, list):
        if draw.is_new or draw.of:
            raise ExpressionError("a list of colors takes next, with no of=, as in (x y)*next(3)")
        return tuple(colors)
    if colors[0][-1].isdigit():
        raise ExpressionError("a pool's colors are numbered, so its name cannot end in a digit")
    if not (draw.is_new or draw.of):
        raise ExpressionError("next needs the size of its pool, as in c*next(3, of=b)")
    return colors[0]


def _sized(terms: list[_Term], model: Model) -> _Sized:
    """Work out all counts, and drop the terms that yield nothing: a huge count would spin there."""
    sized: _Sized = []
    for term in terms:
        body, draw, times = term.body, term.draw, 1
        for count in term.times:
            times = min(times * count.at(model), LARGEST)
        part: str | _Taking | _Sized
        if isinstance(body, list):
            part = _sized(body, model)
        elif draw is None:
            part = str(body)
        else:
            size = LARGEST if draw.is_new else max(1, draw.of.at(model)) if draw.of else len(body)
            part = _Taking(body, size, draw.count.at(model), draw.each.at(model))
            times *= bool(part.count and part.each)
        if part and times:
            sized.append((part, times))
    return sized


def _length(terms: _Sized) -> int:
    length = 0
    for term, times in terms:
        if isinstance(term, str):
            length += times
        elif isinstance(term, _Taking):
            length += times * term.count * term.each
        else:
            length += times * _length(term)
    return length


def _expand(terms: _Sized, drawn: Drawn) -> Iterator[str]:
    for term, times in terms:
        if isinstance(term, str):
            yield from itertools.repeat(term, times)
        elif isinstance(term, _Taking):
            pool, size, each = term.pool, term.size, term.each
            for _ in range(min(times * term.count, LARGEST)):
                number = drawn.get(pool, 0)
                drawn[pool] = number + 1
                color = f"{pool}{number % size}" if isinstance(pool, str) else pool[number % size]
                yield from itertools.repeat(color, each)
        else:
            for _ in range(times):
                yield from _expand(term, drawn)


def spell(colors: Iterable[str]) -> str:
    """Return the notation for `colors`, with runs of one color shortened."""
    words = []
    for color, run in itertools.groupby(colors):
        word = color if re.fullmatch(_WORD, color) else '"' + color.replace('"', '""') + '"'
        times = sum(1 for _ in run)
        words.append(word if times == 1 else f"{word}*{times}")
    return " ".join(words)
