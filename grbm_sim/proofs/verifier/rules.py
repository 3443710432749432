"""The model's rules, as the verifier states them for itself.

A *holding* is the state of the buffer and the servers. For each color it has the number of buffered
items, or SERVER if a server sits there. Servers that no entry accounts for are unplaced.
"""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

SERVER = -1
LARGEST = 2**30 - 1  # sums of a few products of such numbers fit into numpy's 64 bits

Holding = tuple[int, ...]
Claim = Mapping[str, Any]  # a certificate, as its JSON file has it
Pulse = Callable[[], object]  # called now and then, so that the caller can end a long check


class FlawError(Exception):
    """A claim of the certificate is false."""


def require_whole(name: str, value: object, least: int, most: int = LARGEST) -> None:
    if not isinstance(value, int) or not least <= value <= most:
        raise FlawError(f"{name} must be a whole number from {least} to {most}")


def claimed_ratio(claim: Claim) -> tuple[int, int]:
    """Return p and q, where the claimed ratio is p/q and p >= q >= 1."""
    if not re.fullmatch(r"[0-9]{1,18}(/[0-9]{1,18})?", claim["fraction"]):
        raise FlawError("its fraction must be written like 3 or 10/3")
    p, q = Fraction(claim["fraction"]).as_integer_ratio()
    if p < q:
        raise FlawError("no ratio is below 1")
    return p, q


def replace(holding: Holding, color: int, value: int) -> Holding:
    return (*holding[:color], value, *holding[color + 1 :])


def count_items(holding: Holding) -> int:
    return sum(value for value in holding if value != SERVER)


@dataclass(frozen=True)
class Rules:
    """What may be done with k servers and a buffer of b, and at what cost."""

    servers: int
    buffer: int
    block_cost: int

    @classmethod
    def of(cls, claim: Claim) -> "Rules":
        require_whole("servers", claim["servers"], 0)
        require_whole("buffer", claim["buffer"], 0)
        require_whole("block_cost", claim["block_cost"], 1, 2)
        return cls(claim["servers"], claim["buffer"], claim["block_cost"])

    def allows(self, holding: Holding) -> bool:
        return (
            all(isinstance(value, int) and value >= SERVER for value in holding)
            and count_items(holding) <= self.buffer
            and holding.count(SERVER) <= self.servers
        )

    def has_unplaced_server(self, holding: Holding) -> bool:
        return holding.count(SERVER) < self.servers

    def answers(self, holding: Holding, color: int) -> Iterator[tuple[int, Holding]]:
        """Yield the cost and the result of each way to take an item of `color`.

        These ways act only on an overflow, and then once. The potential, the witness and the work
        functions all let the optimum take an item only so. No way that may be best can be left out.

        Some optimal schedule is of this kind. In outline: take any schedule, and put off all its
        operations, in one queue for each server and one for block operations. On an overflow, we
        hold an item that the schedule has served, so some queued operation is of a buffered color.
        Do the first such one in its queue, and drop those before it, which have nothing to serve.
        Each operation is done at most once, so this costs no more.
        """
        if holding[color] != SERVER:
            holding = replace(holding, color, holding[color] + 1)
        if count_items(holding) <= self.buffer:
            yield 0, holding
            return
        for pile, items in enumerate(holding):
            if items > 0:
                yield from self._ways_to_serve(holding, pile)

    def _ways_to_serve(self, holding: Holding, pile: int) -> Iterator[tuple[int, Holding]]:
        """Yield the ways to serve the buffered items of `pile`, but none that another one beats.

        A way that is left out equals one of these followed by early operations, at no more cost.
        """
        with_server = replace(holding, pile, SERVER)
        if self.has_unplaced_server(holding):
            yield 1, with_server  # no operation is cheaper, and this one gives up no color
            return
        for color, value in enumerate(holding):
            if value == SERVER:
                yield 1, replace(with_server, color, 0)
        # At cost 2, a block operation is no better than a move there and a later one back.
        if self.block_cost == 1 or self.servers == 0:
            yield self.block_cost, replace(holding, pile, 0)

    def early_operations(self, holding: Holding) -> Iterator[tuple[int, Holding]]:
        """Yield the cost and the result of each thing that can be done between two items.

        A move counts as two things here: lifting a server, which is free, and placing it.
        """
        for color, value in enumerate(holding):
            if value == SERVER:
                yield 0, replace(holding, color, 0)
            elif value > 0:
                yield self.block_cost, replace(holding, color, 0)
            if self.has_unplaced_server(holding):
                yield 1, replace(holding, color, SERVER)
