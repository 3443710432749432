"""What a run or a replay gives back."""

from pathlib import Path
from typing import Any

import attrs

from grbm_sim.checks.checker import CheckReport
from grbm_sim.eventlog.replay import Snapshot
from grbm_sim.model.summary import Summary
from grbm_sim.runner.table import Table, cell_text, flattened


@attrs.frozen
class Expectation:
    """A condition on a run, and how it came out.

    Attributes:
        condition: The condition's text.
        holds: Whether it is known to be true.
        values: The value of each name in it, or None for a name in `ranges`.
        decided: False if the bounds on the optimum allow both answers. `holds` is then False.
        ranges: The least and greatest possible value of `optimum` and `ratio`, where they are not
            known exactly.
    """

    condition: str
    holds: bool
    values: dict[str, Any]
    decided: bool = True
    ranges: dict[str, tuple[float, float]] = attrs.Factory(dict)

    def values_text(self) -> str:
        """Return the names' values in words, such as "cost is 18, ratio is 1.5 to 1.8"."""
        texts = {name: cell_text(value) or "null" for name, value in self.values.items()}
        texts |= {name: " to ".join(map(cell_text, ends)) for name, ends in self.ranges.items()}
        return ", ".join(f"{name} is {text}" for name, text in texts.items())


@attrs.frozen(kw_only=True)
class Result(Summary):
    """A run's summary, with where its log went and how its checks and expectations came out.

    `error` is the policy's crash, kept here only if an expectation asks about `crashed`.
    """

    log: Path | None = None
    skipped_rows: int = 0
    warnings: list[str] = attrs.Factory(list)
    checks: list[CheckReport] = attrs.Factory(list)
    expectations: list[Expectation] = attrs.Factory(list)
    error: str | None = None

    @property
    def check_failed(self) -> bool:
        return any(report.failed for report in self.checks)

    @property
    def ok(self) -> bool:
        """True unless an expectation failed, or a check that no expectation asks about."""
        asked = any("check_failed" in expectation.values for expectation in self.expectations)
        return all(e.holds for e in self.expectations) and (asked or not self.check_failed)

    def as_dict(self) -> dict[str, Any]:
        return {**super().as_dict(), "log": self.log and str(self.log), "ok": self.ok}

    def figures(self) -> dict[str, Any]:
        """Return the summary as one flat row, such as `waiting.steps.mean`, for a table."""
        summary = {name: getattr(self, name) for name in attrs.fields_dict(Summary)}
        del summary["server_use"]
        return flattened(summary)

    def _repr_html_(self) -> str:
        rows = [{"figure": name, "value": value} for name, value in self.figures().items()]
        return Table(rows)._repr_html_()


@attrs.frozen(kw_only=True)
class Replayed(Result):
    """A log's summary, and its `state` at the end or at the step that was asked for.

    `problem` says where an incomplete log ends. With a rerun, `difference` names the first event
    that came out otherwise, or is None.
    """

    state: Snapshot
    problem: str | None = None
    rerun: bool = False
    difference: str | None = None

    @property
    def ok(self) -> bool:
        """True if the log is whole as far as it was read, and a rerun gave the same events."""
        return self.problem is None and self.difference is None


def fields_of(summary: Summary) -> dict[str, Any]:
    return attrs.asdict(summary, recurse=False)
