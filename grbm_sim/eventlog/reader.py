"""Reading a log's lines as events. Nothing that a log names is ever imported or run."""

import codecs
import itertools
import os
from collections.abc import Iterator
from typing import Any

import attrs
import orjson

from grbm_sim.common.errors import CutShortError, InputError, LogError, quoted
from grbm_sim.common.limits import MAX_LINE_BYTES, MAX_SEED, require_range
from grbm_sim.common.progress import Progress, quiet
from grbm_sim.eventlog import format as log_format
from grbm_sim.files.chunks import read_chunks, split_lines
from grbm_sim.files.paths import PathLike, display_name
from grbm_sim.model.events import Event
from grbm_sim.model.problem import Arrival
from grbm_sim.model.revisions import revision_of
from grbm_sim.model.summary import Settings

_HEADER_TYPES = {"policy": str, "source": str, "parameters": dict, "derived": dict}


def is_log(path: PathLike) -> bool:
    """Tell whether a file starts like a log. A pipe is never one: looking would use it up."""
    if not os.path.isfile(path):
        return False
    head = b""
    try:
        for chunk in read_chunks(path):
            head += chunk
            if len(head) > 200:
                break
    except InputError:
        pass  # whoever reads the file will report it
    return looks_like_log(head)


def looks_like_log(head: bytes | bytearray) -> bool:
    """Tell whether these first bytes of a file are those of a log."""
    first = head[:200].removeprefix(codecs.BOM_UTF8).partition(b"\n")[0]
    return first.startswith(b"{") and f'"{log_format.FORMAT}"'.encode() in first


