"""Streaming decompression of gzip, bzip2, xz and zstd, each recognized by its first bytes."""

import bz2
import gzip
import io
import itertools
import lzma
import re
import zlib
from collections.abc import Callable, Iterator
from typing import Any

import zstandard

from grbm_sim.common.errors import CutShortError, InputError

CHUNK = 2**16
# zstandard cannot cap the output of a call, and 4 bytes may stand for 128 KiB. So feed it little.
_ZSTD_FEED = 256
_ZSTD_WINDOW = 2**31  # the most that `zstd --long` asks for


class ChunkFile(io.RawIOBase):
    """A read-only file made from an iterator of chunks, for libraries that need a file."""

    def __init__(self, chunks: Iterator[bytes]) -> None:
        self._chunks = chunks
        self._current = io.BytesIO()

    def read(self, size: int = CHUNK) -> bytes:
        """Return `size` bytes, or fewer only at the end."""
        pieces = [self._current.read(size)]
        missing = size - len(pieces[0])
        while missing > 0:
            chunk = next(self._chunks, b"")
            if not chunk:
                break
            self._current = io.BytesIO(chunk)
            pieces.append(self._current.read(missing))
            missing -= len(pieces[-1])
        return b"".join(pieces)


def peeked(chunks: Iterator[bytes], size: int) -> tuple[bytes, Iterator[bytes]]:
    """Return the first `size` bytes or more, and an iterator that still has all the chunks."""
    head = b""
    while len(head) < size:
        chunk = next(chunks, b"")
        if not chunk:
            break
        head += chunk
    if not head:
        return head, chunks
    return head, itertools.chain([head], chunks)


def is_compressed(head: bytes) -> bool:
    """Tell from a file's first bytes whether it is compressed."""
    return any(mark.match(head) for mark in _METHODS)


def decompressed(chunks: Iterator[bytes], name: str) -> Iterator[bytes]:
    """Yield the chunks less one layer of compression, if they have any.

    Raises `CutShortError` after the last readable piece of a truncated stream, and `InputError` for
    a damaged one.
    """
    head, chunks = peeked(chunks, 10)
    method = next((method for mark, method in _METHODS.items() if mark.match(head)), None)
    try:
        if method is None:
            yield from chunks
        else:
            yield from filter(None, method(ChunkFile(chunks)))  # an empty chunk would mean the end
    except EOFError:
        raise CutShortError(f"{name}: the compressed data is cut short.") from None
    except (OSError, zlib.error, lzma.LZMAError, zstandard.ZstdError) as error:
        raise InputError(f"{name}: the compressed data is damaged ({error}).") from None


def _gunzip(file: Any) -> Iterator[bytes]:
    unpacked = gzip.GzipFile(fileobj=file, mode="rb")
    return iter(lambda: unpacked.read1(CHUNK), b"")


def _bunzip2(file: ChunkFile) -> Iterator[bytes]:
    return _unpack_streams(file, bz2.BZ2Decompressor)


def _unxz(file: ChunkFile) -> Iterator[bytes]:
    return _unpack_streams(file, lambda: lzma.LZMADecompressor(lzma.FORMAT_XZ))


def _unpack_streams(file: ChunkFile, start: Callable[[], Any]) -> Iterator[bytes]:
    """Unpack xz or bzip2. Python's file classes stop in silence at padding or a damaged stream."""
    stream = None  # None between two streams
    while data := file.read():
        while data:
            if stream is None:
                data = data.lstrip(b"\0")  # padding
                if not data:
                    break
                stream = start()
            yield stream.decompress(data, CHUNK)
            while not (stream.eof or stream.needs_input):
                yield stream.decompress(b"", CHUNK)
            data = b""
            if stream.eof:
                data = stream.unused_data
                stream = None
    if stream is not None:
        raise EOFError


def _unzstd(file: ChunkFile) -> Iterator[bytes]:
    frame = None  # None between two frames
    while data := file.read(_ZSTD_FEED):
        while data:
            if frame is None:
                frame = zstandard.ZstdDecompressor(max_window_size=_ZSTD_WINDOW).decompressobj()
            output = frame.decompress(data)
            for start in range(0, len(output), CHUNK):
                yield output[start : start + CHUNK]
            data = b""
            if frame.eof:
                data = frame.unused_data
                frame = None
    if frame is not None:
        raise EOFError


_METHODS: dict[re.Pattern[bytes], Callable[[ChunkFile], Iterator[bytes]]] = {
    re.compile(b"\x1f\x8b\x08"): _gunzip,
    re.compile(b"BZh[1-9](1AY&SY|\x17rE8P\x90)"): _bunzip2,
    re.compile(b"\xfd7zXZ\x00"): _unxz,
    re.compile(rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18"): _unzstd,  # or a skippable frame
}
