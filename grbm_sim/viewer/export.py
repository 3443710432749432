"""`export`: a log's schedule or events as a table, or as a trace for Perfetto."""

import itertools
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import attrs
import orjson

from grbm_sim.common.errors import InputError, did_you_mean, quoted
from grbm_sim.common.progress import Progress, quiet
from grbm_sim.common.table import Table
from grbm_sim.eventlog.playback import Playback
from grbm_sim.eventlog.replay import Replay
from grbm_sim.files.output import is_terminal, refuse_overwrite, write_file
from grbm_sim.files.paths import PathLike
from grbm_sim.files.safe_csv import csv_lines
from grbm_sim.files.safe_text import safe
from grbm_sim.model.events import Event
from grbm_sim.viewer.chrome_trace import chrome_trace
from grbm_sim.viewer.work_intervals import TimeRange, chosen_axis

Row = tuple[Any, ...]

_SCHEDULE = (
    *("item", "color", "arrival_step", "service_step", "waiting_steps"),
    *("arrival_time", "service_time", "waiting_time", "served_by", "server"),
)
_OF_PARALLEL = ("finish_time", "response_time")
_COMMON = ("seq", "step", "time", "event", "cause", "color", "reason", "server", "served")
_KINDS = ("schedule", "events", "trace")


@attrs.frozen
class Exported:
    """What `export` wrote.

    Attributes:
        output: The file.
        what: "schedule", "events" or "trace".
        warnings: Where the log is damaged or ends early, if it does.
    """

    output: Path
    what: str
    warnings: list[str]

    def as_dict(self) -> dict[str, Any]:
        """Return what `--json` prints."""
        return {**attrs.asdict(self), "output": str(self.output)}


def export(
    log: PathLike,
    output: PathLike,
    *,
    what: str | None = None,
    axis: str | None = None,
    force: bool = False,
    progress: Progress = quiet,
) -> Exported:
    """Write a log as a CSV table, or as a trace that Perfetto opens.

    A damaged log is exported up to the damage, with a warning.

    Args:
        log: The path of an event log.
        output: The file to write, or `-` for standard output.
        what: "schedule" for a row an item, "events" for a row an event, or "trace" for Chrome's
            trace format. Default: "trace" if the name has .json, and else "schedule".
        axis: A trace's axis, "step" or "time". Default: time for parallel servers, and else steps.
        force: Overwrite `output` if it exists.
        progress: A function that is told the work done, the work in all, and a status text.

    Returns:
        An `Exported`, with the file's name and any warnings.

    Raises:
        InputError: An argument cannot be used, or the file is no log.
        GrbmError: The output exists, or cannot be written.

    Example:
        >>> log = grbm_sim.run(list("abab"), buffer=2, policy="oldest-first", log=True).log
        >>> grbm_sim.export(log, "items.csv").what
        'schedule'
    """
    what = what or ("trace" if ".json" in Path(output).suffixes else "schedule")
    if what not in _KINDS:
        raise InputError(f"there is no export {quoted(what)}. {did_you_mean(what, _KINDS)}")
    if axis is not None and what != "trace":
        raise InputError(f"only a trace has an axis, and this is the {what}. Pass --what trace.")
    refuse_overwrite(output, force, [log])
    playback = Playback(log, forgiving=True, progress=progress)
    if what == "trace":
        write_file(output, chrome_trace(playback, _extent(log, axis)), force)
    else:
        rows: Iterator[Row]
        if what == "schedule":
            rows = itertools.chain([_schedule_columns(playback)], _schedule_rows(playback))
        else:
            rows = itertools.chain([(*_COMMON, "details")], map(_event_row, playback))
        if is_terminal(output):
            rows = (tuple(safe(c) if isinstance(c, str) else c for c in row) for row in rows)
        write_file(output, iter(lambda: csv_lines(itertools.islice(rows, 4096)), b""), force)
    return Exported(Path(output), what, [str(playback.problem)] if playback.problem else [])


def _extent(log: PathLike, axis: str | None) -> TimeRange | None:
    """Return the time that a log covers, if that is to be the axis."""
    playback, extent = Playback(log, forgiving=True), TimeRange()
    parallel = playback.settings.timing.is_parallel
    for event in playback if chosen_axis(axis, parallel, has_time=True) == "time" else ():
        extent.cover(event)
    return extent if chosen_axis(axis, parallel, extent.length > 0) == "time" else None


def schedule(log: PathLike) -> Table:
    """Return when and how each item of a logged run was served.

    Args:
        log: The path of an event log.

    Returns:
        A `Table` with a row for each item, in order of arrival. Its columns are `item`, `color`,
        `arrival_step`, `service_step`, `waiting_steps`, `arrival_time`, `service_time` (when its
        service began), `waiting_time`, `served_by` ("hit", "move" or "block") and `server`.
        Parallel servers add `finish_time` and `response_time`. An item that was never served has
        None in the columns about its service.

    Raises:
        InputError: The file cannot be read, or is no log.
        LogError: The log is damaged.

    Example:
        >>> log = grbm_sim.run(list("abab"), buffer=2, policy="oldest-first", log=True).log
        >>> grbm_sim.schedule(log).columns["service_step"]
        [3, 4, 3, 4]
    """
    playback = Playback(log)
    columns = _schedule_columns(playback)
    return Table(dict(zip(columns, row, strict=True)) for row in _schedule_rows(playback))


def _event_row(event: Event) -> Row:
    fields = event.as_dict()
    common = [fields.pop(name, None) for name in _COMMON]
    return *common, orjson.dumps(fields).decode() if fields else None


def _schedule_columns(playback: Playback) -> Row:
    return _SCHEDULE + _OF_PARALLEL * playback.settings.timing.is_parallel


def _schedule_rows(playback: Playback) -> Iterator[Row]:
    """Yield the rows by arrival. Those behind an item that still waits are held back."""
    ready: dict[int, Row] = {}
    written, state = 0, playback.replay.state
    for event in playback:
        if event.event == "arrival" and "server" not in event.details:
            continue
        if event.event in ("arrival", "move", "block"):
            ready |= {row[0]: row for row in _served_rows(event, playback.replay)}
        while written + 1 in ready:
            written += 1
            yield ready.pop(written)
    blanks = (None,) * (len(_schedule_columns(playback)) - 6)
    for item in state.buffered_items():
        ready[item.step] = item.step, item.color, item.step, None, None, item.time, *blanks
    yield from (ready[step] for step in sorted(ready))


def _served_rows(event: Event, replay: Replay) -> Iterator[Row]:
    queues, how = replay.state.queues, "hit" if event.event == "arrival" else event.event
    job = None if queues is None else queues.latest
    server = event.details.get("server") if job is None else job.server
    for position, item in enumerate(replay.served):
        start = event.time if job is None else job.times[position]
        steps = (item.step, event.step, event.step - item.step)
        row = (item.step, item.color, *steps, item.time, start, start - item.time, how, server)
        yield row if job is None else (*row, end := job.times[position + 1], end - item.time)
