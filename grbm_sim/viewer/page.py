"""`view`: writes one HTML file that replays a log or two, and needs no network."""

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

from grbm_sim.common.errors import InputError
from grbm_sim.common.limits import require_range
from grbm_sim.common.progress import Progress, parts, quiet
from grbm_sim.eventlog.playback import Playback
from grbm_sim.eventlog.steps import first_difference
from grbm_sim.files.output import refuse_overwrite, write_file
from grbm_sim.files.paths import PathLike
from grbm_sim.runner.review import DEFAULT_TIME_LIMIT, Review
from grbm_sim.viewer.frames import BINS, Frames, StepRange
from grbm_sim.viewer.mistakes import findings_of, notes_on, review_all
from grbm_sim.viewer.palette import hues_for
from grbm_sim.viewer.work_intervals import TimeRange, chosen_axis

_DETAILED_EVENTS = 200_000
_SCRIPTS = ("data.js", "terms.js", "chart.js", "timeline.js", "clock.js", "panel.js", "main.js")


@attrs.frozen
class Page:
    """What `view` wrote.

    Attributes:
        output: The HTML file.
        first_step: The first step that it shows.
        last_step: The last step that it shows.
        steps_per_frame: How many steps each position of the page's slider covers.
        aggregated: Whether the log was too long to show single events.
        warnings: Where a log is damaged or ends early, if one does, and what a review leaves out.
        reviews: The `Review` of each log, if they were asked for.
    """

    output: Path
    first_step: int
    last_step: int
    steps_per_frame: int
    aggregated: bool
    warnings: list[str]
    reviews: list[Review] = attrs.Factory(list)

    def as_dict(self) -> dict[str, Any]:
        """Return what `--json` prints."""
        reviews = [review.as_dict() for review in self.reviews]
        return {**attrs.asdict(self), "output": str(self.output), "reviews": reviews}


class _Overview:
    """A first pass over a log, to learn its size and its colors."""

    def __init__(self, playback: Playback, first: int, last: float, extent: TimeRange) -> None:
        self.events = 0
        self.colors = Counter[str]()
        for event in playback:
            if first <= event.step <= last:
                self.events += 1
                extent.cover(event)
                if event.event == "arrival":
                    self.colors[str(event.color)] += 1
        settings = playback.settings
        state = playback.replay.state
        self.steps = state.step
        self.problem = None
        problem_on_page = None
        if playback.problem is not None:
            self.problem = str(playback.problem)
            problem_on_page = f"The log is unusable from line {playback.problem.line} on."
        self.is_parallel = settings.timing.is_parallel
        self.facts: dict[str, Any] = {
            "name": Path(playback.log.name).name,
            "policy": settings.policy,
            "source": Path(settings.source).name,
            "k": settings.servers,
            "b": settings.buffer,
            "blockCost": settings.block_cost,
            "items": state.step,
            "cost": state.cost,
            "problem": problem_on_page,
        }


