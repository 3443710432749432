"""What the writer and the reader of logs agree on. docs/log-format.md is the specification."""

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


def sealed(record: dict[str, Any]) -> bytes:
    """Return `record` as a log line that ends in its checksum."""
    body = orjson.dumps(record)[:-1]
    return b'%b,"crc":%d}\n' % (body, zlib.crc32(body) & 0xFFFF)  # `checksum`, without a call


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
