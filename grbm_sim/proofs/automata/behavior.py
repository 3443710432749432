"""Testing a policy against its automaton: both get the same inputs, and must do the same.

The automaton shows the policy only under `ASSUMPTION`. No test can prove that of arbitrary code,
but a policy that breaks it in an everyday way soon differs from its automaton.
"""

import contextlib
import itertools
import re
import string
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import attrs
import numpy as np

from grbm_sim.common.errors import CRASHES, LimitError
from grbm_sim.model.problem import Item
from grbm_sim.offline.game.work_functions import Monitor
from grbm_sim.proofs.automata.automaton import Automaton
from grbm_sim.proofs.automata.policy_runs import COLOR_PREFIX, PolicyRuns
from grbm_sim.proofs.automata.restricted import UnsuitableError
from grbm_sim.proofs.automata.words import words_of
from grbm_sim.search.finding import short_name
from grbm_sim.workloads.notation import spell

ASSUMPTION = (
    "the policy's decisions depend only on the view and on what __memory__ returns, and not on "
    "the colors' names"
)

LONG_RUN = 200_000  # items
RENAMINGS = 900  # the number of short runs
# These count items.
_BUILT_IN_RUN = 3000
_SHORT_RUN = 60
_RUN_FOR_A_WORD = 30
_SHORTENING = 600_000  # in all runs that shorten an input
_LONGEST_CYCLE = 40
_SCANS_AND_RUNS = (10, 20, 40, 100, 300, 1100, 5000)  # their lengths
_LONGEST_SHOWN = 300  # characters
_USUAL_NAMES = [
    *string.ascii_letters[::3],
    *(f"{prefix}{number}" for prefix in ("", "c") for number in (*range(12), 99, 100, 4096)),
    *("red", "Blue", "GREEN", "dark gray", "-1", "0.5", "a/b.c", "x_y-z", "grün", "n" * 70),
    *(str(7**power) for power in (6, 9, 14, 25)),
]
_RELATED_NAMES = [f"{group}{mark}{member}" for mark in "/-_.:" for group in "xy" for member in "12"]

_TryInput = Callable[[list[str]], list[str]]


class Disagreement(NamedTuple):
    """The first step, from 1, in which the policy and its automaton differ, and what each does."""

    step: int
    policy: str
    automaton: str


