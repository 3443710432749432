"""What `hunt --growth` reports: a family, and its ratio at each buffer size."""

import itertools
import math
import statistics
from typing import Any

import attrs

from grbm_sim.common.docstrings import lists_inherited_fields
from grbm_sim.common.errors import InputError
from grbm_sim.common.table import Table
from grbm_sim.experiments.chart import Chart, Point
from grbm_sim.search.finding import Outcome

A_SCHEDULE = "a schedule"  # what costs are set against, if there is no rival
SIZES = (16, 64, 256)  # always measured
EXTRA_SIZE = 1024  # measured if time allows

# A trend is named if, from each size to the next, the ratio goes as a power of b in its range.
_TRENDS = {"about √b": (0.35, 0.65), "about b": (0.85, 1.15)}
# Otherwise, these powers still count as growth: in the last step, or on average.
_LEAST_LAST_POWER = 0.08
_LEAST_MEAN_POWER = 0.15


@attrs.frozen
class Size:
    """A whole run of a family at one buffer size.

    For a random policy, the costs and ratios are means over seeds that the search never saw.

    Attributes:
        buffer: The buffer size, b.
        items: The number of items in the run.
        cost: What the policy paid.
        against: What the rival paid, or else a schedule that was replayed under the model's
            rules. It is at least the optimum.
        ratio: `cost` / `against`. The ratio to the optimum is at least this, on these runs.
        stats: The policy's own figures under the scenario's seed, as in `run`.
        late_ratio: The same ratio for the later half of the items, which leaves out costs that
            are paid once. It is None if the time limit cut the run short, or if the other side
            paid next to nothing there.
        seeds: How many seeds the figures come from.
        ratio_low: The lower end of the 95% interval of `ratio`, or None for a single seed.
        ratio_high: Its upper end.
    """

    buffer: int
    items: int
    cost: float
    against: float
    ratio: float
    stats: dict[str, Any]
    late_ratio: float | None = None
    seeds: int = 1
    ratio_low: float | None = None
    ratio_high: float | None = None


@lists_inherited_fields
@attrs.frozen(kw_only=True)
class Growth(Outcome):
    """What `hunt(growth=True)` returns: a family of inputs, and its ratio at each size.

    Its `buffer` is the saved scenario's: 256, or the size at which the policy crashed.

    Attributes:
        family: The input in the sequence notation, with counts in b. `sequence` reads it.
        sizes: A `Size` for each buffer size that was measured, from the smallest.
        against: What the costs were set against: "a schedule", or the rival policy.
        repeats: False if a second run under the same seed went otherwise. Nothing is confirmed
            then.
    """

    family: str
    sizes: list[Size]
    against: str
    repeats: bool = True

    @property
    def ratio(self) -> float | None:
        """The ratio at the largest size, or None if none was measured."""
        return self.sizes[-1].ratio if self.sizes else None

    @property
    def trend(self) -> str | None:
        """How the late ratio grows, "about √b" or "about b", if three sizes or more agree on it.

        It is measured on these sizes, and not proved for others. None does not mean that the
        policy's ratio is bounded.
        """
        powers = find_powers(self)
        for name, (low, high) in _TRENDS.items():
            if powers and all(low <= power <= high for power in powers):
                return name
        return None

    def as_dict(self) -> dict[str, Any]:
        """Return what `--json` prints."""
        return {**super().as_dict(), "ratio": self.ratio, "trend": self.trend}

    def chart(self, against: str | None = None) -> Chart:
        """Return the ratio against b, for `plot`."""
        if against is not None:
            raise InputError("a family's chart draws the ratio against b. Leave out `against`.")
        return Chart(
            title=f"{self.policy} on {self.family}",
            x_label="buffer size, b",
            y_label=f"cost over that of {self.against}",
            points=[_make_point(self.policy, size) for size in self.sizes],
            log_y=True,
            setting=f"k={self.servers}, block cost {self.block_cost}",
            bars="95% interval of the mean over fresh seeds" if is_random(self) else "",
        )

    def _repr_html_(self) -> str:
        rows = (attrs.asdict(size, filter=attrs.filters.exclude("stats")) for size in self.sizes)
        return Table({"family": self.family, **row} for row in rows)._repr_html_()


def _make_point(policy: str, size: Size) -> Point:
    if size.ratio_low is None or size.ratio_high is None:
        return Point(policy, size.buffer, size.ratio, low=size.ratio, high=size.ratio)
    return Point(policy, size.buffer, size.ratio, low=size.ratio_low, high=size.ratio_high)


def find_powers(growth: Growth) -> list[float]:
    """Return the power of b by which the late ratio goes from each usual size to the next.

    The list is empty unless there are three such sizes or more, all with a late ratio.
    """
    usual = [size for size in growth.sizes if size.buffer in (*SIZES, EXTRA_SIZE)]
    if len(usual) < 3 or not growth.repeats or any(size.late_ratio is None for size in usual):
        return []
    # A policy may pay less than the other side for a while, which shows no growth later.
    ratios = {size.buffer: max(1, size.late_ratio or 0) for size in usual}
    return [
        math.log(ratios[large] / ratios[small], large / small)
        for small, large in itertools.pairwise(ratios)
    ]


def is_growing(growth: Growth) -> bool:
    """Tell whether the late ratio rises with b at all, at whatever rate."""
    powers = find_powers(growth)
    if not powers:
        return False
    return powers[-1] >= _LEAST_LAST_POWER or statistics.fmean(powers) >= _LEAST_MEAN_POWER


def is_random(growth: Growth) -> bool:
    """Tell whether the figures are means over several seeds."""
    return any(size.seeds > 1 for size in growth.sizes)
