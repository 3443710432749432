"""The texts that a policy holds, and the hashes that show whether it looks for colors among them.

A look-up compares a color with a key only if their hashes collide. So they are made to.
"""

import enum
import itertools
import re
import types
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import attrs

from grbm_sim.adversary.automata.sealed import Color, Step, UnsuitableError

Hashing = Callable[[int], int]

_MOST_IN_A_KEY = 3


def fields_of(value: object) -> dict[str, Any]:
    """Return an object's attributes, whether they are in slots or not."""
    fields: Any = object.__getstate__(value) or {}
    return {**(fields[0] or {}), **fields[1]} if isinstance(fields, tuple) else fields


@attrs.define
class Names:
    """`groups` has the texts of each key that is made of several, such as ("red", "blue")."""

    texts: set[str] = attrs.Factory(set)
    groups: set[frozenset[str]] = attrs.Factory(set)

    def note_keys(self, keys: Iterable[object]) -> None:
        for key in keys:
            if len(texts := frozenset(_texts_in(key))) > _MOST_IN_A_KEY:
                raise UnsuitableError(
                    f"it has a table with more than {_MOST_IN_A_KEY} texts in one key, which "
                    "may be colors' names"
                )
            if len(texts) > 1:
                self.groups.add(texts)

    def note_constants(self, constants: Iterable[object]) -> None:
        """Any short tuple in a function may be the key of a table that the function builds."""
        for constant in constants:
            if isinstance(constant, tuple):
                self.note_constants(constant)
                if len(set(_texts_in(constant))) <= _MOST_IN_A_KEY:
                    self.note_keys([constant])

    def hashings(self, colors: int) -> Iterator[Hashing]:
        """Yield hashes under which a policy that is blind to names acts the same.

        The first ones reorder its sets. The next make every color collide with one text, or with
        a piece of one. The rest deal each group's texts to so many `colors`, in every way.
        """
        yield from (lambda n: 2**20 - 1 - n, lambda n: 5 * n + 3, lambda n: 3 * n + 6)
        words = {word for text in self.texts for word in re.findall(r"[\w.-]+", text)}
        letters = {text[:1] for text in self.texts}  # as in set("xyz"), of which one is enough
        for text in sorted({*self.texts, *words, *letters, "0", "1", "c0", "c1"} - {""}):
            yield _colliding({}, text)
        for *some, last in sorted(map(sorted, self.groups)):
            # One number more, for a text that stands for no color.
            for numbers in itertools.permutations(range(colors + len(some) - 1), len(some)):
                yield _colliding(dict(zip(numbers, some, strict=True)), last)


def _colliding(texts: dict[int, str], otherwise: str) -> Hashing:
    return lambda number: hash(texts.get(number, otherwise))


def _texts_in(key: object, within: tuple[int, ...] = ()) -> Iterator[str]:
    """Yield the texts on which a key's hash may depend."""
    kind = type(key)
    if issubclass(kind, str):
        yield str.__str__(key)
    elif issubclass(kind, tuple | frozenset):
        for part in key:  # type: ignore[attr-defined]
            yield from _texts_in(part, within)
    elif _is_record(kind) and id(key) not in within:
        yield from _texts_in(tuple(fields_of(key).values()), (*within, id(key)))


def _is_record(kind: type) -> bool:
    """Tell whether a class has a hash of its own making, as a frozen dataclass has."""
    return isinstance(kind.__hash__, types.FunctionType) and not issubclass(
        kind, Color | Step | enum.Enum
    )
