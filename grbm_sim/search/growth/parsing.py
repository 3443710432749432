"""Reading a user's family into terms and loops, so that the search can vary it.

The text must be valid in the sequence notation. Only its shape is looked at here.
"""

import itertools
import re

from grbm_sim.common.errors import InputError
from grbm_sim.search.growth.axis import Axis
from grbm_sim.search.growth.families.family import (
    MOST_POOLS,
    NEW,
    Family,
    Loop,
    Term,
    is_empty_at_0,
    make_family,
)
from grbm_sim.search.growth.length import is_worth_trying
from grbm_sim.workloads.counts import Count, Draw, parse_count


class OtherShapeError(Exception):
    """A family is not of the kind that the search can vary. The message says why."""


def parse_family(text: str, axis: Axis) -> Family:
    """Return the family of a text, without its number of laps. Raises `OtherShapeError`."""
    if '"' in text:
        raise OtherShapeError("it has a color in quotes")
    *prefix, last = _split_words(re.sub(r"\s*\*\s*", "*", text))
    body, counts = _split_counts(last)
    if not body.startswith("(") or not counts or isinstance(counts[0], Draw):
        raise OtherShapeError(f"it does not end in a repeated group, such as (x y)*{axis.letter}")
    reader = _Reader()
    family = make_family(
        tuple(map(reader.read_loop, prefix)), tuple(map(reader.read_loop, _split_words(body[1:-1])))
    )
    try:
        is_empty_at_0(family, axis)
    except InputError:
        raise OtherShapeError(f"one of its counts has no value at {axis.letter} = 0") from None
    if len(reader.pools) > MOST_POOLS or not is_worth_trying(family, axis):
        raise OtherShapeError("its prefix or its cycle is too long")
    return family


class _Reader:
    """Reads the words of a family. `pools` has the number and the size of each pool so far."""

    def __init__(self) -> None:
        self.pools: dict[str, tuple[int, str]] = {}

    def read_loop(self, word: str) -> Loop:
        body, counts = _split_counts(word)
        if counts and isinstance(counts[0], Draw):
            return Loop((self._read_draw(body, counts[0]),), _multiply(counts[1:]))
        if not body.startswith("("):
            return Loop((Term(self._find_pool(body, "1"), of="1", each=_multiply(counts)),))
        inner = [self.read_loop(word) for word in _split_words(body[1:-1])]
        if any(loop.times != "1" for loop in inner):
            raise OtherShapeError("its repeated groups nest too deeply")
        return Loop(tuple(term for loop in inner for term in loop.terms), _multiply(counts))

    def _read_draw(self, body: str, draw: Draw) -> Term:
        if draw.is_new:
            size = NEW
        elif draw.of is None:  # the colors are listed
            size = str(len(_split(body[1:-1], " ,\t\r\n")))
        else:
            size = _respell(draw.of)
        pool = self._find_pool(f"{body}*", size)  # the pool p is not the color p
        return Term(pool, of=size, colors=_respell(draw.count), each=_respell(draw.each))

    def _find_pool(self, name: str, size: str) -> int:
        number, first_size = self.pools.setdefault(name, (len(self.pools), size))
        if size != first_size:
            raise OtherShapeError("one of its pools has two sizes")
        return number


def _split_words(text: str) -> list[str]:
    """Return the words of a text. `x x` becomes `x*2`, which is one term."""
    words = []
    for word, equal in itertools.groupby(_split(text, " ,\t\r\n")):
        times = len(list(equal))
        words.append(word if times == 1 else f"{word}*{times}")
    if not words:
        raise OtherShapeError("it has an empty group")
    return words


def _split_counts(word: str) -> tuple[str, list[Count | Draw]]:
    body, *counts = _split(word, "*")
    if body.find("(") > 0 or body.startswith("(") != body.endswith(")") or ")(" in word:
        raise OtherShapeError("it has no space between two of its parts")
    try:
        return body, [parse_count(count) for count in counts]
    except InputError:
        raise OtherShapeError("it has no space between two of its parts") from None


def _split(text: str, separators: str) -> list[str]:
    """Split a text at the separators that are outside all brackets."""
    parts = [""]
    depth = 0
    for character in text:
        if character == "(":
            depth += 1
        elif character == ")":
            depth -= 1
        if character in separators and not depth:
            parts.append("")
        else:
            parts[-1] += character
    return [part for part in parts if part]


def _multiply(counts: list[Count | Draw]) -> str:
    """Return one count for several in a row. Only the first after a pool can be a `Draw`."""
    factors = [_respell(count) for count in counts if isinstance(count, Count)]
    if len(factors) == 1:
        return factors[0]
    return "*".join(f"floor({factor})" for factor in factors) or "1"


def _respell(count: Count) -> str:
    """Return a count as the search would write it."""
    return count.text.replace(" * ", "*").replace(" / ", "/")
