"""An input as an array of numbers. The colors are numbered from 0 as they first arrive."""

import itertools
from array import array
from collections.abc import Iterable

import attrs
import numpy as np

from grbm_sim.common.countdown import off_the_clock
from grbm_sim.common.errors import InputError
from grbm_sim.offline.bracket import Ints

_CHUNK = 2**14
_MOST_IN_A_DICT = 1_000_000  # colors; each takes over 100 bytes there


@attrs.frozen
class Numbered:
    """An input: each item's number, how many `colors` there are, and their `names` by number."""

    items: Ints
    colors: int
    names: Iterable[str]


def numbered(colors: Iterable[str]) -> Numbered:
    """Number the colors. Raises `InputError` if there are none."""
    source = iter(colors)
    items = array("i")
    chunks = iter(lambda: list(itertools.islice(source, _CHUNK)), [])
    numbers: dict[str, int] = {}
    for chunk in chunks:
        items.extend([numbers.setdefault(color, len(numbers)) for color in chunk])
        if len(numbers) > _MOST_IN_A_DICT:
            with off_the_clock():
                from grbm_sim.offline.numbering.packed import NameTable

            table = NameTable()
            table.number(list(numbers))
            numbers.clear()
            for more in chunks:
                items.frombytes(table.number(more).tobytes())
            return Numbered(np.frombuffer(items, np.int32), table.count, table.names)
    if not items:
        raise InputError("the input is empty: it has no items.")
    return Numbered(np.frombuffer(items, np.int32), len(numbers), list(numbers))
