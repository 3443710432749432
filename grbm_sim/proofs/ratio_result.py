"""The result of `ratio`."""

import math
from fractions import Fraction
from pathlib import Path
from typing import Any

import attrs

from grbm_sim.common.table import Table

UNBOUNDED = "unbounded"


@attrs.frozen(kw_only=True)
class Ratio:
    """A competitive ratio, with an input that attains it.

    Attributes:
        policy: The policy's name, or None for the least ratio of any deterministic policy.
        servers: The number of servers, k.
        buffer: The size of the buffer, b.
        block_cost: The cost of a block operation.
        colors: The most colors that an input may have, or None for any number.
        fraction: The ratio as text, such as "10/3" or "unbounded".
        states: How many states the search listed.
        prefix: The colors that lead up to `cycle`, or None if no cycle was found.
        cycle: The colors that attain the ratio when they are repeated for ever.
        lap_cost: What the policy pays for each lap of `cycle`.
        lap_optimum: What the optimum pays for each lap.
        on_trust: True for a policy of your own. The upper bound then rests on an assumption that
            is only tested, and which the first of `warnings` states.
        stopped: Why the result is not exact, or None.
        interrupted: Whether Ctrl-C ended the search.
        warnings: Anything that the figures must be read with.
        output: The scenario file, if one was written.
        certificate: The file of the proof, if one was written or checked.

    Example:
        >>> found = grbm_sim.ratio(policy="oldest-first", servers=1, buffer=0)
        >>> found.ratio, found.cycle, found.lap_cost, found.lap_optimum
        (2.0, ['b', 'a'], 2, 1)
    """

    policy: str | None
    servers: int
    buffer: int
    block_cost: int
    colors: int | None
    fraction: str = "1"
    states: int = 0
    prefix: list[str] | None = None
    cycle: list[str] | None = None
    lap_cost: int | None = None
    lap_optimum: int | None = None
    on_trust: bool = False
    stopped: str | None = None
    interrupted: bool = False
    warnings: list[str] = attrs.Factory(list)
    output: Path | None = None
    certificate: Path | None = None

    @property
    def ratio(self) -> float:
        """The ratio as a float, which is infinite if it is unbounded."""
        return math.inf if self.fraction == UNBOUNDED else float(Fraction(self.fraction))

    @property
    def exact(self) -> bool:
        """Whether this is the ratio itself, and not only a lower bound."""
        return self.stopped is None

    def as_dict(self) -> dict[str, Any]:
        """Return what `--json` prints. JSON has no infinity, so an unbounded `ratio` is None."""
        files = {"output": self.output, "certificate": self.certificate}
        return {
            "ratio": self.ratio if self.ratio < math.inf else None,
            "exact": self.exact,
            **attrs.asdict(self),
            **{name: path and str(path) for name, path in files.items()},
        }

    def _repr_html_(self) -> str:
        words = {name: " ".join(getattr(self, name) or ()) for name in ("prefix", "cycle")}
        return Table([self.as_dict() | words])._repr_html_()
