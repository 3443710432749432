"""The search of `shrink`: passes that each try to make a case simpler."""

import hashlib
import itertools
from collections.abc import Iterable, Iterator

import attrs

from grbm_sim.common.countdown import Countdown
from grbm_sim.common.progress import Progress
from grbm_sim.model.problem import Model
from grbm_sim.search.shrinking.cases import Case, Entries, Entry, rename_in_order, repaint
from grbm_sim.search.shrinking.judges import Judge

_SMALL = 200  # up to this length, the passes that take a quadratic number of runs are tried too
_TINY = 60

# A condition on the optimum may take so many seconds for each case. With a large buffer, the search
# first goes as far as the quick bounds prove, and then gets that long only for a while.
_SECONDS_A_CASE = 2
_LARGE_BUFFER = 16
_SECONDS_IN_ALL = 10


class ShrinkTimeoutError(Exception):
    """The time limit of `shrink` has passed."""


def _shift_back(entry: Entry, seconds: float) -> Entry:
    if not entry.time:
        return entry
    return Entry(entry.color, entry.time - seconds, entry.service_time)


class Shrinker:
    """Tries simpler and simpler cases, and keeps as `best` the last one that `judge` accepted."""

    def __init__(self, judge: Judge, start: Case, countdown: Countdown, progress: Progress) -> None:
        self.best = start
        self.evaluations = 0
        self._judge = judge
        self._countdown = countdown
        self._progress = progress
        self._original_length = len(start.entries)
        self._refuted: set[bytes] = set()  # the digests of cases
        self._open: set[bytes] = set()  # of those that lacked time, since the last was kept
        self._thorough = Countdown(None)  # until when each case gets its seconds

    @property
    def undecided(self) -> int:
        """How many simpler cases were passed over for lack of time, since the last was kept."""
        return len(self._open)

    @property
    def entries(self) -> Entries:
        return self.best.entries

    @property
    def colors(self) -> list[str]:
        return self.best.colors()

    def _accepts(self, entries: Entries, model: Model | None = None) -> bool:
        """Try a case, and keep it if it is simpler and the judge accepts it."""
        case = Case(entries, model or self.best.model)
        if not entries or case.simplicity() >= self.best.simplicity():
            return False
        key = hashlib.blake2b(repr(case).encode(), digest_size=16).digest()
        seconds = 0 if self._thorough.passed else _SECONDS_A_CASE
        if key in self._refuted or (key in self._open and not seconds):
            return False
        if self._countdown.passed:
            raise ShrinkTimeoutError

        self.evaluations += 1
        verdict = self._judge.judge(case, seconds)
        if verdict.holds:
            self.best = case
            self._open.clear()
            removed = self._original_length - len(entries)
            self._progress(removed, self._original_length, f"{len(entries):,} items")
        elif verdict.decided:
            self._open.discard(key)
            self._refuted.add(key)
        else:
            self._open.add(key)
        return verdict.holds

    def _accepts_colors(self, colors: Iterable[str]) -> bool:
        return self._accepts(repaint(self.entries, colors))

    def _accept_first(self, candidates: Iterable[Entries]) -> None:
        for entries in candidates:
            if self._accepts(entries):
                return

    def shrink(self, lower_model: bool) -> None:
        """Make `best` as simple as the passes can, or raise `ShrinkTimeoutError`."""
        if self.best.model.buffer > _LARGE_BUFFER:
            self._thorough = Countdown(0)
            self._repeat_passes(lower_model)
            self._thorough = Countdown(_SECONDS_IN_ALL)
        self._repeat_passes(lower_model)

    def _repeat_passes(self, lower_model: bool) -> None:
        while True:
            before = self.best
            self.delete_blocks()
            self.delete_colors()
            self.forget_times()
            self.merge_colors()
            self._accepts_colors(rename_in_order(self.colors))
            if lower_model:
                self.lower_model()
            if self.best == before and len(self.entries) <= _SMALL:
                self.recolor()
            if self.best == before and len(self.entries) <= _SMALL:
                self._accept_first(itertools.chain(self.delete_stretch(), self.delete_pair()))
            if self.best == before:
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
        first = self.entries[0].time
        if first:
            self._accepts(tuple(_shift_back(entry, first) for entry in self.entries))

    def merge_colors(self) -> None:
        """Try giving two colors one name."""
        for kept, merged in itertools.combinations(list(dict.fromkeys(self.colors))[:_TINY], 2):
            colors = self.colors
            if kept in colors:
                self._accepts_colors(kept if color == merged else color for color in colors)

    def lower_model(self) -> None:
        """Try a smaller buffer, and fewer servers."""
        for name, least in (("buffer", 0), ("servers", 1)):  # k = 0 is another model
            model = self.best.model
            value = getattr(model, name)
            for lower in sorted({least, max(least, value // 2), max(least, value - 1)}):
                if self._accepts(self.entries, attrs.evolve(model, **{name: lower})):
                    break

    def delete_stretch(self) -> Iterator[Entries]:
        """Yield the input less any one stretch of items, the longest stretches first."""
        entries = self.entries
        length = len(entries)
        for size in range(length - 1, 1, -1):
            for start in range(length - size + 1):
                yield entries[:start] + entries[start + size :]

    def delete_pair(self) -> Iterator[Entries]:
        """Yield a very short input less any two items."""
        entries = self.entries
        if len(entries) > _TINY:
            return
        for first, second in itertools.combinations(range(len(entries)), 2):
            yield entries[:first] + entries[first + 1 : second] + entries[second + 1 :]

    def recolor(self) -> None:
        """Make each item, or its order with the next, simpler. More may then be cut."""
        for at in range(len(self.entries)):
            colors = self.colors
            color = colors[at]
            before = colors[:at]
            after = colors[at + 1 :]
            tries = [[*before, other, *after] for other in sorted(set(colors)) if other < color]
            if after:
                tries.append([*before, after[0], color, *after[1:]])
            self._accept_first(repaint(self.entries, painted) for painted in tries)
