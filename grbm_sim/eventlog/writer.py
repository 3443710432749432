"""Writing a log."""

import os
import re
import time
import weakref
from pathlib import Path
from typing import Any

import attrs
import orjson
import structlog

from grbm_sim.common.errors import OutputError
from grbm_sim.common.limits import MAX_LINE_BYTES
from grbm_sim.eventlog import format as log_format
from grbm_sim.files.output import Output, refuse_overwrite
from grbm_sim.files.paths import PathLike
from grbm_sim.model.events import Event
from grbm_sim.model.summary import Settings, Summary

# structlog gets the lines in batches. Its own loggers flush each line, at a quarter of the speed.
_LINES_PER_WRITE = 256
_WRITERS = weakref.WeakValueDictionary[str, "LogWriter"]()  # those not yet closed, by their file


def default_path(source: str, policy: str) -> Path:
    """Return a new name in logs/. Its random tag keeps runs that start at once apart."""
    source_name = Path(source).name.partition(":")[0].partition(".")[0]
    policy_name = policy.rpartition("::")[2].partition(":")[0]
    parts = [
        time.strftime("%Y%m%d-%H%M%S"),
        _shorten_for_path(source_name),
        _shorten_for_path(policy_name),
        os.urandom(4).hex(),
    ]
    return Path("logs", "-".join(filter(None, parts)) + ".jsonl")


def _shorten_for_path(name: str) -> str:
    return re.sub(r"[^\w-]+", "_", name, flags=re.ASCII)[:24].strip("_")


def _render(_logger: object, _method: str, batch: Any) -> bytes:
    return log_format.sealed(*batch["records"])


def _fit_into_line(stats: dict[str, Any]) -> dict[str, Any]:
    """Return the stats, less the largest if they would make a line that no reader takes."""
    sizes = {name: len(orjson.dumps(value)) for name, value in stats.items()}
    fitted = dict(stats)
    excess = sum(sizes.values()) - MAX_LINE_BYTES * 3 // 4
    for name in sorted(sizes, key=sizes.__getitem__, reverse=True):
        if excess > 0:
            fitted[name] = f"left out: {sizes[name]:,} bytes are too many for a log's line"
            excess -= sizes[name]
    return fitted


@attrs.frozen
class _Sink:
    """The logger that structlog wraps."""

    output: Output

    def msg(self, lines: bytes) -> None:
        self.output.write(lines)


class LogWriter:
    """Listens to a run and writes its log. Failures raise `OutputError`.

    The file is made at the first event, so that input which is refused leaves no log behind.
    `clock` is the SimPy environment of a station, which other runs may share.
    """

    def __init__(
        self, path: PathLike, settings: Settings, force: bool = False, clock: object = None
    ) -> None:
        self.path = Path(path)
        self._settings = settings
        self._force = force
        self._clock = clock
        self._lost = False  # a later run has taken the file
        self._output: Output | None = None
        self._log: Any = None  # while it is open
        self._records: list[dict[str, Any]] = []
        self._header_crc = 0
        self._place = os.path.realpath(path)
        self._claim()

    def _claim(self) -> None:
        """Become the file's only writer.

        Two stations on one `clock` are meant to run together, so the second is refused. Any other
        run takes over from one that was left unfinished, as when a notebook's cell is run again.
        """
        if os.path.exists(self.path) and not os.path.isfile(self.path):
            return  # a device may be shared
        other = _WRITERS.get(self._place, self)
        if other is not self:
            if self._clock is not None and other._clock is self._clock:
                raise OutputError(
                    f"{self.path} is the log of another station. Give each station its own log."
                )
            if other.started:
                other.abandon(None, "another run took over its log")
                other._lost = True
        _WRITERS[self._place] = self

    @property
    def started(self) -> bool:
        """Whether the file has been made."""
        return self._output is not None

    def _open(self, first: Event) -> None:
        if self._lost:
            raise OutputError(f"another run has taken over {self.path}. Give each its own log.")
        header = log_format.header_of(self._settings, first)
        line = orjson.dumps(header) + b"\n"
        if len(line) > log_format.MAX_HEADER_BYTES:
            raise OutputError("move_times is too large for a log. Shorten it, or pass --no-log.")
        self._header_crc = log_format.record_checksum(header)
        refuse_overwrite(self.path, self._force)
        self._claim()  # again, since another run may have begun to write it by now
        self._output = Output(self.path, self._force)
        self._output.write(line)
        self._log = structlog.BoundLogger(_Sink(self._output), [_render], {})

    def write(self, event: Event) -> None:
        """Add an event. Lines reach the file in batches."""
        if self._log is None:
            self._open(event)
        self._records.append(event.as_dict())
        if len(self._records) >= _LINES_PER_WRITE:
            self.flush()

    def flush(self) -> None:
        """Write the events that are still held."""
        records = self._records
        self._records = []
        if records:
            self._log.msg(records=records)

    def finish(self, summary: Summary) -> None:
        """Close the log of a complete run."""
        figures = summary.as_dict()
        del figures["server_use"]  # it could outgrow a line, and a replay works it out
        if summary.response is None:
            del figures["response"], figures["utilization"], figures["overloaded"]
        if summary.moving_time is None:
            del figures["moving_time"]
        self._close(figures | {"stats": _fit_into_line(summary.stats)})

    def abandon(self, whole_steps: int | None, reason: str, now: float | None = None) -> None:
        """Close the log of a run that stopped early, at the time `now`, if the disk allows."""
        known = {"items": whole_steps, "time": now}
        known = {name: value for name, value in known.items() if value is not None}
        reason = reason[:1000].encode(errors="replace").decode()
        try:
            self._close({"complete": False, **known, "stopped": reason})
        except OutputError:
            return  # the error that stopped the run is the one to report

    def _close(self, summary: dict[str, Any]) -> None:
        if _WRITERS.get(self._place) is self:
            del _WRITERS[self._place]
        if self._output is None or self._log is None:
            return
        try:
            self.flush()
            self._log.msg(records=[{"event": "summary", **summary, "header_crc": self._header_crc}])
        finally:
            self._log = None
            self._output.close()
