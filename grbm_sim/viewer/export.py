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
    if not what:
        what = "trace" if ".json" in Path(output).suffixes else "schedule"
    if what not in _KINDS:
        raise InputError(f"there is no export {quoted(what)}. {did_you_mean(what, _KINDS)}")
    if axis is not None and what != "trace":
        raise InputError(f"only a trace has an axis, and this is the {what}. Pass --what trace.")
    refuse_overwrite(output, force, [log])
    playback = Playback(log, forgiving=True, progress=progress)
    if what == "trace":
        write_file(output, chrome_trace(playback, _measure_extent(log, axis)), force)
    else:
        write_file(output, _encode_table(playback, what, is_terminal(output)), force)
    warnings = [str(playback.problem)] if playback.problem else []
    return Exported(Path(output), what, warnings)


def _encode_table(playback: Playback, what: str, for_terminal: bool) -> Iterator[bytes]:
    """Yield the schedule or the events as CSV, in batches of rows."""
    rows: Iterator[Row]
    if what == "schedule":
        rows = itertools.chain([_schedule_columns(playback)], _make_schedule_rows(playback))
    else:
        rows = itertools.chain([(*_COMMON, "details")], map(_make_event_row, playback))
    if for_terminal:
        rows = map(_escape_controls, rows)
    while batch := csv_lines(itertools.islice(rows, 4096)):
        yield batch


def _escape_controls(row: Row) -> Row:
    return tuple(safe(cell) if isinstance(cell, str) else cell for cell in row)


def _measure_extent(log: PathLike, axis: str | None) -> TimeRange | None:
    """Return the time that a log covers, if that is to be the axis."""
    playback = Playback(log, forgiving=True)
    parallel = playback.settings.timing.is_parallel
    if chosen_axis(axis, parallel, has_time=True) != "time":
        return None
    extent = TimeRange()
    for event in playback:
        extent.cover(event)
    if chosen_axis(axis, parallel, has_time=extent.length > 0) != "time":
        return None
    return extent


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
    return Table(dict(zip(columns, row, strict=True)) for row in _make_schedule_rows(playback))


def _make_event_row(event: Event) -> Row:
    fields = event.as_dict()
    common = [fields.pop(name, None) for name in _COMMON]
    details = orjson.dumps(fields).decode() if fields else None
    return *common, details


def _schedule_columns(playback: Playback) -> Row:
    if playback.settings.timing.is_parallel:
        return _SCHEDULE + _OF_PARALLEL
    return _SCHEDULE


def _make_schedule_rows(playback: Playback) -> Iterator[Row]:
    """Yield the rows by arrival. Those behind an item that still waits are held back."""
    ready: dict[int, Row] = {}  # by the item's step
    written = 0  # all items up to this step have been yielded
    for event in playback:
        if event.event == "arrival" and "server" not in event.details:  # it is no hit
            continue
        if event.event in ("arrival", "move", "block"):
            ready |= {row[0]: row for row in _make_served_rows(event, playback.replay)}
        while written + 1 in ready:
            written += 1
            yield ready.pop(written)
    columns = _schedule_columns(playback)
    for item in playback.replay.state.buffered_items():  # these were never served
        known = {
            "item": item.step,
            "color": item.color,
            "arrival_step": item.step,
            "arrival_time": item.time,
        }
        ready[item.step] = tuple(map(known.get, columns))
    for step in sorted(ready):
        yield ready[step]


def _make_served_rows(event: Event, replay: Replay) -> Iterator[Row]:
    """Yield the rows of the items that `event`, the latest one, has served."""
    how = "hit" if event.event == "arrival" else event.event
    queues = replay.state.queues
    job = None if queues is None else queues.latest
    for position, item in enumerate(replay.served):
        in_steps = (item.step, item.color, item.step, event.step, event.step - item.step)
        if job is None:
            in_time = (item.time, event.time, event.time - item.time)
            yield *in_steps, *in_time, how, event.details.get("server")
        else:  # parallel servers take the items of a job one after another
            start = job.times[position]
            end = job.times[position + 1]
            in_time = (item.time, start, start - item.time)
            yield *in_steps, *in_time, how, job.server, end, end - item.time
