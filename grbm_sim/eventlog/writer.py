"""Writing a log."""

import os
import re
import time
from pathlib import Path
from typing import Any

import orjson
import structlog

from grbm_sim.eventlog import format as log_format
from grbm_sim.files.output import Output
from grbm_sim.files.paths import PathLike
from grbm_sim.model.errors import OutputError
from grbm_sim.model.events import Event
from grbm_sim.model.limits import MAX_LINE_BYTES
from grbm_sim.model.summary import Settings, Summary

_LINES_PER_WRITE = 256  # structlog's own loggers flush every line, at a quarter of the speed


def default_path(source: str, policy: str) -> Path:
    """Return a new name in logs/. Its random tag keeps runs that start at once apart."""
    words = [Path(source).name.partition(":")[0].partition(".")[0], policy.rpartition("::")[2]]
    stems = [re.sub(r"[^\w-]+", "_", word.partition(":")[0], flags=re.A)[:24] for word in words]
    stamp = time.strftime("%Y%m%d-%H%M%S")
    parts = [stamp, *(stem.strip("_") for stem in stems), os.urandom(4).hex()]
    return Path("logs", "-".join(filter(None, parts)) + ".jsonl")


def _render(_logger: object, _method: str, record: Any) -> bytes:
    return log_format.sealed(record)


def _fitted(stats: dict[str, Any]) -> dict[str, Any]:
    """Return the stats, less the largest if they would make a line that no reader takes."""
    sizes = {name: len(orjson.dumps(value)) for name, value in stats.items()}
    fitted, excess = dict(stats), sum(sizes.values()) - MAX_LINE_BYTES * 3 // 4
    for name in sorted(sizes, key=sizes.__getitem__, reverse=True):
        if excess > 0:
            fitted[name] = f"left out: {sizes[name]:,} bytes are too many for a log's line"
            excess -= sizes[name]
    return fitted


class _Lines:
    """The logger that structlog wraps: it gathers rendered lines and writes them in batches."""

    def __init__(self, output: Output) -> None:
        self.output = output
        self._lines: list[bytes] = []

    def msg(self, line: bytes) -> None:
        self._lines.append(line)
        if len(self._lines) >= _LINES_PER_WRITE:
            self.flush()

    def flush(self) -> None:
        lines, self._lines = self._lines, []
        if lines:
            self.output.write(b"".join(lines))


class _RecordLogger(structlog.BoundLoggerBase):
    """Takes a line's fields as one dict, which keeps their order and saves unpacking them."""

    def record(self, fields: dict[str, Any]) -> None:
        arguments, _ = self._process_event("msg", None, fields)
        self._logger.msg(*arguments)


class LogWriter:
    """Listens to a run and writes its log. Failures raise `OutputError`.

    The file is made at the first event, so that input which is refused leaves no log behind.
    """

    def __init__(self, path: PathLike, settings: Settings, force: bool = False) -> None:
        self.path, self._settings, self._force = Path(path), settings, force
        self._lines: _Lines | None = None
        self._log: _RecordLogger | None = None
        self._header_crc = 0

    @property
    def started(self) -> bool:
        return self._lines is not None

    def _open(self) -> _RecordLogger:
        header = log_format.header_of(self._settings)
        self._header_crc = log_format.record_checksum(header)
        self._lines = _Lines(Output(self.path, self._force))
        self._lines.output.write(orjson.dumps(header) + b"\n")
        self._log = _RecordLogger(self._lines, [_render], {})
        return self._log

    def write(self, event: Event) -> None:
        (self._log or self._open()).record(event.as_dict())

    def flush(self) -> None:
        if self._lines is not None:
            self._lines.flush()

    def finish(self, summary: Summary) -> None:
        """Close the log of a complete run."""
        figures = summary.as_dict()
        del figures["server_use"]  # it could outgrow a line, and a replay works it out
        if summary.response is None:
            del figures["response"], figures["utilization"], figures["overloaded"]
        self._close(figures | {"stats": _fitted(summary.stats)})

    def abandon(self, whole_steps: int, reason: str) -> None:
        """Close the log of a run that stopped early, as far as the disk allows."""
        reason = reason[:1000].encode(errors="replace").decode()
        try:
            self._close({"complete": False, "items": whole_steps, "stopped": reason})
        except OutputError:
            return  # the error that stopped the run is the one to report

    def _close(self, summary: dict[str, Any]) -> None:
        if self._lines is None or self._log is None:
            return
        log, self._log = self._log, None
        try:
            log.record({"event": "summary", **summary, "header_crc": self._header_crc})
            self._lines.flush()
        finally:
            self._lines.output.close()
