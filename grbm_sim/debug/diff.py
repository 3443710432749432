"""`diff`: finds where two runs first decide differently, and where their costs drew apart."""

from array import array
from typing import Any

import attrs
import numpy as np

from grbm_sim.eventlog.narrate import what
from grbm_sim.eventlog.playback import Playback
from grbm_sim.eventlog.replay import Snapshot
from grbm_sim.eventlog.steps import decision_of, first_difference
from grbm_sim.files.paths import PathLike
from grbm_sim.model.summary import Settings
from grbm_sim.runner.logged_run import rebuild

_STRETCHES = 5


@attrs.frozen
class Side:
    """One of the two runs that `diff` compared.

    Attributes:
        log: The log's name.
        policy: The run's policy.
        items: How many items arrived.
        cost: The cost of the whole run.
        decisions: What the run did in the first step that differs, in words.
        state: The buffer and the servers at the end of that step, or None if no step differs.
    """

    log: str
    policy: str
    items: int
    cost: int
    decisions: list[str]
    state: Snapshot | None


@attrs.frozen
class Stretch:
    """A range of steps in which the run that costs more in all paid more than the other.

    Attributes:
        first_step: The range's first step.
        last_step: Its last step.
        cost_a: What the first run paid in it.
        cost_b: What the second run paid in it.
    """

    first_step: int
    last_step: int
    cost_a: int
    cost_b: int


@attrs.frozen
class Difference:
    """How two runs differ.

    Attributes:
        step: The first step in which they differ, or None. Which server moved does not count.
        a: The first run.
        b: The second run.
        stretches: Up to five ranges of steps in which the gap in cost grew most.
        warnings: Reasons to doubt the comparison, such as different items or a damaged log.
    """

    step: int | None
    a: Side
    b: Side
    stretches: list[Stretch]
    warnings: list[str]

    @property
    def identical(self) -> bool:
        """Whether the runs decide alike in every step."""
        return self.step is None

    def as_dict(self) -> dict[str, Any]:
        """Return what `--json` prints."""
        return {"identical": self.identical, **attrs.asdict(self)}


class _LogPass:
    """One pass over a log: its cost and color at each step, and a close look at one step."""

    def __init__(self, path: PathLike, step: int | None) -> None:
        playback = Playback(path)
        replay = playback.replay
        self.settings: Settings = playback.settings
        # Entry i is for step i. Step 0 is the policy's start.
        self.costs = array("q", [0])
        self.colors = array("q", [0])
        decisions = []
        for event in playback:
            if event.event == "arrival":
                self.costs.append(0)
                self.colors.append(hash(event.color))
            self.costs[-1] = replay.state.cost
            if event.step == step and decision_of(event):
                decisions.append(f"#{event.seq} {what(event)}")
        state = None
        if step is not None:
            state = rebuild(path, min(step, replay.state.step)).state
        self.problem = playback.problem
        self.side = Side(
            log=playback.log.name,
            policy=self.settings.policy,
            items=replay.state.step,
            cost=replay.state.cost,
            decisions=decisions,
            state=state,
        )


def diff(a: PathLike, b: PathLike) -> Difference:
    """Find the first step in which two runs differ, and where their costs drew apart.

    Args:
        a: The path of an event log.
        b: The path of another. Either may be a log that `optimum` wrote.

    Returns:
        A `Difference`, with that `step` and what each run did in it.

    Raises:
        InputError: A file cannot be read, or is no log.
        LogError: A log is damaged.

    Example:
        >>> a = grbm_sim.run(list("abba"), buffer=2, policy="oldest-first", log="a.jsonl")
        >>> b = grbm_sim.run(list("abba"), buffer=2, policy="most-common", log="b.jsonl")
        >>> found = grbm_sim.diff(a.log, b.log)
        >>> found.step, found.a.state.servers, found.b.state.servers
        (3, ['a'], ['b'])
    """
    step = first_difference(Playback(a), Playback(b))
    first = _LogPass(a, step)
    second = _LogPass(b, step)
    warnings = [str(run.problem) for run in (first, second) if run.problem]
    if first.settings.model != second.settings.model:
        warnings.append("the runs differ in k, b or the block cost.")
    if first.colors != second.colors:
        warnings.append("the runs are not on the same items.")
    shared = min(len(first.costs), len(second.costs))
    costs = np.array([first.costs[:shared], second.costs[:shared]])
    stretches = _find_stretches(costs, first.settings.buffer)
    return Difference(step, first.side, second.side, stretches, warnings)


def _find_stretches(costs: Any, buffer: int) -> list[Stretch]:
    """Return the ranges of steps in which the gap in cost grew most, in order of step."""
    gap = costs[0] - costs[1]
    if gap[-1] < 0:  # count it against the run that costs more in all
        gap = -gap
    growth = np.diff(gap)  # entry i is for step i + 1
    width = min(len(growth), max(buffer + 1, len(growth) // 20))
    totals = np.concatenate([[0], growth.cumsum()])
    # Entry i is the growth over `width` steps from step i + 1, or 0 if they overlap a stretch.
    gains = totals[width:] - totals[: len(totals) - width]
    stretches: list[Stretch] = []
    while len(stretches) < _STRETCHES and gains.max() > 0:
        start = int(gains.argmax())
        changed_steps = start + 1 + np.flatnonzero(growth[start : start + width])
        first = int(changed_steps[0])
        last = int(changed_steps[-1])
        cost_a, cost_b = (costs[:, last] - costs[:, first - 1]).tolist()
        stretches.append(Stretch(first, last, cost_a, cost_b))
        gains[max(0, first - width) : last] = 0
    return sorted(stretches, key=lambda stretch: stretch.first_step)
