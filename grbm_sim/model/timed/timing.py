"""The options that give a run a clock."""

import functools
from typing import Any, TypedDict

import attrs

from grbm_sim.common.errors import InputError, quoted
from grbm_sim.common.limits import MAX_DURATION, one_of, true_or_false, within
from grbm_sim.common.option import Effect, Option, option, options_of, values_of
from grbm_sim.model.problem import plain
from grbm_sim.model.timed.move_times import MoveTimes, PairTimes, checked_move_times

_TIMED_LIMIT = Effect.PARALLEL | Effect.EARLY | Effect.TIMER
_PAIRS_SINCE = 3  # the format version that `move_times` needs if it has pairs of colors
_DURATION: dict[str, Any] = {"converter": plain, "validator": within(0, MAX_DURATION)}


@attrs.frozen(kw_only=True, slots=False)
class Timing:
    """The keys of a scenario's [timing]. docs/reference/time-options.md explains them.

    Each declaration says `since` which format version logs hold the option, and what it `implies`.
    One without `since` only gives the items their times, which a log has anyway.

    A `move_time` or `block_time` of None was not given, and counts as 0.
    """

    rate: float | None = option(
        None,
        "How many items arrive in one unit of time.",
        "R",
        converter=plain,
        validator=within(1e-12, 1e12),
    )
    arrivals: str = option(
        "fixed",
        "The gaps between arrivals at --rate: all equal (fixed) or random (poisson). Default: "
        "fixed.",
        "fixed|poisson",
        validator=one_of("fixed", "poisson"),
    )
    move_time: float | None = option(
        None,
        "How long a server takes to move to another color. Default: 0.",
        "T",
        since=1,
        **_DURATION,
    )
    block_time: float | None = option(
        None, "How long a block operation takes. Default: 0.", "T", since=1, **_DURATION
    )
    parallel: bool = option(
        False,
        "Let the servers work at the same time, each on its own queue. Without it, operations are "
        "done one after another.",
        flags=("--parallel",),
        since=2,
        implies=Effect.PARALLEL,
        validator=true_or_false,
    )
    service_time: float | None = option(
        None,
        "How long a server works on each item. Implies --parallel.",
        "T",
        since=2,
        implies=Effect.PARALLEL,
        **_DURATION,
    )
    move_times: MoveTimes | None = option(
        None,
        "A file of move times for pairs of colors: a table with the columns from, to and time, or "
        "with a row and a column for each color. Implies --parallel.",
        "FILE",
        python_help="Move times that depend on the colors: a dict of times by the color moved to, "
        "a dict of such dicts by the color left, or a table of pairs in a data frame "
        "or file. Implies `parallel`.",
        flag_type=str,
        file_type=dict[str, Any] | str,
        since=2,
        implies=Effect.PARALLEL,
        converter=attrs.converters.optional(checked_move_times),
    )
    due_after: float | None = option(
        None,
        "A soft limit on waiting: an item that has been in the buffer this long goes to the next "
        "server that finishes a batch of items. Implies --parallel.",
        "T",
        since=3,
        implies=_TIMED_LIMIT,
        replaces="max_wait",
        **_DURATION,
    )
    max_wait: float | None = option(
        None,
        "A hard limit on waiting: an item that has been in the buffer this long is sent to a "
        "server at once, even if it must queue there. Implies --parallel.",
        "T",
        since=2,
        implies=_TIMED_LIMIT,
        replaces="due_after",
        **_DURATION,
    )
    idle_after: float | None = option(
        None,
        "A server that has had no work for this long takes a color from the buffer. Implies "
        "--parallel.",
        "T",
        since=2,
        implies=_TIMED_LIMIT,
        **_DURATION,
    )
    max_wait_steps: int | None = option(
        None,
        "Serve an item at the latest when this many more items have arrived.",
        "N",
        since=2,
        implies=Effect.EARLY,
        converter=plain,
        validator=within(0, 2**62, whole=True),
    )

    def _given(self) -> list[Option]:
        """Return the declarations of the options that are in use. An empty table is not."""
        return [
            declared
            for name, declared in TIMING_OPTIONS.items()
            if getattr(self, name) not in (_DEFAULTS[name], {})
        ]

    @functools.cached_property
    def _effects(self) -> Effect:
        effects = Effect.NONE
        for declared in self._given():
            effects |= declared.implies
        return effects

    @property
    def has_timers(self) -> bool:
        """Whether the passing of time alone can call for an operation."""
        return Effect.TIMER in self._effects

    @property
    def serves_early(self) -> bool:
        """Whether some limit can call for an operation before the buffer overflows."""
        return Effect.EARLY in self._effects

    @property
    def is_parallel(self) -> bool:
        """Whether the servers work at the same time, as several options imply."""
        return Effect.PARALLEL in self._effects

    @property
    def format_version(self) -> int:
        """The lowest format version of a log or a scenario file that holds these options."""
        versions = [declared.since or 1 for declared in self._given()]
        if self.has_pairs:
            versions.append(_PAIRS_SINCE)
        return max(versions, default=1)

    @property
    def has_pairs(self) -> bool:
        """Whether a move's time depends on the color that the server leaves."""
        return isinstance(self.move_times, PairTimes)

    def time_to_move(self, origin: str | None, target: str) -> float:
        """Return how long a server on `origin`, or an unplaced one, takes to get to `target`.

        Raises `InputError` if a table of pairs lacks this one and there is no `move_time`.
        """
        table = self.move_times
        if not isinstance(table, PairTimes):
            return (table or {}).get(target, self.move_time or 0.0)
        row = table.longest_into if origin is None else table.get(origin, {})
        time = row.get(target, self.move_time)
        if time is None:
            raise InputError(_describe_missing_pair(table, origin, target))
        return time

    def of_servers(self) -> dict[str, Any]:
        """Return the values that a log keeps: all but those that give the items their times."""
        values = {
            name: getattr(self, name) for name, declared in TIMING_OPTIONS.items() if declared.since
        }
        values["parallel"] = self.is_parallel
        for key in ("move_time", "block_time"):
            if values[key] is not None:
                values[key] = float(values[key])
        return values


