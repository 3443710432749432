"""What the writer and the reader of logs agree on. docs/log-format.md is the specification."""

import zlib
from typing import Any

import orjson

FORMAT = "grbm-sim-log"
VERSION = 1

_SEAL = b',"crc":'


def checksum(body: bytes) -> int:
    """Return the low 16 bits of the CRC-32 of a line, up to but without its `crc` field."""
    return zlib.crc32(body) & 0xFFFF


def sealed(record: dict[str, Any]) -> bytes:
    """Return `record` as a log line that ends in its checksum."""
    body = orjson.dumps(record)[:-1]
    return b'%b,"crc":%d}\n' % (body, checksum(body))


def record_checksum(record: dict[str, Any]) -> int:
    """Return the checksum of a parsed line, whatever spacing it had."""
    return checksum(orjson.dumps(record)[:-1])


def is_intact(line: bytes, record: dict[str, Any], crc: object) -> bool:
    """Tell whether `line`, which parsed to `record` and `crc`, holds what was written."""
    return checksum(line[: line.rfind(_SEAL)]) == crc or record_checksum(record) == crc
