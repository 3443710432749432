"""Breakpoints and watches, and the search for the next one in either direction."""

import functools
import re
from collections.abc import Iterator
from typing import Any

import attrs

from grbm_sim.common.errors import InputError, did_you_mean, quoted
from grbm_sim.debug.inspector import NAMES, lookup
from grbm_sim.debug.timeline import BLOCK, Timeline
from grbm_sim.model.event_kinds import KINDS
from grbm_sim.scenario.conditions import Condition

_BREAK = re.compile(
    r"(?:(?!color\b|if\b)(?P<kind>\S+)\s*)?(?:color\s+(?P<color>.+?))?(?:\s*\bif\s+(?P<test>.+))?"
)


def expression(text: str) -> Condition:
    """Parse an expression of the debugger. Raises `InputError` for an unknown name."""
    condition = Condition.parse(text)
    condition.require_names(NAMES)
    return condition


def value_at(timeline: Timeline, seq: int, condition: Condition) -> Any:
    """Return the value of an expression after event `seq`."""
    return condition.value(functools.partial(lookup, timeline, seq))


def _find_kind(word: str) -> str:
    """Return the kind of event that `word` names. One word of it will do, as `tick` does."""
    name = word.lower().replace("-", "_")
    if name in KINDS:
        return name
    matches = [kind for kind in KINDS if name in kind.split("_")]
    if len(matches) != 1:
        hint = did_you_mean(word, matches or KINDS)
        raise InputError(f"there is no kind {quoted(word)}. {hint} Or: break color NAME.")
    return matches[0]


@attrs.frozen
class Breakpoint:
    """Stops at the events that have this kind and color, and after which the condition holds."""

    text: str
    kind: str | None
    color: str | None
    condition: Condition | None

    @classmethod
    def parse(cls, text: str) -> "Breakpoint":
        """Read `[KIND] [color NAME] [if CONDITION]`. Raises `InputError` if it is wrong."""
        fields = _BREAK.fullmatch(text)
        if not text or fields is None:
            raise InputError("write: break [KIND] [color NAME] [if CONDITION].")
        kind = fields["kind"] and _find_kind(fields["kind"])
        condition = expression(fields["test"]) if fields["test"] else None
        return cls(f"break {text}", kind, fields["color"], condition)

    def hits(self, timeline: Timeline, first: int, last: int) -> Iterator[tuple[int, str]]:
        """Yield the number of each event from `first` to `last` that stops, and the reason."""
        for event in timeline.events(first, last):
            if self.kind not in (None, event.event) or self.color not in (None, event.color):
                continue
            if self.condition is None or value_at(timeline, event.seq, self.condition):
                yield event.seq, self.text


@attrs.frozen
class Watch:
    """Stops at the events that change a value."""

    text: str
    watched: Condition

    def hits(self, timeline: Timeline, first: int, last: int) -> Iterator[tuple[int, str]]:
        """Yield the number of each event from `first` to `last` that stops, and the change."""
        old = value_at(timeline, first - 1, self.watched)
        for seq in range(first, last + 1):
            new = value_at(timeline, seq, self.watched)
            if new != old:
                yield seq, f"{self.text}: {quoted(old)} -> {quoted(new)}"
            old = new


Stop = Breakpoint | Watch


def find_next_stop(timeline: Timeline, stops: dict[int, Stop], seq: int) -> tuple[int, list[str]]:
    """Return the first event after `seq` that stops, with the reasons, or else the log's end."""
    if not stops:
        return timeline.length, ["the end of the log"]
    # One block at a time, so that a stop that is never met is not sought far past one that is.
    for first in range(seq + 1, timeline.length + 1, BLOCK):
        last = min(first + BLOCK - 1, timeline.length)
        hits = {n: next(stop.hits(timeline, first, last), None) for n, stop in stops.items()}
        if reasons := _group_by_event(hits):
            return min(reasons.items())
    return timeline.length, ["no later event meets a stop", "the end of the log"]


def find_previous_stop(
    timeline: Timeline, stops: dict[int, Stop], seq: int
) -> tuple[int, list[str]]:
    """Return the last event before `seq` that stops, with the reasons, or else the log's start.

    A state can only be replayed forward. So this goes back one block of events at a time, and
    forward within each.
    """
    if not stops:
        return 0, []
    for last in range(seq - 1, 0, -BLOCK):
        first = max(1, last - BLOCK + 1)
        hits = {n: max(stop.hits(timeline, first, last), default=None) for n, stop in stops.items()}
        if reasons := _group_by_event(hits):
            return max(reasons.items())
    return 0, ["no earlier event meets a stop"]


def _group_by_event(hits: dict[int, tuple[int, str] | None]) -> dict[int, list[str]]:
    """Return the reasons to stop at each event, given the hit, if any, of each numbered stop."""
    reasons: dict[int, list[str]] = {}
    for number, hit in hits.items():
        if hit is not None:
            seq, reason = hit
            reasons.setdefault(seq, []).append(f"stop {number}, {reason}")
    return reasons