def view(
    *logs: PathLike,
    output: PathLike,
    first_step: int | None = None,
    last_step: int | None = None,
    axis: str | None = None,
    review: bool = False,
    time_limit: float | None = None,
    force: bool = False,
    progress: Progress = quiet,
) -> Page:
    """Write an HTML page that replays one log, or two side by side. It needs no network.

    Above 200,000 events the page shows totals for groups of steps. Give a range of steps to see
    single events. A damaged log is shown up to the damage, with a warning.

    Args:
        *logs: The paths of one or two event logs.
        output: The HTML file to write.
        first_step: The first step to show. Default: 1.
        last_step: The last step to show. Default: the last of the logs.
        axis: The axis that the page opens with, "step" or "time". Default: time for parallel
            servers, and else steps.
        review: Mark the mistakes that `grbm_sim.review` finds, each with a better choice. Ctrl-C
            ends the review, and the page gets the findings so far.
        time_limit: The seconds for the review, which two logs share. Default: 60.
        force: Overwrite `output` if it exists.
        progress: A function that is told the work done, the work in all, and a status text.

    Returns:
        A `Page`, with the file's name and the steps that it shows.

    Raises:
        InputError: An argument cannot be used, or a file is no log.
        GrbmError: The output exists, or cannot be written.

    Example:
        >>> log = grbm_sim.run(list("abab"), buffer=2, policy="oldest-first", log=True).log
        >>> grbm_sim.view(log, output="run.html").last_step
        4
    """
    if not 1 <= len(logs) <= 2:
        raise InputError(f"a page shows one log or two, not {len(logs)}.")
    first = _check_steps(first_step, last_step)
    review_seconds = _choose_review_seconds(review, time_limit)
    refuse_overwrite(output, force, logs)
    chosen_axis(axis, parallel=False, has_time=True)  # refuse a wrong one before the long work

    # Each log is read twice: for an overview, which decides the frames, and then to fill them.
    passes = iter(parts(progress, 2 * len(logs)))

    def open_log(log: PathLike) -> Playback:
        return Playback(log, forgiving=True, progress=next(passes))

    extent = TimeRange()
    overviews = [_Overview(open_log(log), first, last_step or math.inf, extent) for log in logs]
    shown = _choose_frames(overviews, first, last_step)
    parallel = any(overview.is_parallel for overview in overviews)
    axis = chosen_axis(axis, parallel, has_time=extent.length > 0)
    numbers = _number_colors(overviews)
    hues = hues_for(list(numbers))
    runs = []
    for log, overview in zip(logs, overviews, strict=True):
        frames = Frames(open_log(log), shown, extent=extent, numbers=numbers, hues=len(hues))
        runs.append(overview.facts | frames.collect())

    reviews = []
    if review:
        reviews = review_all(logs, review_seconds, progress)
        for run, found in zip(runs, reviews, strict=True):
            run["review"] = findings_of(found, shown)
    data = {
        **attrs.asdict(shown),
        "colors": list(numbers),
        "hues": hues,
        "runs": runs,
        "parting": _find_parting_step(logs),
        "axis": axis,
        "extent": [extent.start, extent.end] if extent.length else None,
    }
    title = " and ".join(run["policy"] for run in runs)
    write_file(output, [_render_page(title, data)], force)
    return Page(
        output=Path(output),
        first_step=shown.first,
        last_step=shown.last,
        steps_per_frame=shown.width,
        aggregated=not shown.detailed,
        warnings=_gather_warnings(overviews, reviews),
        reviews=reviews,
    )


def _check_steps(first_step: int | None, last_step: int | None) -> int:
    """Refuse a range of steps that no log could have. Return its first step."""
    first = 1 if first_step is None else first_step
    require_range("the first step", first, 1, whole=True)
    if last_step is not None:
        require_range("the last step", last_step, first, whole=True)
    return first


def _choose_frames(overviews: list[_Overview], first: int, last_step: int | None) -> StepRange:
    """Give each step a frame if the page can hold all events, and else put the steps in bins."""
    steps = max(overview.steps for overview in overviews)
    if first > steps:
        raise InputError(overviews[0].problem or f"there is no step {first}: the last is {steps}.")
    last = min(steps, last_step or steps)
    if sum(overview.events for overview in overviews) <= _DETAILED_EVENTS:
        return StepRange(first, last, width=1, detailed=True)
    return StepRange(first, last, width=math.ceil((last - first + 1) / BINS), detailed=False)


def _number_colors(overviews: list[_Overview]) -> dict[str, int]:
    """Number the colors of all logs, the commonest first."""
    counts = Counter[str]()
    for overview in overviews:
        counts += overview.colors
    return {color: number for number, (color, _) in enumerate(counts.most_common())}


def _find_parting_step(logs: tuple[PathLike, ...]) -> int | None:
    if len(logs) != 2:
        return None
    return first_difference(Playback(logs[0], forgiving=True), Playback(logs[1], forgiving=True))


def _gather_warnings(overviews: list[_Overview], reviews: list[Review]) -> list[str]:
    if reviews:  # their notes tell of a damaged log too
        return list(dict.fromkeys(note for found in reviews for note in notes_on(found)))
    return [overview.problem for overview in overviews if overview.problem]


def _choose_review_seconds(review: bool, time_limit: float | None) -> float:
    if time_limit is None:
        return DEFAULT_TIME_LIMIT
    if not review:
        raise InputError("--time-limit is the time for a review. Add --review, or leave it out.")
    require_range("time_limit", time_limit, 0)
    return time_limit


def _render_page(title: str, data: dict[str, Any]) -> bytes:
    """Return the page. Its data is in base64, so that no color's name can become markup."""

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
