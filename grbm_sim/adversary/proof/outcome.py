"""What `ratio` returns."""

import math
from fractions import Fraction
from pathlib import Path
from typing import Any

import attrs

from grbm_sim.runner.table import Table

UNBOUNDED = "unbounded"


@attrs.frozen(kw_only=True)
class Ratio:
    """The competitive ratio of `policy`, or with None the least of any deterministic policy.

    Unless `exact`, it is only a lower bound, and `stopped` says why. After `prefix`, each lap of
    `cycle` costs the policy `lap_cost` and the optimum `lap_optimum`. With `on_trust`, the upper
    bound holds if the policy's `__memory__` is complete, which could only be tested.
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
        return math.inf if self.fraction == UNBOUNDED else float(Fraction(self.fraction))

    @property
    def exact(self) -> bool:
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
