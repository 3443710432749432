"""A policy as a finite automaton, up to renaming of colors, found by running its own code."""

import itertools
from collections.abc import Hashable, Iterator
from typing import Any, NamedTuple

import attrs
import numpy as np

from grbm_sim.adversary.automata.names import Hashing
from grbm_sim.adversary.automata.sealed import UnsuitableError
from grbm_sim.adversary.automata.subject import Reading, Run, Subject
from grbm_sim.adversary.finding import short_name
from grbm_sim.offline.game.work_functions import Pulse
from grbm_sim.workloads.notation import spell

_WALKS = (150,) * 10
_WALKS_ON_TRUST = (*(50,) * 40, *(500,) * 6, 5000)
_GROWTH_TRIALS, _GROWTH_STEPS, _GROWTH = 12, 1200, 1.3


class Transition(NamedTuple):
    """Color i of the new state is the one that was `kept[i]`."""

    cost: int
    state: int
    kept: tuple[int, ...]


@attrs.frozen
class Automaton:
    """State 0 is the start. A state knows `known[state]` colors, and has a transition for each.
    One more is for any other color, unless the limit on colors leaves none.

    `on_trust` names the attributes that hold more than `__memory__` declares.
    """

    known: list[int]
    transitions: list[list[Transition]]
    on_trust: list[str]


def automaton_of(subject: Subject, colors: int | None, pulse: Pulse) -> Automaton:
    """Raises `UnsuitableError`. `pulse` is told the number of states so far."""
    explorer = _Explorer(subject, colors, pulse)
    if subject.declares:
        explorer.require_bounded()
    explorer.explore()
    known = [len(reading.colors) for reading in explorer.readings]
    if subject.is_users:
        for hashing in subject.names.hashings(max(known) + 1):
            explorer.repeat(hashing)
        explorer.repeat_unsealed()
    for steps in _WALKS_ON_TRUST if explorer.on_trust else _WALKS:
        explorer.walk(steps)
    return Automaton(known, explorer.transitions, sorted(explorer.on_trust))


class _Explorer:
    """A state is reached by replaying its input from the start, so no run is ever copied."""

    def __init__(self, subject: Subject, colors: int | None, pulse: Pulse) -> None:
        self._subject, self._colors, self._pulse = subject, colors, pulse
        self._rng = np.random.default_rng(0)
        self._inputs: list[tuple[int, ...]] = [()]
        self.readings = [subject.read(Run(subject))]
        self.transitions: list[list[Transition]] = []
        self.on_trust: set[str] = set()

    def _steps_from(self, state: int, hashing: Hashing) -> Iterator[tuple[list[int], Run, int]]:
        """Yield, for each transition, the colors that it may keep, a run after it, and its cost."""
        self._pulse(len(self.readings))
        known = self.readings[state].colors
        other = next(color for color in itertools.count() if color not in known)
        offered = [*known, other][: self._colors]
        for color in offered:
            run = Run(self._subject, hashing)
            for earlier in self._inputs[state]:
                run.feed(earlier)
            yield offered, run, run.feed(color)

    def explore(self) -> None:
        numbers = {self.readings[0].key: 0}
        for state, _ in enumerate(self.readings):  # which grows as new states turn up
            self.transitions.append([])
            for offered, run, cost in self._steps_from(state, int):
                reading = self._subject.read(run)
                if not set(reading.colors) <= {*self.readings[state].colors, run.fed[-1]}:
                    raise _incomplete(run)
                after = numbers.setdefault(reading.key, len(self.readings))
                if after == len(self.readings):
                    self.readings.append(reading)
                    self._inputs.append(tuple(run.fed))
                self._note_surplus(reading, after)
                kept = tuple(map(offered.index, reading.colors))
                self.transitions[state].append(Transition(cost, after, kept))

    def _note_surplus(self, reading: Reading, state: int) -> None:
        """If no transition shows any, the attributes follow from the state, on every input."""
        first = self.readings[state].attributes
        self.on_trust |= {part.name for part in {*reading.attributes} ^ {*first}}
        self.on_trust |= {part.name for part in reading.attributes if part.picture[1]}

    def _agrees(self, run: Run, cost: int, offered: list[int], expected: Transition) -> bool:
        reading = self._subject.read(run, [offered[index] for index in expected.kept])
        self._note_surplus(reading, expected.state)
        return cost == expected.cost and reading.key == self.readings[expected.state].key

    def repeat(self, hashing: Hashing) -> None:
        for state, row in enumerate(self.transitions):
            steps = self._steps_from(state, hashing)
            for expected, (offered, run, cost) in zip(row, steps, strict=True):
                if not self._agrees(run, cost, offered, expected):
                    raise UnsuitableError(
                        "it depends on the order of a set of colors, and so on their names"
                    )

    def repeat_unsealed(self) -> None:
        """A policy could tell that its colors are no real text, and act in another way."""
        for state in range(len(self.transitions)):
            for _, run, _ in self._steps_from(state, int):
                sealed, real = run.machine.state, self._subject.unsealed(run.fed).state
                colors: list[Any] = [*sealed.buffer, *sealed.servers]
                names = [color and short_name(color.number) for color in colors]
                if (sealed.cost, names) != (real.cost, [*real.buffer, *real.servers]):
                    raise UnsuitableError("it acts in another way when the colors have names")

    def walk(self, steps: int) -> None:
        """Follow a random input, which meets the states by other ways than the shortest."""
        run, state = Run(self._subject), 0
        known: list[int] = []
        for color in self._random_input(steps):
            offered = [*known, color]
            expected = self.transitions[state][offered.index(color)]
            if not self._agrees(run, run.feed(color), offered, expected):
                raise _incomplete(run)
            state, known = expected.state, [offered[index] for index in expected.kept]

    def _random_input(self, steps: int, periodic: bool = False) -> Iterator[int]:
        model, rng = self._subject.model, self._rng
        most = self._colors or model.places + 3
        colors = rng.integers(rng.integers(model.servers + 1, most + 1), size=steps)
        if periodic:
            start, period = rng.integers(1, 2 * model.places + 2, size=2)
            colors[start:] = np.resize(colors[:period] % (model.servers + 2), len(colors[start:]))
        for color in colors.tolist():
            self._pulse(len(self.readings))
            yield color

    def require_bounded(self) -> None:
        """Refuse a memory that grows all through a long input, and would only run into a limit."""
        inputs = [self._random_input(_GROWTH_STEPS, bool(n % 3)) for n in range(_GROWTH_TRIALS)]
        if self._colors is None:
            inputs.append(iter(range(_GROWTH_STEPS)))
        for colors in inputs:
            run, sizes = Run(self._subject), []
            for step, color in enumerate(colors):
                run.feed(color)
                if step % 25 == 0:
                    sizes.append(_size(self._subject.read(run).key))
            quarter, half, whole = (max(sizes[: len(sizes) // part]) for part in (4, 2, 1))
            if whole > max(_GROWTH * half, 100) and half > _GROWTH * quarter:
                raise UnsuitableError(
                    f"its memory looks unbounded: it keeps growing for {_GROWTH_STEPS:,} items"
                )


def _size(picture: Hashable) -> float:
    if isinstance(picture, tuple):
        return sum(map(_size, picture))
    if isinstance(picture, str):
        return len(picture) / 8
    return abs(picture) if isinstance(picture, int | float) and abs(picture) < 1e300 else 0


def _incomplete(run: Run) -> UnsuitableError:
    shown = spell(map(short_name, run.fed)) if len(run.fed) <= 40 else f"{len(run.fed):,} items"
    return UnsuitableError(f"it has memory that __memory__ leaves out, as shows after {shown}")
