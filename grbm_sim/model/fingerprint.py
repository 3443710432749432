"""The fingerprint: a hash of a run's arrivals and operations, in order."""

import hashlib

import attrs
import orjson

_BATCH = 1024  # part of the fingerprint's definition


@attrs.define
class Fingerprint:
    """A SHA-256 chain over batches of entries. Unlike a hashlib object, it can be pickled.

    An arrival's entry is its color. An operation's is (color, server), with None for a block.
    """

    _digest: bytes = b""
    _entries: list[str | tuple[str, int | None]] = attrs.Factory(list)

    def add(self, entry: str | tuple[str, int | None]) -> None:
        """Add the next arrival or operation."""
        self._entries.append(entry)
        if len(self._entries) == _BATCH:
            self._digest = self._chained()
            self._entries.clear()

    def _chained(self) -> bytes:
        return hashlib.sha256(self._digest + orjson.dumps(self._entries)).digest()

    def text(self) -> str:
        """Return the fingerprint so far, as 16 hex digits."""
        return self._chained().hex()[:16]