def _describe_missing_pair(table: PairTimes, origin: str | None, target: str) -> str:
    pair = "into" if origin is None else f"from {quoted(origin)} to"
    problem = f"move_times has no time {pair} {quoted(target)}."
    meant = {color.casefold(): color for color in (origin, target) if color is not None}
    for listed in (*table, *table.longest_into):
        color = meant.get(listed.casefold(), listed)
        if color != listed:
            problem += f" Its {quoted(listed)} does not match the input's {quoted(color)}."
            break
    return f"{problem} Add it to the table, or give --move-time for all pairs that the table lacks."


class TimingArguments(TypedDict, total=False):
    """The same options as keyword arguments, for type checkers. A test keeps the two alike."""

    rate: float | None
    arrivals: str | None
    move_time: float | None
    block_time: float | None
    parallel: bool | None
    service_time: float | None
    move_times: Any  # a mapping, a path or a data frame
    due_after: float | None
    max_wait: float | None
    idle_after: float | None
    max_wait_steps: int | None


TIMING_OPTIONS = options_of(Timing)
LATEST_VERSION = max(declared.since or 1 for declared in TIMING_OPTIONS.values())
_DEFAULTS = values_of(Timing, Timing())

# The changes that take all early service out of a scenario.
NO_LIMITS: dict[str, Any] = {
    name: None for name, declared in TIMING_OPTIONS.items() if Effect.EARLY in declared.implies
}


def logged_options(version: int) -> list[str]:
    """Return the options that a log's header has in this format version, the oldest first."""
    since = {name: declared.since for name, declared in TIMING_OPTIONS.items() if declared.since}
    return sorted((name for name in since if since[name] <= version), key=since.__getitem__)


@attrs.frozen
class IdleUntil:
    """In the input of a rerun: no item comes until `time`.

    It stands before an end of the input that came later than the last item. With `timers_first`,
    the timers of that instant act first, as they did when a station was fed in answer to them.
    """

    time: float
    timers_first: bool
