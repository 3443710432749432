"""The search of `shrink`: passes that each try to make a case simpler."""

import hashlib
import itertools
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import attrs

from grbm_sim.adversary.finding import short_name
from grbm_sim.model.deadline import Deadline
from grbm_sim.model.errors import PolicyError
from grbm_sim.model.problem import Arrival, Model
from grbm_sim.model.progress import Progress
from grbm_sim.runner.result import Result
from grbm_sim.runner.simulation import run
from grbm_sim.scenario.scenario import Scenario

_SMALL = 200  # up to this length, the passes that take a quadratic number of runs are tried too
_TINY = 60

# A condition on the optimum may take so many seconds for each case. With a large buffer, the search
# first goes as far as the quick bounds prove, and then gets that long only for a while.
_SECONDS_A_CASE, _LARGE_BUFFER, _SECONDS_IN_ALL = 2, 16, 10


class Entry(NamedTuple):
    """An `Arrival` that cannot change."""

    color: str
    time: float | None = None
    service_time: float | None = None


Entries = tuple[Entry, ...]


def _colors(entries: Entries) -> list[str]:
    return [entry.color for entry in entries]


def _painted(entries: Entries, colors: Iterable[str]) -> Entries:
    return tuple(Entry(color, *entry[1:]) for entry, color in zip(entries, colors, strict=True))


def _renamed(colors: list[str]) -> list[str]:
    names = {color: short_name(number) for number, color in enumerate(dict.fromkeys(colors))}
    return [names[color] for color in colors]


def untimed(entries: Entries) -> Entries:
    """Return the entries without their times."""
    return tuple(Entry(entry.color) for entry in entries)


@attrs.frozen
class Case:
    """An input, and the model that it runs in."""

    entries: Entries
    model: Model

    def simplicity(self) -> tuple[object, ...]:
        """Return the sort key that defines "simpler". Each kept case lowers it, so all ends."""
        colors, (_, *times) = _colors(self.entries), self.entries[0]
        size = (len(colors), self.model.buffer, self.model.servers)
        clock = (-times.count(None), times[0] or 0)
        names = [(len(color), color) for color in colors]
        return *size, *clock, len(set(colors)), colors != _renamed(colors), names


class OutOfTimeError(Exception):
    """The deadline has passed."""


