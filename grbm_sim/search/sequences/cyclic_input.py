"""The inputs that the periodic hunt tries: a prefix, and a cycle that is made from a short word."""

from collections.abc import Iterator

import attrs

from grbm_sim.model.problem import Model
from grbm_sim.search.finding import short_name
from grbm_sim.search.sequences.fixed_length import Genes


@attrs.frozen
class CyclicInput:
    """A prefix and a cycle, with numbers for colors.

    The cycle is `turning` copies of `word`. From one copy to the next, each of the first `turning`
    colors is replaced by the following one, so the word 0 0 2 with `turning` 2 gives 0 0 2 1 1 2.
    The worst cycles of the exact ratios are often of this kind.
    """

    prefix: Genes
    word: Genes
    turning: int

    @classmethod
    def of(cls, genes: Genes) -> "CyclicInput":
        """Undo `genes`."""
        turning, cut, *items = genes
        return cls(tuple(items[:cut]), tuple(items[cut:]), turning)

    def genes(self) -> Genes:
        """Return it as one row of numbers, the form in which the search holds it."""
        return self.turning, len(self.prefix), *self.prefix, *self.word

    def fits(self, length: int) -> bool:
        """Tell whether neither the prefix nor the cycle has more than `length` items."""
        return max(len(self.prefix), len(self.word) * self.turning) <= length

    def colors(self) -> tuple[list[str], list[str]]:
        """Return the prefix and the cycle."""
        cycle = [self._turn(color, copy) for copy in range(self.turning) for color in self.word]
        # The cycle may itself be several laps of a shorter one.
        period = next(p for p in range(1, len(cycle) + 1) if cycle == cycle[p:] + cycle[:p])
        return list(map(short_name, self.prefix)), list(map(short_name, cycle[:period]))

    def _turn(self, color: int, copy: int) -> int:
        """Return what stands for a color of the word in that copy."""
        return (color + copy) % self.turning if color < self.turning else color


def classic_starts(model: Model, colors: int | None) -> Iterator[CyclicInput]:
    """Yield k + 1 colors in turn, in bursts, after others that never come again clog the buffer."""
    used = model.servers + 1
    others = model.buffer if colors is None else colors - used
    for burst in sorted({1, 2, 3, 4, model.buffer + 1}):
        clogs = {0}
        if others:
            clogs.add(max(0, model.buffer - burst + 1))
        for clog in sorted(clogs):
            prefix = tuple(used + item % others for item in range(clog))
            yield CyclicInput(prefix, (0,) * burst, used)
