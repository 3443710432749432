"""Numbering tens of millions of colors, whose names would not fit into memory in a dict."""

from array import array
from collections.abc import Iterator

import attrs
import numpy as np
from numpy.typing import NDArray

from grbm_sim.common.errors import InputError
from grbm_sim.common.limits import MAX_NAME_BYTES
from grbm_sim.offline.bracket import Ints
from grbm_sim.offline.compiled import kernel

_END = 0xFF  # a byte that UTF-8 never has
_END_ESCAPED = "\udcff"  # the text that stands for it


@attrs.frozen
class PackedNames:
    """Names in one byte string, each followed by an end marker. Iterating gives them in order."""

    text: bytearray = attrs.Factory(bytearray)

    def __iter__(self) -> Iterator[str]:
        start = 0
        while start < len(self.text):
            end = self.text.index(_END, start)
            yield self.text[start:end].decode()
            start = end + 1


class NameTable:
    """A hash table over `PackedNames`, which gives each new name the next number."""

    def __init__(self) -> None:
        self.names = PackedNames()
        self.count = 0
        self._starts = array("i", [0])
        self._slots = np.zeros(1, np.int32)

    def number(self, names: list[str]) -> Ints:
        """Return the names' numbers. Raises `InputError` if all names together are too long."""
        text = self.names.text
        known = self.count
        needed = self.count + len(names)
        if 2 * needed > len(self._slots):  # a larger table, into which all names go again
            self._slots = np.zeros(1 << (2 * needed).bit_length(), np.int32)
            known = 0
        text += _END_ESCAPED.join([*names, ""]).encode(errors="surrogateescape")
        self._starts.frombytes(bytes(4 * len(names)))
        numbers = np.empty(len(names), np.int32)
        self.count = _intern(
            text=np.frombuffer(text, np.uint8),
            starts=np.frombuffer(self._starts, np.int32),
            slots=self._slots,
            count=known,
            old=self.count,
            numbers=numbers,
        )
        del text[self._starts[self.count] :], self._starts[self.count + 1 :]
        if len(text) > MAX_NAME_BYTES:
            raise InputError(
                f"the colors' names are above the limit of {MAX_NAME_BYTES:,} bytes in all. "
                "Give the colors shorter names, or use a part of the input."
            )
        return numbers


@kernel("i8(u1[::1], i4[::1], i4[::1], i8, i8, i4[::1])")
def _intern(
    text: NDArray[np.uint8], starts: Ints, slots: Ints, count: int, old: int, numbers: Ints
) -> int:
    """Enter the names from number `count` on into `slots`, and return how many are distinct.

    A repeated name is removed from `text`. `numbers` gets the numbers of the names after the first
    `old`. A slot holds 1 + a number, or 0 if it is empty.
    """
    at = int(starts[count])
    mask = len(slots) - 1
    for position in range(count - old, len(numbers)):
        # Move the name from `at` to just after the distinct ones, and hash it on the way.
        start = starts[count]
        length = 0
        code = 0
        while not length or text[start + length - 1] != _END:
            text[start + length] = text[at + length]
            code = (code ^ (code >> 29) ^ int(text[at + length])) * 0x2545F4914F6CDD1D
            length += 1
        at += length
        # Probe until a slot has the same name, or is empty.
        slot = (code >> 32) & mask
        while slots[slot]:
            other = starts[slots[slot] - 1]
            same = 0
            while same < length and text[other + same] == text[start + same]:
                same += 1
            if same == length:
                break
            slot = (slot + 1) & mask
        if not slots[slot]:
            count += 1
            slots[slot] = count
            starts[count] = start + length
        if position >= 0:
            numbers[position] = slots[slot] - 1
    return count
