"""What a run or a replay gives back."""

from pathlib import Path
from typing import Any, Self

import attrs

from grbm_sim.checks.checker import CheckReport
from grbm_sim.common.docstrings import lists_inherited_fields
from grbm_sim.common.errors import ExpectationError
from grbm_sim.common.table import Table, cell_text, flattened
from grbm_sim.eventlog.replay import Snapshot
from grbm_sim.model.problem import model_text
from grbm_sim.model.summary import Summary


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

    def failure_text(self) -> str:
        """Say that the condition failed, or could not be decided, and with which values."""
        verdict = "failed" if self.decided else "could not be decided in time"
        return f"the expectation {self.condition} {verdict}: {self.values_text()}."


@attrs.frozen(kw_only=True)
class Result(Summary):
    """The figures of a run. Its attributes cannot be changed.

    Attributes:
        policy: The policy's spec.
        servers: k, the number of servers.
        buffer: b, the most items that the buffer holds.
        block_cost: The cost of one block operation. A move costs 1.
        seed: The seed of all random numbers.
        items: How many items arrived.
        colors: How many different colors they had.
        cost: `moves` + `block_cost` × `block_operations`.
        moves: How often a server went to another color.
        block_operations: How often a color's items were served without a server staying there.
        moves_by_reason: The moves by why they were done, such as "overflow" or "drain".
        blocks_by_reason: The same for block operations.
        hits: How many items found a server on their color.
        waiting: How long items waited: `steps`, and `time` if the run has any. Each has a `mean`,
            a `median`, a `p99` and a `max`.
        occupancy: How many items the buffer held: `mean`, `max` and `time_mean`.
        duration: The time from the first arrival to the last service, or None if none passed.
        throughput: The items served in a unit of time, or None.
        fingerprint: A hash of the arrivals and operations. Equal runs have equal fingerprints.
        complete: Whether the input has ended and every item is served.
        stats: The policy's own figures.
        response: The times from arrival to the end of service. This and the next three are None
            unless the servers are parallel.
        server_use: What each server did that had any work.
        utilization: The share of the duration in which the k servers were busy.
        overloaded: Whether work came faster than the servers could do it.
        moving_time: The time of all moves and block operations, without their items' service. It
            is None if they take no time and the servers are not parallel.
        log: The path of the event log, if one was written.
        skipped_rows: How many rows of the trace gave no item.
        warnings: What you should know about the input or the figures.
        checks: With `check`, a report on the statements tested in the run and in each shadow run
            of `ers`.
        expectations: How each condition of `expect` came out.
        error: The message of the policy's crash. A crash is kept here only if an expectation asks
            about `crashed` or `error`, and is raised otherwise.

    Example:
        >>> result = grbm_sim.run(list("abab"), buffer=2, policy="oldest-first")
        >>> result.cost, result.moves_by_reason, result.waiting.steps.max
        (2, {'drain': 1, 'overflow': 1}, 2.0)
    """

    log: Path | None = None
    skipped_rows: int = 0
    warnings: list[str] = attrs.Factory(list)
    checks: list[CheckReport] = attrs.Factory(list)
    expectations: list[Expectation] = attrs.Factory(list)
    error: str | None = None

    @property
    def check_failed(self) -> bool:
        """Whether some statement in `checks` was broken, though its proof covers the run."""
        return any(report.failed for report in self.checks)

    @property
    def ok(self) -> bool:
        """True unless an expectation failed, or a check that no expectation asks about."""
        return not self.failures()

    @property
    def _asks_about_checks(self) -> bool:
        return any("check_failed" in expectation.values for expectation in self.expectations)

    def failures(self) -> list[str]:
        """Return a sentence for each reason why the result is not `ok`."""
        sentences = [e.failure_text() for e in self.expectations if not e.holds]
        if not self._asks_about_checks:
            for report in self.checks:
                sentences += [statement.failure_text() for statement in report.failed]
        if sentences and self.error is not None:
            sentences.append(self.error)
        return sentences

    def require(self) -> Self:
        """Return this result if it is `ok`, which makes a scenario a test.

        Raises:
            AssertionError: It is not. The message has each failed condition with its values. The
                error is also a `GrbmError`.
        """
        __tracebackhide__ = True  # pytest then shows the caller's line
        if self.ok:
            return self
        model = model_text(self.servers, self.buffer, self.block_cost)
        heading = f"{self.policy} ({model}, seed {self.seed}) did not do what was expected:"
        raise ExpectationError("\n  ".join([heading, *self.failures()]))

    def as_dict(self) -> dict[str, Any]:
        """Return what `--json` prints."""
        return {**super().as_dict(), "log": self.log and str(self.log), "ok": self.ok}

    def figures(self) -> dict[str, Any]:
        """Return the summary as one flat row, such as `waiting.steps.mean`, for a table."""
        summary = {name: getattr(self, name) for name in attrs.fields_dict(Summary)}
        del summary["server_use"]
        return flattened(summary)

    def _repr_html_(self) -> str:
        rows = [{"figure": name, "value": value} for name, value in self.figures().items()]
        return Table(rows)._repr_html_()


@lists_inherited_fields
@attrs.frozen(kw_only=True)
class Replayed(Result):
    """A `Result` that was rebuilt from a log.

    Attributes:
        state: The buffer and the servers at the end, or at the step that was asked for.
        problem: Where an incomplete log ends, or None.
        rerun: Whether the policy was run again.
        difference: The first event that came out otherwise in that rerun, or None.

    Example:
        >>> log = grbm_sim.run(list("abab"), buffer=2, policy="oldest-first", log=True).log
        >>> grbm_sim.replay(log, at=3).state.buffer
        {'b': 1}
    """

    state: Snapshot
    problem: str | None = None
    rerun: bool = False
    difference: str | None = None

    @property
    def ok(self) -> bool:
        """True if the log is whole as far as it was read, and a rerun gave the same events."""
        return not self.failures()

    def failures(self) -> list[str]:
        """Return a sentence for each reason why the result is not `ok`."""
        return [text for text in (self.problem, self.difference) if text is not None]


def fields_of(summary: Summary) -> dict[str, Any]:
    """Return a summary's fields, from which a `Result` can be made."""
    return attrs.asdict(summary, recurse=False)
