"""What `hunt --growth` reports: a family, and its ratio at each buffer size."""

import itertools
import math
from typing import Any

import attrs

from grbm_sim.adversary.finding import Outcome
from grbm_sim.experiments.chart import Chart, Point
from grbm_sim.model.docstrings import lists_inherited_fields
from grbm_sim.model.errors import InputError
from grbm_sim.runner.table import Table

# A trend is named if, from each size to the next, the ratio goes as a power of b in its range.
_TRENDS = {"about constant": (-0.08, 0.08), "about √b": (0.35, 0.65), "about b": (0.85, 1.15)}


@attrs.frozen
class Size:
    """A whole run of a family at one buffer size.

    Attributes:
        buffer: The buffer size, b.
        items: The number of items that the family has there.
        cost: What the policy paid.
        against: What a schedule paid that was replayed under the model's rules. It is at least
            the optimum.
        ratio: `cost` / `against`. The policy's ratio to the optimum is at least this.
        stats: The policy's own figures, as in `run`.
    """

    buffer: int
    items: int
    cost: int
    against: int
    ratio: float
    stats: dict[str, Any]


@lists_inherited_fields
@attrs.frozen(kw_only=True)
class Growth(Outcome):
    """What `hunt(growth=True)` returns: a family of inputs, and its ratio at each size.

    Its `buffer` is the saved scenario's: 256, or the size at which the policy crashed.

    Attributes:
        family: The input in the sequence notation, with counts in b. `sequence` reads it.
        sizes: A `Size` for each buffer size that was measured, from the smallest.
        against: What the costs were set against: "a schedule", or the rival policy.
    """

    family: str
    sizes: list[Size]
    against: str

    @property
    def ratio(self) -> float | None:
        """The ratio at the largest size, or None if none was measured."""
        return self.sizes[-1].ratio if self.sizes else None

    @property
    def trend(self) -> str | None:
        """How the ratio grows, such as "about √b", if three sizes or more all agree on that.

        It is measured on these sizes, and not proved for others.
        """
        powers = [
            math.log(large.ratio / small.ratio, large.buffer / small.buffer)
            for small, large in itertools.pairwise(size for size in self.sizes if size.buffer)
        ]
        for name, (low, high) in _TRENDS.items():
            if len(powers) >= 2 and all(low <= power <= high for power in powers):
                return name
        return None

    def as_dict(self) -> dict[str, Any]:
        """Return what `--json` prints."""
        return {**super().as_dict(), "ratio": self.ratio, "trend": self.trend}

    def chart(self, against: str | None = None) -> Chart:
        """Return the ratio against b, for `plot`."""
        if against is not None:
            raise InputError("a family's chart draws the ratio against b. Leave out `against`.")
        points = [Point(self.policy, s.buffer, s.ratio, s.ratio, s.ratio) for s in self.sizes]
        title = f"{self.policy} on {self.family}"
        return Chart(
            title, "buffer size, b", f"cost over that of {self.against}", points, log_y=True
        )

    def _repr_html_(self) -> str:
        rows = (attrs.asdict(size, filter=attrs.filters.exclude("stats")) for size in self.sizes)
        return Table({"family": self.family, **row} for row in rows)._repr_html_()
