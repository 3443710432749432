"""What `hunt` returns for a sequence or a cycle."""

import attrs

from grbm_sim.common.docstrings import lists_inherited_fields
from grbm_sim.search.finding import Finding


@lists_inherited_fields
@attrs.frozen(kw_only=True)
class Hunted(Finding):
    """What `hunt` returns: a `Finding`, with what its cost was set against.

    For a random policy, `cost` and `ratio` are means over seeds that the search never saw.

    Attributes:
        against: "the optimum", the rival policy, or the function that gave `score`.
        against_cost: What the optimum or the rival pays.
        seeds: How many seeds the figures come from.
        ratio_low: The lower end of the 95% interval of `ratio`.
        ratio_high: Its upper end.
        score: What your own function gave the sequence, or None if you gave none.
    """

    against: str
    against_cost: float | None
    seeds: int
    ratio_low: float | None
    ratio_high: float | None
    score: float | None = None


@lists_inherited_fields
@attrs.frozen(kw_only=True)
class HuntedCycle(Hunted):
    """What a periodic `hunt` returns. A *lap* is one pass through the cycle.

    Here `ratio` is `lap_cost` / `lap_against`, while `cost` and `optimum` are those of `sequence`,
    which has only the prefix and the first laps.

    Attributes:
        prefix: The items before the first lap.
        cycle: The items of a lap.
        lap_cost: What the policy pays for a lap, late in a long run.
        lap_against: What the optimum or the rival pays for it.
        long_run: The number of items in that run.
    """

    prefix: list[str]
    cycle: list[str]
    lap_cost: float | None = None
    lap_against: float | None = None
    long_run: int | None = None