class LogReader:
    """An open log: its `settings` at once, its events as a stream, and then its `ending`.

    Raises `LogError` at the first line that is missing, or is not as it was written.
    """

    def __init__(self, path: PathLike, progress: Progress = quiet) -> None:
        self.name = display_name(path)
        if path == "-" or (os.path.exists(path) and not os.path.isfile(path)):
            raise InputError(f"{self.name} is not a regular file. Name a log file.")
        self.line = 1
        self.ending: dict[str, Any] | None = None
        header = self._read_header(read_chunks(path, progress))
        self._header_crc = log_format.record_checksum(header)
        self.settings = self._read_settings(header)

    def error(self, cause: str, cut_short: bool = False, line: int = 0) -> LogError:
        """Return an error that names the file and `line`, by default the one just read."""
        line = line or self.line
        return LogError(f"{self.name}, line {line}: {cause}", line, cut_short)

    def _first_line(self, chunks: Iterator[bytes]) -> bytes:
        """Return the header's line, which may be far longer than others, and set up the rest."""
        head = bytearray()
        for chunk in chunks:
            head += chunk
            if b"\n" in chunk:
                break
            limit = log_format.MAX_HEADER_BYTES if looks_like_log(head[:200]) else MAX_LINE_BYTES
            if len(head) > limit:
                raise self.error(f"longer than the limit of {limit:,} bytes.")
        first, _, rest = bytes(head).partition(b"\n")
        self._lines = split_lines(itertools.chain([rest], chunks), self.name)
        return first

    def _read_header(self, chunks: Iterator[bytes]) -> dict[str, Any]:
        try:
            first = self._first_line(chunks).removeprefix(codecs.BOM_UTF8)
        except CutShortError:
            first = b""
        if not first:
            raise self.error("the log is empty, or cut short before its header.", cut_short=True)
        try:
            header = orjson.loads(first)
            orjson.dumps(header)  # refuses absurd nesting
        except (orjson.JSONDecodeError, TypeError):
            header = None
        if not isinstance(header, dict) or header.get("format") != log_format.FORMAT:
            if looks_like_log(first):
                raise self.error("the header is damaged or cut short. Use a fresh copy of the log.")
            raise self.error("this is no grbm-sim log. `grbm-sim run` writes one from a trace.")
        version = header.get("format_version")
        if type(version) is not int or version < 1:
            raise self.error(f"the format version {quoted(version)} is not valid.")
        if version > log_format.VERSION:
            raise self.error(
                f"the log has format version {version}, newer than version {log_format.VERSION}, "
                "which this grbm-sim reads. Upgrade grbm-sim."
            )
        return header

    def _read_settings(self, header: dict[str, Any]) -> Settings:
        try:
            return _settings_in(header)
        except KeyError as error:
            raise self.error(f"the header was edited: it has no {error}.") from None
        except (TypeError, ValueError) as error:
            raise self.error(f"the header was edited: {error}") from None

    def __iter__(self) -> Iterator[Event]:
        # This runs for every line, so the functions are looked up once and no helper is called.
        loads = orjson.loads
        is_intact = log_format.is_intact
        try:
            for line in self._lines:
                self.line += 1
                try:
                    record = loads(line)
                    pop = record.pop
                    if not is_intact(line, record, pop("crc")):
                        raise self._damaged("its checksum does not match")
                    if record["event"] == "summary":
                        break
                    event = Event(
                        pop("seq"),
                        pop("step"),
                        pop("time"),
                        pop("event"),
                        pop("cause", None),
                        pop("color", None),
                        record,
                    )
                except orjson.JSONDecodeError:
                    raise self._unparsed() from None
                except (AttributeError, KeyError, TypeError):
                    raise self._damaged("it is not an event with all its fields") from None
                yield event
            else:
                raise self._cut_short(self.line + 1)
            self._read_ending(record)
        except CutShortError:
            raise self._cut_short(self.line + 1) from None
        except LogError:
            raise
        except InputError as error:
            # A fault in the file's bytes. Its message has the file's name, but not the right line.
            cause = str(error).removeprefix(self.name).partition(": ")[2]
            raise self.error(cause, line=self.line + 1) from None

    def _read_ending(self, record: dict[str, Any]) -> None:
        if not isinstance(record.get("stats", {}), dict):
            raise self._damaged("its stats are no table")
        if record.pop("header_crc", None) != self._header_crc:
            raise self.error("the header was edited after the run. Use a fresh copy.", line=1)
        if any(line.strip() for line in self._lines):
            raise self.error("there is more after the summary. Split the file.", line=self.line + 1)
        self.ending = record
        if not record.get("complete"):
            cause = f"the log is incomplete, because the run stopped: {record.get('stopped')}"
            raise self.error(cause, cut_short=True)

    def _unparsed(self) -> LogError:
        if next(self._lines, None) is None:
            return self._cut_short(self.line)
        return self._damaged("it is not JSON")

    def _damaged(self, sign: str) -> LogError:
        return self.error(f"the line was edited or damaged: {sign}. Use a fresh copy of the log.")

    def _cut_short(self, line: int) -> LogError:
        return self.error("the log is incomplete: it is cut short here.", cut_short=True, line=line)


def _settings_in(header: dict[str, Any]) -> Settings:
    """Return a header's settings, checked. Raises `KeyError`, `TypeError` or `ValueError`."""
    header = header | {"revision": revision_of(header), "timing": None}
    values = {name: header[name] for name in attrs.fields_dict(Settings)}
    require_range("revision", values["revision"], 1, whole=True)
    values["timing"] = log_format.timing_of(header)
    values["reseeds"] = tuple((step, seed) for step, seed in values["reseeds"])
    settings = Settings(**values)
    _ = settings.model  # making it checks k, b and the block cost
    for number in itertools.chain([settings.seed, settings.starts_at], *settings.reseeds):
        require_range("a seed or step", number, 0, MAX_SEED, whole=True)
    for name, kind in _HEADER_TYPES.items():
        if not isinstance(values[name], kind):
            raise InputError(f"{name} cannot be {quoted(values[name])}.")
    return settings


def arrival_of(event: Event) -> Arrival:
    """Return the input item behind an arrival event, with the time at which it came upstream."""
    assert event.color is not None
    details = event.details
    return Arrival(event.color, details.get("arrived", event.time), details.get("service_time"))