@attrs.define
class BehaviorTest:
    """Compares ordinary runs of a policy with `automaton`. `items` counts the items so far."""

    runs: PolicyRuns
    automaton: Automaton
    colors: int | None
    monitor: Monitor
    items: int = 0
    _rng: np.random.Generator = attrs.Factory(lambda: np.random.default_rng(0))

    def require_agreement(self) -> None:
        """Raise `UnsuitableError`, with an input on which the two differ, if there is one."""
        for colors in self._make_inputs():
            difference = self._find_difference(colors)
            if difference is not None:
                raise UnsuitableError(self._explain(colors[: difference.step], difference))

    def _make_inputs(self) -> Iterator[list[str]]:
        """Yield short inputs under many names first, since they show a difference best."""
        if not self.runs.is_users:
            yield self._draw_long_input(_BUILT_IN_RUN, _USUAL_NAMES)
            return
        asked = sorted(map(str, self.runs.usage.absent_colors))
        started = self.runs.ordinary().family()[-1].policy  # with `lazy`, the one in the shadow
        likely, others = words_of(started, [c for c in asked if not c.startswith(COLOR_PREFIX)])
        variants = [v for word in likely for v in (word.upper(), f"{word}1", f"{word}-1")]
        pools = [_USUAL_NAMES, _RELATED_NAMES, likely, likely[:12], variants, likely + others]
        for pool in itertools.islice(itertools.cycle(pools), RENAMINGS):
            yield self._draw_stretch(self._sample_names(pool), _SHORT_RUN)
        for words in likely, others, variants:
            for start in range(len(words)):
                yield self._draw_stretch(
                    self._pick_names(words[start : start + 12]), _RUN_FOR_A_WORD
                )
        yield from self._make_scans_and_runs()
        yield self._draw_long_input(
            LONG_RUN, likely + _USUAL_NAMES + [f"n{n}" for n in range(3000)]
        )

    def _make_scans_and_runs(self) -> Iterator[list[str]]:
        """Yield inputs with many different colors in a row, or many items of one color.

        Random items follow each, so that a change in the policy's ways can show.
        """
        for length in _SCANS_AND_RUNS:
            names = [f"n{number}" for number in range(self.colors or length)]
            scan = list(itertools.islice(itertools.cycle(names), length))
            few = self._pick_names(names[:12])
            in_pairs = [name for name in scan for _ in range(2)]
            runs = [name for name in few[:3] for _ in range(length)]
            for start in (scan, scan * 3, in_pairs, runs):
                yield start + self._draw_stretch(few, _SHORT_RUN)

    def _pick_names(self, names: Sequence[str]) -> list[str]:
        """Return from k + 1 to k + b + 3 distinct names: the first of these, and then letters."""
        model = self.runs.model
        count = int(self._rng.integers(model.servers + 1, (self.colors or model.places + 3) + 1))
        return list(dict.fromkeys([*names, *map(short_name, range(count))]))[:count]

    def _sample_names(self, pool: Sequence[str]) -> list[str]:
        places = self._rng.choice(len(pool), min(len(pool), 12), replace=False)
        return self._pick_names([pool[place] for place in places])

    def _draw_stretch(self, names: list[str], length: int) -> list[str]:
        """Return random items, singly or in bursts. Some inputs go on as a cycle of a few names."""
        rng = self._rng
        places = self.runs.model.places
        items = rng.integers(len(names), size=length)
        items = np.repeat(items, rng.geometric(rng.choice([1, 0.6, 0.3]), size=length))[:length]
        chance_of_a_cycle = 0.2 if length <= _SHORT_RUN else 0.6
        if rng.random() < chance_of_a_cycle:
            start, period = rng.integers(1, 2 * places + 3, size=2)
            cycle = rng.integers(rng.integers(len(names)) + 1, size=period)
            items[start:] = np.resize(cycle, len(items[start:]))
        return [names[item] for item in items.tolist()]

    def _draw_long_input(self, length: int, pool: Sequence[str]) -> list[str]:
        """Join stretches of up to 2,000 items. Unless the colors are limited, new ones come."""
        colors: list[str] = []
        names = list(dict.fromkeys(pool))[: self.colors]
        while len(colors) < length:
            if self.colors is None and (not colors or self._rng.random() < 0.5):
                names = self._sample_names(pool)
            order = [names[place] for place in self._rng.permutation(len(names))]
            colors += self._draw_stretch(order, int(20 * 100 ** self._rng.random()))
        return colors[:length]

    def _find_difference(self, colors: Sequence[str]) -> Disagreement | None:
        machine = self.runs.ordinary()
        transitions = self.automaton.transitions
        state = paid = 0
        known: list[str] = []
        for step, color in enumerate(colors, 1):
            if self.items % 1000 == 0:
                self.monitor(len(transitions))
            self.items += 1
            offered = [*known, color]
            cost, state, kept, served = transitions[state][offered.index(color)]
            known = [offered[old] for old in kept]
            expected = [offered[old] for old in served]
            try:
                done = machine.feed(Item(color, step, 0.0))
            except CRASHES as error:
                failure = f"fails ({machine.explain(error)})"
                return Disagreement(step, failure, _describe_action(expected, cost))
            before = paid
            paid = machine.state.cost
            if paid - before != cost or (done != expected and sorted(done) != sorted(expected)):
                return Disagreement(
                    step, _describe_action(done, paid - before), _describe_action(expected, cost)
                )
        return None

    def _explain(self, colors: list[str], difference: Disagreement) -> str:
        """Say on which input the two differ, and what the cause seems to be."""
        cause = "it differs from its automaton"
        with contextlib.suppress(LimitError):  # the refusal stands, even if no time is left
            again = (self._find_difference(colors) for _ in range(3))
            if self._twins_differ() or any(found != difference for found in again):
                cause = (
                    "it acts differently from run to run, so it is random or keeps memory outside "
                    "itself. Keep all memory in attributes, and return it from __memory__"
                )
            else:
                colors, difference = self._shorten(colors, difference)
                cause = self._guess_cause(colors)
        shown = _spell_with_cycles(colors)
        if len(shown) > _LONGEST_SHOWN:
            shown = f"of {len(colors):,} items that ends {spell(colors[-12:])}"
        return (
            f"{cause}. On the input {shown}, in the last step it {difference.policy}, and its "
            f"automaton {difference.automaton}"
        )

    def _twins_differ(self) -> bool:
        """Tell whether two runs act differently when they take turns at the same input."""
        one = self.runs.ordinary()
        other = self.runs.ordinary()
        colors = self._draw_long_input(_BUILT_IN_RUN, self._pick_names([]))
        items = (Item(color, step, 0.0) for step, color in enumerate(colors, 1))
        with contextlib.suppress(*CRASHES):  # a failure says nothing about this question
            return any(one.feed(item) != other.feed(item) for item in items)
        return False

    def _shorten(
        self, colors: list[str], difference: Disagreement
    ) -> tuple[list[str], Disagreement]:
        """Return a simpler input on which the two still differ, and that difference."""
        limit = self.items + _SHORTENING

        def try_input(candidate: list[str]) -> list[str]:
            """Keep `candidate` if the two differ on it, and return the simplest input so far."""
            nonlocal colors, difference
            if self.items < limit:
                found = self._find_difference(candidate)
                if found is not None:
                    colors = candidate[: found.step]
                    difference = found
            return colors

        for simplify in (_keep_the_end, _repeat_the_end, _delete_stretches, _drop_names):
            simplify(colors, try_input)
        return colors, difference

    def _guess_cause(self, colors: list[str]) -> str:
        """If other names for the same input give other operations, the names are the cause."""
        names = list(dict.fromkeys(colors))
        outcomes = set()
        trials = 20 if len(colors) <= 1000 else 2
        for trial in range(trials):
            others = [f"{COLOR_PREFIX}{n + trial - 1}" for n in self._rng.permutation(len(names))]
            if trial == 0:  # the input as it is
                others = names
            renamed = dict(zip(names, others, strict=True))
            found = self._find_difference([renamed[color] for color in colors])
            outcomes.add(None if found is None else found.step)
        if len(outcomes) > 1:
            return "it depends on the colors' names, or on the order of a set of them"
        if self.runs.declares:
            return "it has memory that __memory__ leaves out. Return all of it from there"
        return "it depends on something beyond the view. If that is memory, define __memory__"


