"""Each color's recent frequency, as a count in which older items weigh less."""

import math

import attrs


@attrs.define
class Frequencies:
    """Counts in which an item's weight halves every `half_life` steps.

    A color's `level` is log2 of its count plus the half-lives gone by. So it changes only when the
    color comes, only upward, and levels compare as the counts do.
    """

    half_life: float
    _levels: dict[str, float] = attrs.Factory(dict)

    def count(self, color: str, step: int) -> float:
        """Count an item, and return its color's count without it."""
        now = step / self.half_life
        before: float = 2 ** (self._levels.get(color, -math.inf) - now)
        self._levels[color] = now + math.log2(1 + before)
        return before

    def level(self, color: str | None) -> float:
        """Return the color's level, or minus infinity if it has never come."""
        return self._levels.get(color or "", -math.inf)

    def rate(self, color: str, step: int) -> float:
        """Return how many items of the color have lately come in each step, on average."""
        count: float = 2 ** (self.level(color) - step / self.half_life)
        return count * math.log(2) / self.half_life
