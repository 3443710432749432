"""`export`: a log's schedule or events as a table, or as a trace for Perfetto."""

import itertools
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import attrs
import orjson

from grbm_sim.eventlog.replay import Playback
from grbm_sim.files.output import refuse_overwrite, write_file
from grbm_sim.files.paths import PathLike
from grbm_sim.files.safe_csv import csv_lines
from grbm_sim.model.errors import InputError, did_you_mean, quoted
from grbm_sim.model.events import Event
from grbm_sim.model.problem import Item
from grbm_sim.runner.table import Table
from grbm_sim.viewer.chrome_trace import chrome_trace

Row = tuple[Any, ...]

_SCHEDULE = (
    *("item", "color", "arrival_step", "service_step", "waiting_steps"),
    *("arrival_time", "service_time", "waiting_time", "served_by", "server"),
)
_COMMON = ("seq", "step", "time", "event", "cause", "color", "reason", "server", "served")
_KINDS = ("schedule", "events", "trace")


@attrs.frozen
class Exported:
    output: Path
    what: str
    warnings: list[str]

    def as_dict(self) -> dict[str, Any]:
        return {**attrs.asdict(self), "output": str(self.output)}


def export(
    log: PathLike, output: PathLike, *, what: str | None = None, force: bool = False
) -> Exported:
    """Write a log's `schedule` or `events` as CSV, or its Chrome `trace`.

    By default a name with .json gets the trace, and any other the schedule.
    """
    what = what or ("trace" if ".json" in Path(output).suffixes else "schedule")
    if what not in _KINDS:
        raise InputError(f"there is no export {quoted(what)}. {did_you_mean(what, _KINDS)}")
    refuse_overwrite(output, force, [log])
    playback = Playback(log, forgiving=True)
    if what == "trace":
        write_file(output, chrome_trace(playback), force)
    else:
        rows = _schedule_rows(playback) if what == "schedule" else map(_event_row, playback)
        rows = itertools.chain([_SCHEDULE if what == "schedule" else (*_COMMON, "details")], rows)
        write_file(output, iter(lambda: csv_lines(itertools.islice(rows, 4096)), b""), force)
    return Exported(Path(output), what, [str(playback.problem)] if playback.problem else [])


def schedule(log: PathLike) -> Table:
    """Return one row an item, in order of arrival. One that was never served has no service."""
    return Table(dict(zip(_SCHEDULE, row, strict=True)) for row in _schedule_rows(Playback(log)))


def _event_row(event: Event) -> Row:
    fields = event.as_dict()
    common = [fields.pop(name, None) for name in _COMMON]
    return *common, orjson.dumps(fields).decode() if fields else None


def _schedule_rows(playback: Playback) -> Iterator[Row]:
    """Yield the rows by arrival. Those behind an item that still waits are held back."""
    ready: dict[int, Row] = {}
    written = 0
    for event in playback:
        if event.event == "arrival" and "server" in event.details:
            item = Item(str(event.color), event.step, event.details.get("arrived", event.time))
            ready[item.step] = _item_row(item, event)
        elif event.event in ("move", "block"):
            ready |= {item.step: _item_row(item, event) for item in playback.replay.served}
        while written + 1 in ready:
            written += 1
            yield ready.pop(written)
    ready |= {item.step: _item_row(item, None) for item in playback.replay.state.buffered_items()}
    yield from (ready[step] for step in sorted(ready))


def _item_row(item: Item, service: Event | None) -> Row:
    if service is None:
        return item.step, item.color, item.step, None, None, item.time, None, None, None, None
    steps = (item.step, service.step, service.step - item.step)
    times = (item.time, service.time, service.time - item.time)
    how = "hit" if service.event == "arrival" else service.event
    return item.step, item.color, *steps, *times, how, service.details.get("server")
