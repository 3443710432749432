"""The names that a condition on a run may use, and their values."""

import functools
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import attrs

from grbm_sim.common.distribution import Spread
from grbm_sim.common.errors import InputError
from grbm_sim.model.problem import Model
from grbm_sim.runner.result import Expectation, Result
from grbm_sim.scenario.conditions import Condition

if TYPE_CHECKING:
    from grbm_sim.runner.lazy_optimum import LazyOptimum

ERS_STATS = ("alpha", "y", "explicit_requests", "markings", "forced_markings", "phases", "rescues")
NEEDS_OPTIMUM = frozenset({"optimum", "ratio"})
MOST_ITEMS = 10_000_000  # for a condition on those two

_BY_REASON = ("moves_by_reason", "blocks_by_reason")
_SPREADS = ("waiting.time", "response")


def names_in(conditions: Iterable[Condition]) -> set[str]:
    return {name for condition in conditions for name in condition.names}


def require_holdable(items: int) -> None:
    """Refuse an input too long for a condition on its optimum, which needs it all in memory."""
    if items > MOST_ITEMS:
        raise InputError(
            f"a condition on ratio or optimum takes at most {MOST_ITEMS:,} items. "
            "Shorten the input with --limit."
        )


class _OptimumNeededError(Exception):
    """The evaluation of a condition has got to `optimum` or `ratio`."""


class Figures:
    """A result's figures by name, which judges conditions on them.

    The optimum of `colors` is searched for only if a condition names it, for `seconds` in all.
    """

    def __init__(self, result: Result, colors: Sequence[str] = (), seconds: float = 30) -> None:
        self._result = result
        self._colors = colors
        self._seconds = seconds
        self.values: dict[str, Any] = {
            "b": result.buffer,
            "k": result.servers,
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
        """Raise `InputError` if `condition` names a figure that no such run has."""
        reasons = [name for name in condition.names if name.partition(".")[0] in _BY_REASON]
        condition.require_names([*self.values, *sorted(NEEDS_OPTIMUM), *reasons])

    @functools.cached_property
    def _bounds(self) -> "LazyOptimum":
        from grbm_sim.runner.lazy_optimum import LazyOptimum  # most runs need no solver

        result = self._result
        model = Model(result.servers, result.buffer, result.block_cost)
        return LazyOptimum(self._colors, model, self._seconds)

    def _value(self, optimum: int | None, name: str) -> Any:
        """Return a figure, supposing that the optimum is `optimum`."""
        if name not in NEEDS_OPTIMUM:
            return self(name)
        if not self._result.complete:
            return None
        if optimum is None:
            raise _OptimumNeededError
        if name == "optimum":
            return optimum
        return self._result.cost / optimum

    def __call__(self, name: str) -> Any:
        """Return a figure other than `optimum` and `ratio`."""
        return self.values.get(name, 0)  # a reason that is missing never came up

    def judge(self, condition: Condition) -> Expectation:
        """Decide `condition`, and give the values or the ranges of its names."""

        def holds_at(optimum: int | None) -> bool:
            return condition.holds(functools.partial(self._value, optimum))

        try:
            verdict: bool | None = holds_at(None)
        except _OptimumNeededError:
            verdict = self._bounds.decide(holds_at)

        values = dict.fromkeys(condition.names)
        ranges = {}
        for name in condition.names:
            if name not in NEEDS_OPTIMUM:
                values[name] = self(name)
            elif self._result.complete:
                ends = self._bounds.lower, self._bounds.upper
                low, high = sorted(self._value(optimum, name) for optimum in ends)
                if low == high:
                    values[name] = low
                else:
                    ranges[name] = low, high
        return Expectation(
            condition.text,
            holds=bool(verdict),
            values=values,
            decided=verdict is not None,
            ranges=ranges,
        )
