"""Each color's recent frequency, as a count in which older items weigh less."""

import math

import attrs

_LN_2 = math.log(2)
_NEVER_SEEN = -math.inf  # a level


@attrs.define
class Frequencies:
    """Counts in which an item's weight halves every `half_life` steps.

    A color's `level` is log2 of its count plus the half-lives gone by. So it changes only when the
    color comes, only upward, and levels compare as the counts do.
    """

    half_life: float
    levels: dict[str, float] = attrs.Factory(dict)

    def count(self, color: str, step: int) -> float:
        """Count an item, and return its color's count without it."""
        now = step / self.half_life
        before: float = 2.0 ** (self.levels.get(color, _NEVER_SEEN) - now)
        self.levels[color] = now + math.log2(1.0 + before)
        return before

    def count_run(self, color: str, steps: range) -> None:
        """Count an item of the color in each of these steps."""
        # This is `count` written out, which halves its time. It rounds in the same way.
        half_life = self.half_life
        level = self.levels.get(color, _NEVER_SEEN)
        for step in steps:
            now = step / half_life
            level = now + math.log2(1.0 + 2.0 ** (level - now))
        self.levels[color] = level

    def level(self, color: str | None) -> float:
        """Return the color's level, or minus infinity if it has never come."""
        return self.levels.get(color or "", _NEVER_SEEN)

    def rate(self, color: str, step: int) -> float:
        """Return how many items of the color have lately come in each step, on average."""
        count: float = 2.0 ** (self.levels.get(color, _NEVER_SEEN) - step / self.half_life)
        return count * _LN_2 / self.half_life
