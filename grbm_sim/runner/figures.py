"""The names that a condition on a run may use, and their values."""

import functools
from collections.abc import Iterable, Sequence
from typing import Any

import attrs

from grbm_sim.model.distribution import Spread
from grbm_sim.model.errors import InputError
from grbm_sim.model.limits import MAX_ITEMS_IN_MEMORY
from grbm_sim.model.problem import Model
from grbm_sim.offline.solver import exact_cost
from grbm_sim.runner.result import Expectation, Result
from grbm_sim.scenario.conditions import Condition

ERS_STATS = ("alpha", "y", "explicit_requests", "markings", "forced_markings", "phases", "rescues")
_BY_REASON = ("moves_by_reason", "blocks_by_reason")
_SPREADS = ("waiting.time", "response")
NEEDS_OPTIMUM = frozenset({"optimum", "ratio"})


def names_in(conditions: Iterable[Condition]) -> set[str]:
    return {name for condition in conditions for name in condition.names}


def require_holdable(items: int) -> None:
    """Refuse an input too long for a condition on its optimum, which needs it all in memory."""
    if items > MAX_ITEMS_IN_MEMORY:
        raise InputError(
            f"a condition on ratio or optimum takes at most {MAX_ITEMS_IN_MEMORY:,} items. "
            "Shorten the input with --limit."
        )


class Figures:
    """A result's figures by name. The optimum is worked out only if a condition gets to it."""

    def __init__(self, result: Result, colors: Sequence[str] = (), seconds: float = 30) -> None:
        self._result, self._colors, self._seconds = result, colors, seconds
        self.values: dict[str, Any] = {
            **dict.fromkeys(ERS_STATS),
            **{f"{of}.{name}": None for of in _SPREADS for name in attrs.fields_dict(Spread)},
            **result.stats,
            **result.figures(),
            **{name: getattr(result, name) for name in _BY_REASON},
            "skipped_rows": result.skipped_rows,
            "crashed": result.error is not None,
            "error": result.error,
            "check_failed": result.check_failed,
            "failed_checks": [s.name for report in result.checks for s in report.failed],
        }

    def require_known(self, condition: Condition) -> None:
        reasons = [name for name in condition.names if name.partition(".")[0] in _BY_REASON]
        condition.require_names([*self.values, *sorted(NEEDS_OPTIMUM), *reasons])

    @functools.cached_property
    def optimum(self) -> int:
        result = self._result
        return exact_cost(self._colors, Model(result.servers, result.buffer, result.block_cost))

    def __call__(self, name: str) -> Any:
        if name in NEEDS_OPTIMUM:
            if not self._result.complete:
                return None
            return self.optimum if name == "optimum" else self._result.cost / self.optimum
        return self.values.get(name, 0)  # a reason that is missing never came up

    def judge(self, condition: Condition) -> Expectation:
        values = {name: self(name) for name in condition.names}
        return Expectation(condition.text, condition.holds(self), values)
