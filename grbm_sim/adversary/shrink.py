"""`shrink`: cutting a sequence down while a condition holds."""

import hashlib
import itertools
import math
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Unpack

import attrs

from grbm_sim.adversary import finding
from grbm_sim.adversary.finding import Finding, short_name
from grbm_sim.files.paths import PathLike
from grbm_sim.model.errors import InputError, PolicyError
from grbm_sim.model.limits import require_range
from grbm_sim.model.problem import Model
from grbm_sim.model.progress import Progress, quiet
from grbm_sim.offline.exact import TooHardError
from grbm_sim.runner.figures import NEEDS_OPTIMUM, Figures
from grbm_sim.runner.result import Result
from grbm_sim.runner.simulation import in_memory, run
from grbm_sim.scenario.loader import AnySource, resolve
from grbm_sim.scenario.scenario import Options, Scenario
from grbm_sim.workloads.workload import colors_of

Colors = tuple[str, ...]

_SMALL = 200  # up to this length, the passes that take a quadratic number of runs are tried too
_TINY = 60


@attrs.frozen(kw_only=True)
class Shrunk(Finding):
    """`minimal` means that the search ended: no single item can go without losing the condition."""

    original_length: int
    minimal: bool


@attrs.frozen
class _Case:
    colors: Colors
    model: Model

    def simplicity(self) -> tuple[object, ...]:
        """The one key that says what is simpler. Each accepted case lowers it, so this ends."""
        names = [(len(color), color) for color in self.colors]
        size = (len(self.colors), self.model.buffer, self.model.servers)
        return *size, len(set(self.colors)), self.colors != _renamed(self.colors), names


def _renamed(colors: Colors) -> Colors:
    names = {color: short_name(number) for number, color in enumerate(dict.fromkeys(colors))}
    return tuple(names[color] for color in colors)


class _OutOfTimeError(Exception):
    pass


