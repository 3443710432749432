"""What `hunt --growth` reports: a family, and its ratio at each size."""

import itertools
import math
from collections.abc import Callable
from typing import Any

import attrs

from grbm_sim.common.docstrings import lists_inherited_fields
from grbm_sim.common.errors import InputError
from grbm_sim.common.table import Table
from grbm_sim.experiments.chart import Chart, Point
from grbm_sim.search.finding import Outcome
from grbm_sim.search.growth.axis import Axis

# What costs are set against, if there is no rival.
A_SCHEDULE = "a schedule"
THE_OPTIMUM = "the optimum"

WITH_LENGTH = "rises with the length"
LEAST_LATE_COST = 4  # a later half that costs less shows no steady pace

# A trend is named if, from each size to the next, the ratio goes as a power in its range.
_TRENDS = {"about √{}": (0.35, 0.65), "about {}": (0.85, 1.15), "faster than {}": (1.15, math.inf)}
_LEAST_POWER = 0.08  # that counts as a rise from one size to the next
_STEADY_SHARE = 1 / 3  # of a cost that does not level off, the later half has at least this


@attrs.frozen
class Size:
    """A whole run of a family at one size.

    For a random policy, the costs and ratios are means over seeds that the search never saw.

    Attributes:
        buffer: The buffer size, b.
        items: The number of items in the run.
        cost: What the policy paid.
        against: What the rival paid, or else a schedule that was replayed under the model's
            rules. It is at least the optimum, and at b = 0 a schedule's is the optimum.
        ratio: `cost` / `against`. The ratio to the optimum is at least this, on these runs.
        stats: The policy's own figures under the scenario's seed, as in `run`.
        late_ratio: `late_cost` / `late_against`, which leaves out costs that are paid once. It is
            None if the time limit cut the run short, or if the other side paid next to nothing
            for the later half.
        seeds: How many seeds the figures come from.
        ratio_low: The lower end of the 95% interval of `ratio`, or None for a single seed.
        ratio_high: Its upper end.
        servers: The number of servers, k.
        late_cost: `cost`, less what the first half of the items would cost as a run of its own. It
            is None if the time limit cut the run short.
        late_against: The same for `against`.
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
    servers: int = 1
    late_cost: float | None = None
    late_against: float | None = None


@lists_inherited_fields
@attrs.frozen(kw_only=True)
class Growth(Outcome):
    """What `hunt(growth=True)` returns: a family of inputs, and its ratio at each size.

    Its `servers` and `buffer` are the saved scenario's. The one that grows is b = 256 or k = 64,
    or else the size at which the policy crashed.

    Attributes:
        family: The input in the sequence notation, with counts in b and k. `sequence` reads it.
        sizes: A `Size` for each size that was measured, from the smallest.
        against: What the costs were set against: "a schedule", the rival policy, or "the optimum"
            if k grows at b = 0.
        repeats: False if a second run under the same seed went otherwise. Nothing is confirmed
            then.
        grow: The size that grows: "b" or "k".
        longer: A longer run at one of the sizes, which is measured if only the policy went on
            paying there. Otherwise None.
    """

    family: str
    sizes: list[Size]
    against: str
    repeats: bool = True
    grow: str = "b"
    longer: Size | None = None

    @property
    def ratio(self) -> float | None:
        """The ratio at the largest size, or None if none was measured."""
        return self.sizes[-1].ratio if self.sizes else None

    @property
    def trend(self) -> str | None:
        """How the ratio grows, or None if the runs show no one way.

        It is "about √b", "about b" or "faster than b", or the same with k, if the late ratios of
        three sizes or more agree on that. It is "rises with the length" if at one size only the
        policy goes on paying, in the `longer` run too. All this is measured on these runs, and not
        proved for others. None does not mean that the policy's ratio is bounded.
        """
        if not self.repeats:
            return None
        longer = self.longer
        if longer is not None and only_policy_pays(longer) and longer.late_against == 0:
            return WITH_LENGTH
        return _name_trend(self, lambda size: size.late_ratio)

    def as_dict(self) -> dict[str, Any]:
        """Return what `--json` prints."""
        return {**super().as_dict(), "ratio": self.ratio, "trend": self.trend}

    def chart(self, against: str | None = None) -> Chart:
        """Return the ratio against the size, for `plot`.

        The late ratio is drawn too if only it shows the trend.
        """
        if against is not None:
            raise InputError(
                f"a family's chart draws the ratio against {self.grow}. Leave out `against`."
            )
        axis = axis_of(self)
        points = [_make_point(self.policy, axis.size_of(size), size) for size in self.sizes]
        if only_late_ratio_shows_trend(self):
            for size in self.sizes:
                if late := size.late_ratio:
                    points.append(Point("its late ratio", axis.size_of(size), late, late, late))
        return Chart(
            title=f"{self.policy} on {self.family}",
            x_label="number of servers, k" if axis.grows_servers else "buffer size, b",
            y_label=f"cost over that of {self.against}",
            points=points,
            log_y=True,
            setting=describe_fixed_model(self),
            bars="95% interval of the mean over fresh seeds" if is_random(self) else "",
        )

    def _repr_html_(self) -> str:
        rows = (attrs.asdict(size, filter=attrs.filters.exclude("stats")) for size in self.sizes)
        return Table({"family": self.family, **row} for row in rows)._repr_html_()


def _make_point(policy: str, x: int, size: Size) -> Point:
    if size.ratio_low is None or size.ratio_high is None:
        return Point(policy, x, size.ratio, low=size.ratio, high=size.ratio)
    return Point(policy, x, size.ratio, low=size.ratio_low, high=size.ratio_high)


def axis_of(growth: Growth) -> Axis:
    """Return the axis along which a result was measured."""
    return Axis(growth.grow, growth.servers, growth.buffer, growth.block_cost)


def describe_fixed_model(growth: Growth) -> str:
    """Return the part of the model that all sizes share, such as "k=1, block cost 1"."""
    other = f"b={growth.buffer}" if axis_of(growth).grows_servers else f"k={growth.servers}"
    return f"{other}, block cost {growth.block_cost}"


def only_policy_pays(size: Size) -> bool:
    """Tell whether in a run's later half the policy pays steadily, and the other hardly pays."""
    if size.late_cost is None or size.late_against is None:
        return False
    is_steady = size.late_cost >= max(LEAST_LATE_COST, _STEADY_SHARE * size.cost)
    return is_steady and size.late_against < LEAST_LATE_COST


