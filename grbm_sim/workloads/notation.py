"""The short notation for sequences, such as `(a b c)*100 d*64` or `c*new(b - 1) (x x y y)*(b*b)`.

A sequence whose counts use b or k is a *family*: it has other items at each size of the model.
"""

import itertools
import re
from collections.abc import Iterable, Iterator

import attrs

from grbm_sim.model.problem import Model
from grbm_sim.workloads.counts import LARGEST
from grbm_sim.workloads.notation_parser import TOKEN, WORD, FromPool, ParsedTerm, Pool, parse
from grbm_sim.workloads.workload import Workload

Drawn = dict[Pool, int]  # how many colors have been taken from each pool

_LABEL_LENGTH = 60


@attrs.frozen
class _SizedDraw:
    """`count` colors of a pool of `size`, with `each` items of each."""

    pool: Pool
    size: int
    count: int
    each: int


# Terms whose counts have been worked out: for each its body, and how often that is repeated.
_Sized = list[tuple["str | _SizedDraw | _Sized", int]]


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
    terms = parse(text).terms
    return Workload(
        _label_of(text),
        lambda context: _expand(_size_terms(terms, context.view.model), {}),
        recipe=text,
        known_length=lambda model: _count_items(_size_terms(terms, model)),
    )


def _label_of(text: str) -> str:
    label = " ".join(text[:100].split())
    if len(label) > _LABEL_LENGTH:
        return label[: _LABEL_LENGTH - 3] + "..."
    return label


def expand(text: str, model: Model, drawn: Drawn | None = None) -> Iterator[str]:
    """Yield the colors of a sequence at a model's k and b. Its pools go on from `drawn`."""
    if drawn is None:
        drawn = {}
    return _expand(_size_terms(parse(text).terms, model), drawn)


def is_plain(text: str) -> bool:
    """Tell whether all counts of a sequence are written as numbers, with no size and no pool."""
    return all(token["count"].isdigit() for token in TOKEN.finditer(text) if token["count"])


def pools_of_new(text: str) -> set[Pool]:
    """Return the pools from which a sequence takes colors with `new`."""
    return parse(text).pools_of_new


def spell(colors: Iterable[str]) -> str:
    """Return the notation for `colors`, with runs of one color shortened."""
    words = []
    for color, run in itertools.groupby(colors):
        word = color
        if not re.fullmatch(WORD, color):
            word = '"' + color.replace('"', '""') + '"'
        times = sum(1 for _ in run)
        if times > 1:
            word += f"*{times}"
        words.append(word)
    return " ".join(words)


def _size_terms(terms: list[ParsedTerm], model: Model) -> _Sized:
    """Work out all counts, and drop the terms that yield nothing: a huge count would spin there."""
    sized: _Sized = []
    for term in terms:
        times = 1
        for count in term.times:
            times = min(times * count.at(model), LARGEST)
        body: str | _SizedDraw | _Sized | None
        if isinstance(term.body, str):
            body = term.body
        elif isinstance(term.body, FromPool):
            body = _size_draw(term.body, model)
        else:
            body = _size_terms(term.body, model)
        if body and times:
            sized.append((body, times))
    return sized


def _size_draw(from_pool: FromPool, model: Model) -> _SizedDraw | None:
    """Work out the counts of a draw, and return None if it has no items."""
    draw = from_pool.draw
    if draw.is_new:
        size = LARGEST
    elif draw.of is not None:
        size = max(1, draw.of.at(model))
    else:
        size = len(from_pool.pool)
    sized = _SizedDraw(from_pool.pool, size, count=draw.count.at(model), each=draw.each.at(model))
    return sized if sized.count and sized.each else None


def _count_items(terms: _Sized) -> int:
    items = 0
    for body, times in terms:
        if isinstance(body, str):
            items += times
        elif isinstance(body, _SizedDraw):
            items += times * body.count * body.each
        else:
            items += times * _count_items(body)
    return items


def _expand(terms: _Sized, drawn: Drawn) -> Iterator[str]:
    for body, times in terms:
        if isinstance(body, str):
            yield from itertools.repeat(body, times)
        elif isinstance(body, _SizedDraw):
            yield from _expand_draw(body, times, drawn)
        else:
            for _ in range(times):
                yield from _expand(body, drawn)


def _expand_draw(draw: _SizedDraw, times: int, drawn: Drawn) -> Iterator[str]:
    pool = draw.pool
    for _ in range(min(times * draw.count, LARGEST)):
        taken = drawn.get(pool, 0)
        drawn[pool] = taken + 1
        number = taken % draw.size
        color = f"{pool}{number}" if isinstance(pool, str) else pool[number]
        if draw.each == 1:  # a shortcut, for speed
            yield color
        else:
            yield from itertools.repeat(color, draw.each)
