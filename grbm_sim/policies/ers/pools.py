"""Shares tokens of weight evenly among N strategies, for μ2 and μ3 (Appendix B1).

rounding.py explains the terms. The tokens that one strategy holds are its hand. A token's kind is
its color in a pool of μ2, and its color and class in the pool of μ3.
"""

import bisect
import heapq
from collections.abc import Hashable

import attrs

MOST_OF_A_KIND = 3  # Condition 4
HEAVY_WEIGHT = 13  # λ + 1


@attrs.define(eq=False)
class TokenLot:
    """Tokens of one color that were issued together.

    They stand for the color's `rank` oldest live items, of which the newest came in `step`.
    """

    color: str
    rank: int
    step: int
    tokens: int
    heavy: int = 0  # how many of them are in the pool of μ3

    @property
    def size_class(self) -> int:
        """The class i for which 2^i <= rank < 2^(i + 1). The paper calls it S_i."""
        return self.rank.bit_length() - 1


@attrs.define
class Pool:
    """Tokens that are shared evenly: the hands' sizes differ by at most 1 after `balance`.

    No hand has more than 3 tokens of a kind. A hand lists a lot once for each token of it.

    `real` is the strategy that is carried out, and each token that it gets is appended to
    `reached`. It has no influence on where a token goes, so each token is in the real hand with
    probability 1/N.
    """

    real: int
    reached: list[TokenLot]
    hands: list[dict[Hashable, list[TokenLot]]]
    counts: list[int]
    _turn: int = 0
    _holders: dict[Hashable, set[int]] = attrs.Factory(dict)  # the strategies that have each kind

    @classmethod
    def empty(cls, strategies: int, real: int, reached: list[TokenLot]) -> "Pool":
        """Return a pool with no tokens."""
        return cls(real, reached, [{} for _ in range(strategies)], [0] * strategies)

    def add(self, kind: Hashable, lot: TokenLot, tokens: int) -> None:
        """Give tokens to the emptiest hands, in turn. A kind must not have more than 3N in all."""
        hands = self.hands
        counts = self.counts
        size = len(self.counts)
        # Hands that are equally full take turns at coming first.
        rotated = [*range(self._turn, size), *range(self._turn)]
        order = sorted(rotated, key=counts.__getitem__)
        self._turn = (self._turn + tokens) % size
        # A hand that is full of the kind passes its token on. For that, `order` is scanned for a
        # hand with none of the kind, then with 1, then with 2. Hands only grow here, so the scan
        # never needs to go back.
        scanned = 0
        for dealt in range(tokens):
            strategy = order[dealt % size]
            if len(hands[strategy].get(kind, ())) == MOST_OF_A_KIND:
                while len(hands[order[scanned % size]].get(kind, ())) > scanned // size:
                    scanned += 1
                strategy = order[scanned % size]
            self._give(strategy, kind, lot)

    def remove_all(self, kind: Hashable) -> None:
        """Take all tokens of a kind out of all hands."""
        for strategy in self._holders.pop(kind, ()):
            self.counts[strategy] -= len(self.hands[strategy].pop(kind))

    def remove_one(self, kind: Hashable, lot: TokenLot) -> None:
        """Take one token of a lot out of the fullest hand that has one."""
        holders = [i for i in sorted(self._holders[kind]) if lot in self.hands[i][kind]]
        self._take(max(holders, key=self.counts.__getitem__), kind, lot)

    def balance(self) -> None:
        """Pass tokens from the fullest hand to the emptiest, until they differ by at most 1.

        The fuller hand has more of some kind than the other, so passing that kind never makes 4.
        """
        hands = self.hands
        counts = self.counts
        while True:
            most, least = max(counts), min(counts)
            if most - least <= 1:
                return
            donor = counts.index(most)
            taker = counts.index(least)
            for kind, lots in reversed(hands[donor].items()):
                if len(lots) > len(hands[taker].get(kind, ())):
                    break
            self._give(taker, kind, lots[0])
            self._take(donor, kind, lots[0])

    def _give(self, strategy: int, kind: Hashable, lot: TokenLot) -> None:
        hand = self.hands[strategy]
        if kind in hand:
            hand[kind].append(lot)
        else:
            hand[kind] = [lot]
            self._holders.setdefault(kind, set()).add(strategy)
        self.counts[strategy] += 1
        if strategy == self.real:
            self.reached.append(lot)

    def _take(self, strategy: int, kind: Hashable, lot: TokenLot) -> None:
        hand = self.hands[strategy]
        hand[kind].remove(lot)
        if not hand[kind]:
            del hand[kind]
            self._holders[kind].remove(strategy)
            if not self._holders[kind]:
                del self._holders[kind]
        self.counts[strategy] -= 1


_Entry = tuple[int, int, TokenLot]  # (-rank, serial number, lot): the heaviest sorts first


@attrs.define
class HeavyPool:
    """The pool of μ3, which has the 13N tokens of highest rank. Those are called heaviest."""

    pool: Pool
    _size: int = 0
    _serial: int = 0
    _inside: list[_Entry] = attrs.Factory(list)  # sorted: the lots with tokens in the pool
    _outside: list[_Entry] = attrs.Factory(list)  # a heap: those with tokens that are not
    _withdrawn: int = 0  # at least the number of empty lots in `_outside`

    def add(self, lot: TokenLot) -> None:
        """Make a lot a candidate for the pool. The next `refill` decides whether it gets in."""
        self._serial += 1
        heapq.heappush(self._outside, (-lot.rank, self._serial, lot))

    def withdraw(self, lots: list[TokenLot]) -> None:
        """Take out all the lots of one color."""
        size = self._size
        for lot in lots:
            if lot.heavy:
                self.pool.remove_all((lot.color, lot.size_class))
                self._size -= lot.heavy
            lot.tokens = lot.heavy = 0
        if self._size < size:
            self._inside = [entry for entry in self._inside if entry[2].heavy]
        self._withdrawn += len(lots)
        if self._withdrawn > len(self._outside) // 2 + 64:
            self._outside = [entry for entry in self._outside if entry[2].tokens]
            heapq.heapify(self._outside)
            self._withdrawn = 0

    def refill(self) -> None:
        """Bring the heaviest tokens in, in place of lighter ones, and balance the pool."""
        limit = HEAVY_WEIGHT * len(self.pool.counts)
        inside = self._inside
        outside = self._outside
        # At the end the pool is full or has all tokens, and no heavier token is left outside.
        while outside and (self._size < limit or outside[0] < inside[-1]):
            entry = outside[0]
            lot = entry[2]
            while lot.tokens - lot.heavy > limit - self._size and inside[-1] > entry:
                self._evict_lightest()
            tokens = min(lot.tokens - lot.heavy, limit - self._size)
            if tokens:
                if not lot.heavy:
                    bisect.insort(inside, entry)
                self.pool.add((lot.color, lot.size_class), lot, tokens)
                lot.heavy += tokens
                self._size += tokens
            if lot.heavy == lot.tokens:
                heapq.heappop(outside)
        self.pool.balance()

    def _evict_lightest(self) -> None:
        entry = self._inside[-1]
        lot = entry[2]
        if lot.heavy == lot.tokens:
            heapq.heappush(self._outside, entry)
        self.pool.remove_one((lot.color, lot.size_class), lot)
        lot.heavy -= 1
        self._size -= 1
        if not lot.heavy:
            self._inside.pop()