def only_late_ratio_shows_trend(growth: Growth) -> bool:
    """Tell whether a trend in the size is named that the ratios of the whole runs do not show."""
    if growth.trend in (None, WITH_LENGTH):
        return False
    return _name_trend(growth, lambda size: size.ratio) != growth.trend


def find_start_of_rise(growth: Growth) -> int | None:
    """Return the size from which the late ratio rises at every step, or None if it ends flat."""
    start = None
    for size, power in reversed(_find_powers(growth, lambda size: size.late_ratio).items()):
        if power < _LEAST_POWER:
            break
        start = size
    return start


def _name_trend(growth: Growth, ratio_of: Callable[[Size], float | None]) -> str | None:
    powers = _find_powers(growth, ratio_of).values()
    for name, (low, high) in _TRENDS.items():
        if powers and all(low <= power <= high for power in powers):
            return name.format("k" if axis_of(growth).grows_servers else "b")
    return None


def _find_powers(growth: Growth, ratio_of: Callable[[Size], float | None]) -> dict[int, float]:
    """Return for each size the power of it by which a ratio goes from there to the next size.

    A size that the user added is left out. The result is empty unless all others have that ratio.
    """
    axis = axis_of(growth)
    ratios = {}
    for size in growth.sizes:
        if axis.size_of(size) in (*axis.sizes, axis.extra_size):
            ratio = ratio_of(size)
            if ratio is None:
                return {}
            # A policy may pay less than the other side for a while, which shows no growth later.
            ratios[axis.size_of(size)] = max(1, ratio)
    if len(ratios) < len(axis.sizes):
        return {}
    return {
        small: math.log(ratios[large] / ratios[small], large / small)
        for small, large in itertools.pairwise(ratios)
    }


def is_random(growth: Growth) -> bool:
    """Tell whether the figures are means over several seeds."""
    return any(size.seeds > 1 for size in growth.sizes)
