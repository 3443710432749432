"""Reading files in pieces of bounded size, decompressed by their content."""

import contextlib
import gzip
import io
import lzma
import os
import sys
import zlib
from collections.abc import Iterable, Iterator
from typing import IO, Any

import zstandard

from grbm_sim.files.paths import PathLike, display_name
from grbm_sim.model.errors import CutShortError, InputError
from grbm_sim.model.limits import MAX_LINE_BYTES
from grbm_sim.model.progress import Progress, quiet

_CHUNK = 2**16
# zstandard cannot cap the output of a call, and 4 bytes may stand for 128 KiB. So feed it little.
_ZSTD_FEED = 256


def read_chunks(path: PathLike, progress: Progress = quiet) -> Iterator[bytes]:
    """Yield a file's bytes in pieces of bounded size, less any gzip, xz or zstd. `-` is stdin.

    Raises `CutShortError` after the last readable piece of a truncated archive, and `InputError`
    for a file that is unreadable or damaged.
    """
    name = display_name(path)
    try:
        with contextlib.nullcontext(sys.stdin.buffer) if path == "-" else open(path, "rb") as file:
            size = os.path.getsize(path) if progress is not quiet and os.path.isfile(path) else 0
            for chunk in _decompressed(file):
                if size:
                    progress(file.tell(), size, f"reading {os.path.basename(name)}")
                yield chunk
    except EOFError:
        raise CutShortError(f"{name}: the compressed data is cut short.") from None
    except (gzip.BadGzipFile, zlib.error, lzma.LZMAError, zstandard.ZstdError) as error:
        raise InputError(f"{name}: the compressed data is damaged ({error}).") from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{name}: cannot read it: {reason}.") from None


class _Rewound(io.RawIOBase):
    """A stream with its first bytes put back, since a pipe cannot seek."""

    def __init__(self, head: bytes, rest: Any) -> None:
        self._head, self._rest = head, rest

    def read(self, size: int = _CHUNK) -> bytes:
        head, self._head = self._head[:size], self._head[size:]
        if len(head) == size:
            return head
        return head + bytes(self._rest.read(size - len(head)))


def _decompressed(file: Any) -> Iterator[bytes]:
    head = file.read(6)
    source: Any = _Rewound(head, file)
    if head.startswith(b"\x1f\x8b\x08"):
        file = gzip.GzipFile(fileobj=source)
    elif head == b"\xfd7zXZ\x00":
        file = lzma.LZMAFile(source)  # noqa: SIM115 (the caller closes the file below it)
    elif head.startswith(b"\x28\xb5\x2f\xfd") or head[:4] == b"\x50\x2a\x4d\x18":
        yield from _unzstd(source)  # the second mark is the skippable frame that pzstd starts with
        return
    elif head:
        yield head
    yield from iter(lambda: file.read1(_CHUNK), b"")


def _unzstd(source: IO[bytes]) -> Iterator[bytes]:
    frame = None
    while data := source.read(_ZSTD_FEED):
        while data:
            frame = frame or zstandard.ZstdDecompressor().decompressobj()
            output = frame.decompress(data)
            for start in range(0, len(output), _CHUNK):
                yield output[start : start + _CHUNK]
            data = b""
            if frame.eof:
                data, frame = frame.unused_data, None
    if frame is not None:
        raise EOFError


def split_lines(chunks: Iterable[bytes], name: str) -> Iterator[bytes]:
    """Yield lines without their line feeds. Raises `InputError` at one that never ends."""
    rest, count = b"", 0
    for chunk in chunks:
        *lines, rest = (rest + chunk).split(b"\n")
        count += len(lines)
        yield from lines
        if len(rest) > MAX_LINE_BYTES:
            raise InputError(
                f"{name}, line {count + 1}: longer than the limit of {MAX_LINE_BYTES:,} bytes."
            )
    if rest:
        yield rest
