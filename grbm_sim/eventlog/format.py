"""What the writer and the reader of logs agree on.

docs/reference/log-format.md is the specification.
"""

import zlib
from typing import Any

import attrs
import numpy as np
import orjson

from grbm_sim.model.summary import Settings
from grbm_sim.model.timing import Timing
from grbm_sim.model.version import __version__

FORMAT = "grbm-sim-log"
VERSION = 2

_SEAL = b',"crc":'


def checksum(body: bytes) -> int:
    """Return the low 16 bits of the CRC-32 of a line, up to but without its `crc` field."""
    return zlib.crc32(body) & 0xFFFF


def sealed(*records: dict[str, Any]) -> bytes:
    """Return `records` as log lines that end in their checksums. Several must be events.

    They are rendered as one array and cut apart, which takes half the time. No text can look like
    the cut, since its quotes are escaped.
    """
    bodies = orjson.dumps(records)[1:-2].replace(b'},{"seq":', b'\n{"seq":').split(b"\n")
    fields: list[bytes | int] = [0] * (2 * len(bodies))
    fields[::2], fields[1::2] = bodies, [crc & 0xFFFF for crc in map(zlib.crc32, bodies)]
    return b'%b,"crc":%d}\n' * len(bodies) % tuple(fields)


def record_checksum(record: dict[str, Any]) -> int:
    """Return the checksum of a parsed line, whatever spacing it had."""
    return checksum(orjson.dumps(record)[:-1])


def is_intact(line: bytes, record: dict[str, Any], crc: object) -> bool:
    """Tell whether `line`, which parsed to `record` and `crc`, holds what was written."""
    return checksum(line[: line.rfind(_SEAL)]) == crc or record_checksum(record) == crc


def header_of(settings: Settings) -> dict[str, Any]:
    """Return a run's header, in the lowest format version that can hold the run."""
    values, timing = attrs.asdict(settings), settings.timing.of_servers()
    del values["timing"]
    is_plain = settings.servers > 0 and not (timing["parallel"] or settings.timing.serves_early)
    return {
        "event": "header",
        "format": FORMAT,
        "format_version": 1 if is_plain else 2,
        "package_version": __version__,
        "numpy_version": np.__version__,  # numpy may change its random streams (NEP 19)
        **values,
        **{key: timing[key] for key in timing_keys(1 if is_plain else 2)},
    }


def timing_keys(version: int) -> list[str]:
    return ["move_time", "block_time"] if version == 1 else list(Timing().of_servers())