class _Shrinker:
    def __init__(
        self, scenario: Scenario, colors: Colors, deadline: float, progress: Progress
    ) -> None:
        self._scenario, self._deadline, self._progress = scenario, deadline, progress
        self._original, self._refuted = len(colors), set[bytes]()
        self.evaluations = 0
        case = _Case(colors, scenario.model)
        self.best = case, self._run(case)  # one value, so that Ctrl-C cannot part the two

    @property
    def colors(self) -> Colors:
        return self.best[0].colors

    def _run(self, case: _Case) -> Result:
        self.evaluations += 1
        return run(attrs.evolve(self._scenario, source=case.colors, **attrs.asdict(case.model)))

    def _accepts(self, colors: Colors, model: Model | None = None) -> bool:
        case = _Case(colors, model or self.best[0].model)
        key = hashlib.blake2b(repr(case).encode(), digest_size=16).digest()
        if not colors or key in self._refuted or case.simplicity() >= self.best[0].simplicity():
            return False
        if time.monotonic() > self._deadline:
            raise _OutOfTimeError
        try:
            result = self._run(case)
        except (PolicyError, TooHardError):  # a crash is another fault, unless it is asked for
            result = None
        if result is None or not result.expectations[0].holds:
            self._refuted.add(key)
            return False
        self.best = case, result
        self._progress(self._original - len(colors), self._original, f"{len(colors):,} items")
        return True

    def shrink(self, lower_model: bool) -> None:
        while True:
            before = self.best[0]
            self.delete_blocks()
            self.delete_colors()
            self.merge_colors()
            self._accepts(_renamed(self.colors))
            if lower_model:
                self.lower_model()
            if self.best[0] == before and len(self.colors) <= _SMALL:
                self.recolor()
            if self.best[0] == before and len(self.colors) <= _SMALL:
                any(map(self._accepts, itertools.chain(self.delete_stretch(), self.delete_pair())))
            if self.best[0] == before:
                return

    def delete_blocks(self) -> None:
        """Try blocks of half the length, a quarter, and so on down to single items, last first."""
        size = len(self.colors)
        while size > 1:
            size = (min(size, len(self.colors)) + 1) // 2
            for end in range(len(self.colors), 0, -size):
                self._accepts(self.colors[: max(0, end - size)] + self.colors[end:])

    def delete_colors(self) -> None:
        for color in dict.fromkeys(self.colors):
            self._accepts(tuple(other for other in self.colors if other != color))

    def merge_colors(self) -> None:
        for kept, merged in itertools.combinations(list(dict.fromkeys(self.colors))[:_TINY], 2):
            if kept in self.colors:
                self._accepts(tuple(kept if color == merged else color for color in self.colors))

    def lower_model(self) -> None:
        for name, least in (("buffer", 0), ("servers", 1)):
            model = self.best[0].model
            value = getattr(model, name)
            for lower in sorted({least, max(least, value // 2), max(least, value - 1)}):
                if self._accepts(self.colors, attrs.evolve(model, **{name: lower})):
                    break

    def delete_stretch(self) -> Iterator[Colors]:
        """Yield it less any stretch, longest first, for where no halving block can go."""
        colors, length = self.colors, len(self.colors)
        for size in range(length - 1, 1, -1):
            for start in range(length - size + 1):
                yield colors[:start] + colors[start + size :]

    def delete_pair(self) -> Iterator[Colors]:
        colors = self.colors
        positions = range(len(colors)) if len(colors) <= _TINY else ()
        for first, second in itertools.combinations(positions, 2):
            yield colors[:first] + colors[first + 1 : second] + colors[second + 1 :]

    def recolor(self) -> None:
        """Make each item, or its order with the next, simpler. More may then be cut."""
        for at in range(len(self.colors)):
            before, (color, *after) = self.colors[:at], self.colors[at:]
            tries = [(other, *after) for other in sorted(set(self.colors)) if other < color]
            tries += [(after[0], color, *after[1:])] if after else []
            any(self._accepts(before + rest) for rest in tries)


def shrink(
    source: AnySource,
    condition: str | None = None,
    *,
    lower_model: bool = False,
    time_limit: float | None = None,
    output: PathLike | None = None,
    force: bool = False,
    progress: Progress = quiet,
    **options: Unpack[Options],
) -> Shrunk:
    """Cut `source` down while `condition` holds, by default the scenario's expectations.

    With `lower_model`, b and k may fall too. On Ctrl-C or after `time_limit` seconds, the result is
    the best so far. `output` gets a scenario file. The items lose their times.
    """
    if time_limit is not None:
        require_range("time_limit", time_limit, 0)
    deadline = math.inf if time_limit is None else time.monotonic() + time_limit
    scenario = resolve(source, options)
    if condition is None:
        parts = [part.text for part in scenario.expect]
        condition = parts[0] if len(parts) == 1 else " and ".join(f"({part})" for part in parts)
    if not condition:
        raise InputError("say what must go on holding, with --while CONDITION.")
    finding.require_savable(scenario, output, force)
    colors = tuple(colors_of(in_memory(scenario, [])))
    scenario = scenario.on(colors).overridden({"expect": condition, "check": False})
    shrinker = _Shrinker(scenario, colors, deadline, progress)
    if not (start := shrinker.best[1].expectations[0]).holds:
        values = ", ".join(f"{name} is {value}" for name, value in start.values.items())
        raise InputError(f"{condition} does not hold at the start: {values}.")
    minimal = interrupted = False
    try:
        shrinker.shrink(lower_model)
        minimal = True
    except (KeyboardInterrupt, _OutOfTimeError) as reason:
        interrupted = isinstance(reason, KeyboardInterrupt)
    case, result = shrinker.best
    figures, wanted = Figures(result, case.colors), bool(NEEDS_OPTIMUM & start.values.keys())
    found = Shrunk(
        sequence=list(case.colors),
        policy=result.policy,
        **attrs.asdict(case.model),
        seed=scenario.seed,
        cost=result.cost if result.complete else None,
        optimum=figures("optimum") if wanted else None,
        ratio=figures("ratio") if wanted else None,
        expect=start.condition,
        error=result.error,
        evaluations=shrinker.evaluations,
        interrupted=interrupted,
        output=None if output is None else Path(output),
        original_length=len(colors),
        minimal=minimal,
    )
    if output is not None:
        finding.save(found, scenario, f"Shrunk from {len(colors):,} items.", output, force)
    return found
