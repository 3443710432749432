"""The log format: its header, and sealed lines, each of which ends in its checksum."""

import zlib
from typing import Any

import attrs
import numpy as np
import orjson

from grbm_sim.common.version import __version__
from grbm_sim.model.events import Event
from grbm_sim.model.summary import Settings
from grbm_sim.model.timed.timing import LATEST_VERSION, Timing, logged_options

FORMAT = "grbm-sim-log"
VERSION = max(3, LATEST_VERSION)
MAX_HEADER_BYTES = 2**27  # it may hold a table of move times

_SEAL = b',"crc":'


def checksum(body: bytes) -> int:
    """Return the low 16 bits of the CRC-32 of a line, up to but without its `crc` field."""
    return zlib.crc32(body) & 0xFFFF


def sealed(*records: dict[str, Any]) -> bytes:
    """Return `records` as sealed lines, which end in a checksum. If several, all are events.

    They are rendered as one array and cut apart, which takes half the time. No text can look like
    the cut, since its quotes are escaped.
    """
    array = orjson.dumps(records)[1:-2]  # less the brackets, and the last record's closing brace
    bodies = array.replace(b'},{"seq":', b'\n{"seq":').split(b"\n")
    # One format call makes all lines, from body, checksum, body and so on. `checksum` is written
    # out, since this runs for every event.
    fields: list[bytes | int] = [0] * (2 * len(bodies))
    fields[::2] = bodies
    fields[1::2] = [crc & 0xFFFF for crc in map(zlib.crc32, bodies)]
    template = b'%b,"crc":%d}\n' * len(bodies)
    return template % tuple(fields)


def record_checksum(record: dict[str, Any]) -> int:
    """Return the checksum of a parsed line, whatever spacing it had."""
    return checksum(orjson.dumps(record)[:-1])


def is_intact(line: bytes, record: dict[str, Any], crc: object) -> bool:
    """Tell whether `line`, which parsed to `record` and `crc`, holds what was written."""
    return checksum(line[: line.rfind(_SEAL)]) == crc or record_checksum(record) == crc


def header_of(settings: Settings, first: Event) -> dict[str, Any]:
    """Return a run's header, in the lowest format version that can hold the run.

    `first` is the run's first event.
    """
    timing = settings.timing
    version = _version_needed(settings, first)
    values = attrs.asdict(settings, recurse=False)
    times = timing.of_servers()
    del values["timing"]
    for key in _zero_if_not_given(timing):
        times[key] = times[key] or 0.0
    return {
        "event": "header",
        "format": FORMAT,
        "format_version": version,
        "package_version": __version__,
        "numpy_version": np.__version__,  # numpy may change its random streams (NEP 19)
        **values,
        **{key: times[key] for key in logged_options(version)},
    }


def _version_needed(settings: Settings, first: Event) -> int:
    versions = [settings.timing.format_version]
    if settings.servers == 0:
        versions.append(2)
    # A reader of version 2 would take these runs for those of its own revision, and refuse them.
    if first.event == "start":
        versions.append(3)
    if settings.timing.is_parallel and not settings.behavior.exact_times:
        versions.append(3)
    return max(versions)


def timing_of(header: dict[str, Any]) -> Timing:
    """Return the timing that a header states. Raises `KeyError` or `InputError`."""
    timing = Timing(**{key: header[key] for key in logged_options(header["format_version"])})
    given: dict[str, Any] = {key: header[key] or None for key in _zero_if_not_given(timing)}
    return attrs.evolve(timing, **given)


def _zero_if_not_given(timing: Timing) -> tuple[str, ...]:
    """Beside a table of pairs, a `move_time` of 0 is not the same as none."""
    if timing.has_pairs:
        return ("block_time",)
    return ("move_time", "block_time")
