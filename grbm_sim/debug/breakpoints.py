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


def _kind_named(word: str) -> str:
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
        kind = fields["kind"] and _kind_named(fields["kind"])
        condition = expression(fields["test"]) if fields["test"] else None
        return cls(f"break {text}", kind, fields["color"], condition)

    def hits(self, timeline: Timeline, first: int, last: int) -> Iterator[tuple[int, str]]:
        """Yield the number of each event from `first` to `last` that stops, and the reason."""
        for event in timeline.events(first, last):
            matches = self.kind in (None, event.event) and self.color in (None, event.color)
            if matches and (
                self.condition is None or value_at(timeline, event.seq, self.condition)
            ):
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
            if (new := value_at(timeline, seq, self.watched)) != old:
                yield seq, f"{self.text}: {quoted(old)} -> {quoted(new)}"
            old = new


Stop = Breakpoint | Watch


def next_stop(
    timeline: Timeline, stops: dict[int, Stop], seq: int, forward: bool
) -> tuple[int, list[str]]:
    """Return the nearest event past `seq` that stops, with the reasons, or else the log's end.

    A state can only be replayed forward. So a search backward takes one block of events at a time,
    and goes forward within each.
    """
    while stops and (seq < timeline.length if forward else seq > 1):
        first, last = (
            (seq + 1, min(seq + BLOCK, timeline.length))
            if forward
            else (max(1, seq - BLOCK), seq - 1)
        )
        found = []
        for number, stop in stops.items():
            hits = stop.hits(timeline, first, last)
            if hit := next(hits, None) if forward else max(hits, default=None):
                found.append((hit[0], f"stop {number}, {hit[1]}"))
        if found:
            nearest = (min if forward else max)(found)[0]
            return nearest, [reason for at, reason in found if at == nearest]
        seq = last if forward else first
    missed = [f"no {'later' if forward else 'earlier'} event meets a stop"] * bool(stops)
    return (timeline.length, [*missed, "the end of the log"]) if forward else (0, missed)
