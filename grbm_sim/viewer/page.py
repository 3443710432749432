"""`view`: one HTML file that replays a log or two, offline."""

import base64
import gzip
import html
import math
import string
from collections import Counter
from importlib import resources
from pathlib import Path
from typing import Any

import attrs
import orjson

from grbm_sim.eventlog.playback import Playback
from grbm_sim.eventlog.steps import first_difference
from grbm_sim.files.output import refuse_overwrite, write_file
from grbm_sim.files.paths import PathLike
from grbm_sim.model.errors import InputError
from grbm_sim.model.limits import require_range
from grbm_sim.model.progress import Progress, parts, quiet
from grbm_sim.viewer.frames import BINS, Frames, Span
from grbm_sim.viewer.palette import hues_for
from grbm_sim.viewer.spells import Extent, chosen_axis

_DETAILED_EVENTS = 200_000
_SCRIPTS = ("data.js", "terms.js", "chart.js", "timeline.js", "clock.js", "panel.js", "main.js")


@attrs.frozen
class Page:
    """What `view` wrote. With more than one step to a frame, the page shows aggregates."""

    output: Path
    first_step: int
    last_step: int
    steps_per_frame: int
    aggregated: bool
    warnings: list[str]

    def as_dict(self) -> dict[str, Any]:
        return {**attrs.asdict(self), "output": str(self.output)}


class _Survey:
    """A first pass over a log, to learn its size and its colors."""

    def __init__(self, playback: Playback, first: int, last: float, extent: Extent) -> None:
        self.events, self.colors = 0, Counter[str]()
        for event in playback:
            if first <= event.step <= last:
                self.events += 1
                extent.cover(event)
                if event.event == "arrival":
                    self.colors[str(event.color)] += 1
        settings, state = playback.settings, playback.replay.state
        self.steps, self.problem = state.step, playback.problem and str(playback.problem)
        self.is_parallel = settings.timing.is_parallel
        self.facts = {
            "name": Path(playback.log.name).name,
            "policy": settings.policy,
            "source": Path(settings.source).name,
            "k": settings.servers,
            "b": settings.buffer,
            "blockCost": settings.block_cost,
            "items": state.step,
            "cost": state.cost,
            "problem": playback.problem
            and f"The log is unusable from line {playback.problem.line} on.",
        }


def view(
    *logs: PathLike,
    output: PathLike,
    first_step: int | None = None,
    last_step: int | None = None,
    axis: str | None = None,
    force: bool = False,
    progress: Progress = quiet,
) -> Page:
    """Write the replay page of one log, or of two side by side, for all steps or a stretch.

    It opens with `axis`: "step", or "time", which is the default for parallel servers.
    """
    if not 1 <= len(logs) <= 2:
        raise InputError(f"a page shows one log or two, not {len(logs)}.")
    first = 1 if first_step is None else first_step
    require_range("the first step", first, 1, whole=True)
    if last_step is not None:
        require_range("the last step", last_step, first, whole=True)
    refuse_overwrite(output, force, logs)
    chosen_axis(axis, parallel=False, has_time=True)  # refuse a wrong one before the long work
    extent, passes = Extent(), iter(parts(progress, 2 * len(logs)))

    def playback(log: PathLike) -> Playback:
        return Playback(log, forgiving=True, progress=next(passes))

    surveys = [_Survey(playback(log), first, last_step or math.inf, extent) for log in logs]
    steps = max(survey.steps for survey in surveys)
    if first > steps:
        raise InputError(surveys[0].problem or f"there is no step {first}: the last is {steps}.")
    axis = chosen_axis(axis, any(survey.is_parallel for survey in surveys), extent.length > 0)
    last = min(steps, last_step or steps)
    detailed = sum(survey.events for survey in surveys) <= _DETAILED_EVENTS
    span = Span(first, last, 1 if detailed else math.ceil((last - first + 1) / BINS), detailed)
    counts = sum((survey.colors for survey in surveys), Counter[str]())
    numbers = {color: number for number, (color, _) in enumerate(counts.most_common())}
    hues = hues_for(list(numbers))
    runs = [
        {**survey.facts, **Frames(playback(log), span, extent, numbers, len(hues)).collect()}
        for log, survey in zip(logs, surveys, strict=True)
    ]
    parting = None
    if len(logs) == 2:
        parting = first_difference(*(Playback(log, forgiving=True) for log in logs))
    data = {
        **attrs.asdict(span),
        "colors": list(numbers),
        "hues": hues,
        "runs": runs,
        "parting": parting,
        "axis": axis,
        "extent": [extent.start, extent.end] if extent.length else None,
    }
    write_file(output, [_html(" and ".join(run["policy"] for run in runs), data)], force)
    warnings = [survey.problem for survey in surveys if survey.problem]
    return Page(Path(output), first, last, span.width, not detailed, warnings)


def _html(title: str, data: dict[str, Any]) -> bytes:
    """The data goes in as base64, so no color's name can end the script or become markup."""

    def asset(name: str) -> str:
        return (resources.files("grbm_sim.viewer") / "assets" / name).read_text(encoding="utf-8")

    packed = gzip.compress(orjson.dumps(data), 6, mtime=0)
    page = string.Template(asset("page.html")).substitute(
        title=html.escape(title),
        style=asset("page.css"),
        data=base64.b64encode(packed).decode(),
        script="\n".join(map(asset, _SCRIPTS)),
    )
    return page.encode()
