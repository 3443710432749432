"""An input as a list of runs. A *run* is a color and a count: so many equal items in a row."""

import itertools
from array import array
from collections.abc import Callable, Iterator

import attrs
import numpy as np
from numpy.typing import NDArray

from grbm_sim.common.countdown import Countdown
from grbm_sim.model.problem import Model
from grbm_sim.workloads.notation import expand

Longs = NDArray[np.int64]

# A longer input is cut here. The first limit bounds the memory, and the second the time to read.
_MOST_RUNS = 10_000_000
_MOST_ITEMS_TO_READ = 200_000_000
_CHUNK = 2**16  # items that are read between two looks at the time


@attrs.frozen(eq=False)
class Runs:
    """The runs of an input. Colors are small numbers, and `name_of` gives each its text.

    Every count is at least 1. Two runs in a row may have the same color.
    """

    colors: Longs
    counts: Longs
    name_of: Callable[[int], str]

    def __len__(self) -> int:
        return len(self.colors)

    def __getitem__(self, part: slice) -> "Runs":
        return Runs(self.colors[part], self.counts[part], self.name_of)

    def __iter__(self) -> Iterator[tuple[str, int]]:
        return zip(map(self.name_of, self.colors.data), self.counts.data, strict=True)

    @property
    def items(self) -> int:
        """The number of items."""
        return int(self.counts.sum())

    def split(self, items: int) -> tuple["Runs", "Runs"]:
        """Return the first `items` items, and the rest."""
        before = np.cumsum(self.counts) - self.counts
        early = np.clip(items - before, 0, self.counts)
        return self._with_counts(early), self._with_counts(self.counts - early)

    def _with_counts(self, counts: Longs) -> "Runs":
        is_kept = counts > 0
        return Runs(self.colors[is_kept], counts[is_kept], self.name_of)


def read_runs(text: str, model: Model, countdown: Countdown) -> tuple[Runs, bool]:
    """Return the runs of a text in the sequence notation, and whether they are all of it.

    The reading stops early when the time is up, and at the limits on length.
    """
    items = expand(text, model)
    numbers: dict[str, int] = {}
    colors = array("q")
    counts = array("q")
    is_whole = True
    for done in itertools.count(0, _CHUNK):
        chunk = list(itertools.islice(items, _CHUNK))
        if not chunk:
            break
        if done and (countdown.passed or len(colors) >= _MOST_RUNS or done >= _MOST_ITEMS_TO_READ):
            is_whole = False
            break
        for color, run in itertools.groupby(chunk):
            colors.append(numbers.setdefault(color, len(numbers)))
            counts.append(len(list(run)))
    runs = Runs(np.array(colors, np.int64), np.array(counts, np.int64), list(numbers).__getitem__)
    return runs, is_whole
