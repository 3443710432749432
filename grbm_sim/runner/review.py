"""`review`: where a logged run went wrong, as measured against the optimum."""

import os
from collections import Counter
from pathlib import Path
from typing import Any, Protocol, runtime_checkable

import attrs

from grbm_sim.common.countdown import Countdown
from grbm_sim.common.errors import InputError
from grbm_sim.common.limits import require_range
from grbm_sim.common.plural import count
from grbm_sim.common.progress import Progress, quiet
from grbm_sim.common.table import Table
from grbm_sim.eventlog.playback import Playback
from grbm_sim.files.paths import PathLike
from grbm_sim.offline.regret.history import History
from grbm_sim.offline.regret.mistake import Mistake
from grbm_sim.offline.regret.patterns import find_patterns
from grbm_sim.runner.textbook import textbook_remarks

DEFAULT_TIME_LIMIT = 60.0


@runtime_checkable
class Logged(Protocol):
    """A result that may have a log, such as that of `run`, `fork` or `optimum`."""

    @property
    def log(self) -> Path | None:
        """The path of the log, if one was written."""


@attrs.frozen(kw_only=True)
class Review:
    """A run's mistakes. If it is `complete`, their regrets add up to `cost` less the optimum.

    Attributes:
        policy: The policy that the log names.
        items: The number of items.
        servers: The number of servers, k.
        buffer: The size of the buffer, b.
        block_cost: The cost of a block operation.
        cost: The run's cost. For a log that is cut short, it includes emptying the buffer.
        lower: No schedule of the run's items costs less.
        upper: Some schedule costs this much.
        mistakes: Each `Mistake` that was proven, in the order of the log.
        reviewed_steps: All mistakes up to the end of this step are listed. It is -1 if not even
            the policy's start, which is step 0, is reviewed.
        unexplained: The regret of the mistakes that are not listed. Unless `exact`, it is the most
            that they can have.
        interrupted: Whether Ctrl-C ended the review.
        cut_short: Whether the log ends before its run did.
        ignores_limits: Whether the run had a waiting limit, which the review ignores.
        warnings: Anything that the figures must be read with.
    """

    policy: str
    items: int
    servers: int
    buffer: int
    block_cost: int
    cost: int
    lower: int
    upper: int
    mistakes: list[Mistake]
    reviewed_steps: int
    unexplained: int
    interrupted: bool
    cut_short: bool
    ignores_limits: bool
    warnings: list[str]

    @property
    def exact(self) -> bool:
        """Whether `lower` and `upper` are equal, so that the optimum is known."""
        return self.lower == self.upper

    @property
    def complete(self) -> bool:
        """Whether all of the run's mistakes are listed."""
        return self.unexplained == 0

    @property
    def regret_by_reason(self) -> dict[str, int]:
        """The regret of the listed mistakes, added up by their reasons. The largest is first."""
        return self._add_up_by("reason")

    @property
    def regret_by_kind(self) -> dict[str, int]:
        """The regret of the listed mistakes, added up by their kinds. The largest is first."""
        return self._add_up_by("kind")

    @property
    def rows(self) -> Table:
        """The mistakes as a `Table` with one row for each, which `pandas.DataFrame` takes."""
        return Table(map(attrs.asdict, self.mistakes))

    def as_dict(self) -> dict[str, Any]:
        """Return what `--json` prints."""
        derived = ("exact", "complete", "regret_by_reason", "regret_by_kind")
        return attrs.asdict(self) | {name: getattr(self, name) for name in derived}

    def _add_up_by(self, field: str) -> dict[str, int]:
        regrets = Counter[str]()
        for mistake in self.mistakes:
            regrets[getattr(mistake, field)] += mistake.regret
        return dict(regrets.most_common())

    def _repr_html_(self) -> str:
        figures = self.as_dict()
        del figures["mistakes"]
        cures = [
            {"kind": p.kind, "regret": p.regret, "mistakes": len(p.mistakes), "cure": p.cure}
            for p in find_patterns(self.mistakes)
        ]
        return "".join(table._repr_html_() for table in (Table([figures]), Table(cures), self.rows))


