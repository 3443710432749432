"""Bytes in and out of files: decompressed by content, compressed by name."""

import contextlib
import gzip
import io
import lzma
import os
import sys
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import IO, Any

import zstandard

from grbm_sim.model.errors import CutShortError, InputError, OutputError
from grbm_sim.model.limits import MAX_LINE_BYTES

PathLike = str | os.PathLike[str]

_CHUNK = 2**16
# zstandard cannot cap the output of a call, and 4 bytes may stand for 128 KiB. So feed it little.
_ZSTD_FEED = 256


def display_name(path: PathLike) -> str:
    """Return what messages call the file."""
    return "standard input" if path == "-" else os.fspath(path)


def read_chunks(path: PathLike) -> Iterator[bytes]:
    """Yield a file's bytes in pieces of bounded size, less any gzip, xz or zstd. `-` is stdin.

    Raises `CutShortError` after the last readable piece of a truncated archive, and `InputError`
    for a file that is unreadable or damaged.
    """
    name = display_name(path)
    try:
        with contextlib.nullcontext(sys.stdin.buffer) if path == "-" else open(path, "rb") as file:
            yield from _decompressed(file)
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


def refuse_overwrite(path: PathLike, force: bool, inputs: Iterable[PathLike] = ()) -> None:
    """Raise `OutputError` if writing `path` would destroy a file without `force`, or an input."""
    if os.path.isdir(path):
        raise OutputError(f"{os.fspath(path)} is a folder. Name a file.")
    if not os.path.isfile(path):
        return
    if any(os.path.isfile(source) and os.path.samefile(source, path) for source in inputs):
        raise OutputError(f"{os.fspath(path)} is also the input. Choose another name.")
    if not force:
        raise OutputError(f"{os.fspath(path)} exists. Choose another name, or pass --force.")


class Output:
    """A new file, compressed if its name ends in .gz, .xz or .zst. Failures raise `OutputError`."""

    def __init__(self, path: PathLike, force: bool = False) -> None:
        self.path = Path(path)
        refuse_overwrite(path, force)
        with self._explained():
            self.path.parent.mkdir(parents=True, exist_ok=True)
            # "x" settles a race between two runs. What exists by now is a device, or forced.
            replace = force or (self.path.exists() and not self.path.is_file())
            self._file = open(path, "wb" if replace else "xb")  # noqa: SIM115 (see `close`)
        self._stream: Any = self._file
        if self.path.suffix == ".gz":
            self._stream = gzip.GzipFile("", "wb", 3, self._file, mtime=0)
        elif self.path.suffix == ".xz":
            self._stream = lzma.LZMAFile(self._file, "wb", preset=1)  # noqa: SIM115
        elif self.path.suffix == ".zst":
            self._stream = zstandard.ZstdCompressor().stream_writer(self._file, closefd=False)

    @contextlib.contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise OutputError(f"{self.path}: cannot write it: {error.strerror}.") from None

    def write(self, data: bytes) -> None:
        """Write `data` through, so that it can be read even if the process is killed next."""
        with self._explained():
            self._stream.write(data)
            self._stream.flush()
            self._file.flush()

    def close(self) -> None:
        """Finish the file."""
        with self._explained(), self._file:
            self._stream.close()


def write_file(path: PathLike, pieces: Iterable[bytes], force: bool = False) -> None:
    """Write a whole file or none of it: on any failure, what was at `path` stays. `-` is stdout."""
    if path == "-":
        sys.stdout.buffer.writelines(pieces)
        sys.stdout.buffer.flush()
        return
    refuse_overwrite(path, force)
    target = Path(path)
    is_device = target.exists() and not target.is_file()
    draft = target if is_device else target.with_name(f".{os.getpid()}.{target.name}")
    try:
        with contextlib.closing(Output(draft, force=True)) as output:
            for piece in pieces:
                output.write(piece)
        if not is_device:
            draft.replace(target)
    except OutputError as error:
        raise OutputError(str(error).replace(str(draft), str(target))) from None
    finally:
        if not is_device:
            with contextlib.suppress(OSError):
                draft.unlink()