class Shrinker:
    """Tries simpler and simpler cases, and keeps as `best` the last one that met the expectation.

    It starts from the first of `starts` for which the expectation holds, or else from the last.
    """

    def __init__(
        self, scenario: Scenario, starts: Iterable[Entries], deadline: Deadline, progress: Progress
    ) -> None:
        self._scenario, self._deadline, self._progress = scenario, deadline, progress
        self._refuted, self._open = set[bytes](), set[bytes]()
        self._thorough = Deadline(None)  # until when each case gets its seconds
        self.evaluations = 0
        first = min(scenario.time_limit, deadline.seconds)
        for entries in starts:
            case = Case(entries, scenario.model)
            self.best = (
                case,
                self._run(case, first),
            )  # as one, so that Ctrl-C cannot part the two
            if self.best[1].expectations[0].holds:
                break
        self._original = len(self.entries)

    @property
    def undecided(self) -> int:
        """How many simpler cases were passed over for lack of time, since the last was kept."""
        return len(self._open)

    @property
    def entries(self) -> Entries:
        return self.best[0].entries

    @property
    def colors(self) -> list[str]:
        return _colors(self.entries)

    def _run(self, case: Case, seconds: float) -> Result:
        self.evaluations += 1
        items = [e.color if e[1:] == (None, None) else Arrival(*e) for e in case.entries]
        scenario = attrs.evolve(self._scenario, source=items, **attrs.asdict(case.model))
        return run(scenario, time_limit=seconds)

    def _accepts(self, entries: Entries, model: Model | None = None) -> bool:
        case = Case(entries, model or self.best[0].model)
        key = hashlib.blake2b(repr(case).encode(), digest_size=16).digest()
        if not entries or key in self._refuted or case.simplicity() >= self.best[0].simplicity():
            return False
        if self._deadline.passed:
            raise OutOfTimeError
        seconds = 0 if self._thorough.passed else _SECONDS_A_CASE
        if key in self._open and not seconds:
            return False
        try:
            result = self._run(case, seconds)
        except PolicyError:  # a crash is another fault, unless it is asked for
            result = None
        if result is None or not result.expectations[0].holds:
            self._open.discard(key)
            (self._refuted if not result or result.expectations[0].decided else self._open).add(key)
            return False
        self.best, self._open = (case, result), set()
        self._progress(self._original - len(entries), self._original, f"{len(entries):,} items")
        return True

    def _accepts_colors(self, colors: Iterable[str]) -> bool:
        return self._accepts(_painted(self.entries, colors))

    def shrink(self, lower_model: bool) -> None:
        """Make `best` as simple as the passes can. Raises `OutOfTimeError` at the deadline."""
        if self._scenario.buffer > _LARGE_BUFFER:
            self._thorough = Deadline(0)
            self._repeat_passes(lower_model)
            self._thorough = Deadline(_SECONDS_IN_ALL)
        self._repeat_passes(lower_model)

    def _repeat_passes(self, lower_model: bool) -> None:
        while True:
            before = self.best[0]
            self.delete_blocks()
            self.delete_colors()
            self.forget_times()
            self.merge_colors()
            self._accepts_colors(_renamed(self.colors))
            if lower_model:
                self.lower_model()
            if self.best[0] == before and len(self.entries) <= _SMALL:
                self.recolor()
            if self.best[0] == before and len(self.entries) <= _SMALL:
                any(map(self._accepts, itertools.chain(self.delete_stretch(), self.delete_pair())))
            if self.best[0] == before:
                return

    def delete_blocks(self) -> None:
        """Try blocks of half the length, a quarter, and so on down to single items, last first."""
        size = len(self.entries)
        while size > 1:
            size = (min(size, len(self.entries)) + 1) // 2
            for end in range(len(self.entries), 0, -size):
                self._accepts(self.entries[: max(0, end - size)] + self.entries[end:])

    def delete_colors(self) -> None:
        """Try it without all items of one color, for each color."""
        for color in dict.fromkeys(self.colors):
            self._accepts(tuple(entry for entry in self.entries if entry.color != color))

    def forget_times(self) -> None:
        """Drop the service times or the arrival times, or let the clock start at 0."""
        self._accepts(tuple(Entry(entry.color, entry.time) for entry in self.entries))
        self._accepts(tuple(Entry(entry.color, None, entry.service_time) for entry in self.entries))
        if first := self.entries[0].time:
            self._accepts(tuple(Entry(c, t and t - first, s) for c, t, s in self.entries))

    def merge_colors(self) -> None:
        """Try giving two colors one name."""
        for kept, merged in itertools.combinations(list(dict.fromkeys(self.colors))[:_TINY], 2):
            if kept in (colors := self.colors):
                self._accepts_colors(kept if color == merged else color for color in colors)

    def lower_model(self) -> None:
        """Try a smaller buffer, and fewer servers."""
        for name, least in (("buffer", 0), ("servers", 1)):  # k = 0 is another model
            model = self.best[0].model
            value = getattr(model, name)
            for lower in sorted({least, max(least, value // 2), max(least, value - 1)}):
                if self._accepts(self.entries, attrs.evolve(model, **{name: lower})):
                    break

    def delete_stretch(self) -> Iterator[Entries]:
        """Yield the input less any one stretch of items, the longest stretches first."""
        entries, length = self.entries, len(self.entries)
        for size in range(length - 1, 1, -1):
            for start in range(length - size + 1):
                yield entries[:start] + entries[start + size :]

    def delete_pair(self) -> Iterator[Entries]:
        """Yield a very short input less any two items."""
        entries = self.entries
        positions = range(len(entries)) if len(entries) <= _TINY else ()
        for first, second in itertools.combinations(positions, 2):
            yield entries[:first] + entries[first + 1 : second] + entries[second + 1 :]

    def recolor(self) -> None:
        """Make each item, or its order with the next, simpler. More may then be cut."""
        for at in range(len(self.entries)):
            before, (color, *after) = self.colors[:at], self.colors[at:]
            tries = [[other, *after] for other in sorted(set(self.colors)) if other < color]
            tries += [[after[0], color, *after[1:]]] if after else []
            any(self._accepts_colors(before + rest) for rest in tries)