def review(
    log: PathLike | Logged, *, time_limit: float = DEFAULT_TIME_LIMIT, progress: Progress = quiet
) -> Review:
    """List the mistakes of a logged run, from the earliest, each with its kind and a better choice.

    An operation's *regret* is its price, plus the least cost from the state after it, less the
    least cost from the state before it. A *mistake* is an operation with regret. Only what is
    proven is listed. Like the optimum, a review ignores waiting limits and moving time.

    Once the log is read, Ctrl-C returns the findings so far, with `interrupted` set.

    Args:
        log: The path of an event log, or a result that has one, such as that of
            `run(..., log=True)`. Neither the policy's code nor the input is needed.
        time_limit: The seconds for reading and searching.
        progress: A function that is told the work done, the work in all, and a status text.

    Returns:
        A `Review`, with the `mistakes`, and whether that list is `complete`.

    Raises:
        InputError: The file is no log or is too long, or the result has no log.
        LogError: The log is damaged.

    Example:
        >>> result = grbm_sim.run(list("abbaa"), buffer=1, policy="oldest-first", log=True)
        >>> [(m.step, m.regret, m.kind, m.better) for m in grbm_sim.review(result).mistakes]
        [(3, 1, 'way', 'a block operation on b')]
    """
    require_range("time_limit", time_limit, 0)
    return review_of(Playback(_find_log(log), progress=progress), Countdown(time_limit), progress)


def _find_log(given: object) -> PathLike:
    if isinstance(given, Logged):
        if given.log is None:
            raise InputError(
                "this result has no log, and a review needs one. Run it again with log=True, as "
                "in review(run(..., log=True))."
            )
        return given.log
    if isinstance(given, str | os.PathLike):
        return given
    raise InputError(
        "review takes the path of a log or the result of one run, and got an object of type "
        f"{type(given).__name__}. Give it run(source, policy=..., log=True)."
    )


def review_of(playback: Playback, countdown: Countdown, progress: Progress) -> Review:
    """Review a log that is open and not yet read."""
    from grbm_sim.offline.regret.bisection import MistakeSearch  # a plain `view` needs no solver

    history = History(playback)
    search = MistakeSearch(history, countdown, progress)
    interrupted = False
    try:
        search.run()
    except KeyboardInterrupt:
        interrupted = True
    return Review(
        policy=playback.settings.policy,
        items=len(history.colors),
        **attrs.asdict(history.model),
        cost=history.cost,
        lower=search.lower,
        upper=search.upper,
        mistakes=search.mistakes,
        reviewed_steps=search.reviewed_steps,
        unexplained=search.unexplained,
        interrupted=interrupted,
        cut_short=playback.problem is not None,
        ignores_limits=playback.settings.timing.serves_early,
        warnings=_list_caveats(playback),
    )


def _list_caveats(playback: Playback) -> list[str]:
    """Return a warning for each thing about a log, once read, that its review leaves out."""
    timing = playback.settings.timing
    warnings = []
    if playback.problem is not None:
        warnings.append(f"{playback.problem} It is reviewed as if the input had ended there.")
    if timing.serves_early:
        warnings.append(
            "the review ignores waiting limits, as the optimum does. So an operation that a limit "
            "called for can count as a mistake, and the better choice may break the limit."
        )
    if timing.move_time or timing.move_times:
        warnings.append("the review counts each move as 1, however long it takes.")
    return warnings + textbook_remarks(playback.settings.model)


def regret_text(found: Review) -> str:
    """Say how much regret the listed mistakes have, in all and for each reason."""
    if not found.mistakes:
        return "none" if found.complete else "none proven"
    by_reason = found.regret_by_reason
    parts = ", ".join(f"{regret:,} {reason}" for reason, regret in by_reason.items())
    return f"{sum(by_reason.values()):,} in {count(len(found.mistakes), 'mistake')} ({parts})"


def shortfall_text(found: Review) -> str:
    """Say how far a review that is not complete got, why, and what helps."""
    amount = f"{found.unexplained:,}"
    if not found.exact:
        amount = f"{found.cost - found.upper:,} to {found.unexplained:,}"
    if found.interrupted:
        cause = "Ctrl-C stopped it"
    elif found.exact:
        cause = "The least cost from a later state was not proven in time"
    else:
        cause = "The bounds on the optimum are too far apart to prove a mistake"
    reach = f"complete only up to step {found.reviewed_steps:,} of {found.items:,}"
    if found.reviewed_steps < 0:
        reach = "not complete for any step"
    return (
        f"{reach}, and a regret of {amount} is unexplained. {cause}. Raise --time-limit, or make "
        "the input smaller with `shrink`."
    )