def _keep_the_end(colors: list[str], try_input: _TryInput) -> None:
    """Try the last items alone, as what came before may not matter."""
    for length in (30, 100, 300, 1000, 3000):
        if len(colors) > length:
            colors = try_input(colors[-length:])


def _repeat_the_end(colors: list[str], try_input: _TryInput) -> None:
    """Try the last items as a cycle, as a counter may do with any input that is long enough."""
    for length in (5, 8, 11, 16, 23, _LONGEST_CYCLE):
        if len(_spell_with_cycles(colors)) > _LONGEST_SHOWN:
            colors = try_input(colors[-length:] * (2 * len(colors) // length))


def _delete_stretches(colors: list[str], try_input: _TryInput) -> None:
    """Try it without ever shorter stretches, unless it is long and yet short to write."""
    for width in (256, 64, 16, 4, 2, 1, 1):
        if len(colors) < 100 or len(_spell_with_cycles(colors)) > _LONGEST_SHOWN:
            for start in reversed(range(0, min(len(colors), 3000), width)):
                colors = try_input(colors[:start] + colors[start + width :])


def _drop_names(colors: list[str], try_input: _TryInput) -> None:
    """Try a letter in place of each name, so that only the names that matter are left."""
    for name in list(dict.fromkeys(colors))[:12]:
        letter = next(c for c in map(short_name, itertools.count()) if c not in colors)
        colors = try_input([letter if color == name else color for color in colors])


def _spell_with_cycles(colors: list[str]) -> str:
    """Return an input in the short notation, with repeated cycles written as in `(a b)*50`."""
    numbers = {name: number for number, name in enumerate(dict.fromkeys(colors))}
    text = "".join(chr(numbers[color]) for color in colors)  # a character for each item
    parts = []
    done = 0
    # A match is five or more laps of a cycle.
    for laps in re.finditer(rf"(?s)(.{{2,{_LONGEST_CYCLE}}}?)\1{{4,}}", text):
        cycle = colors[laps.start() : laps.end(1)]
        if len(set(cycle)) > 1:
            times = len(laps[0]) // len(cycle)
            parts.append(spell(colors[done : laps.start()]))
            parts.append(f"({spell(cycle)})*{times}")
            done = laps.end()
    return " ".join(filter(None, [*parts, spell(colors[done:])]))


def _describe_action(served: Sequence[str], cost: int) -> str:
    return f"serves {spell(served)} at cost {cost}" if served else "does nothing"
