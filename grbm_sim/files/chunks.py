"""Reading files in pieces of bounded size."""

import contextlib
import os
import sys
from collections.abc import Iterable, Iterator
from typing import Any

from grbm_sim.common.errors import InputError
from grbm_sim.common.limits import MAX_LINE_BYTES
from grbm_sim.common.progress import Progress, quiet
from grbm_sim.files.compression import CHUNK, decompressed
from grbm_sim.files.paths import PathLike, Readable, display_name, is_open_file


def read_chunks(path: PathLike, progress: Progress = quiet) -> Iterator[bytes]:
    """Yield a file's bytes in pieces of bounded size, less any compression. `-` is stdin.

    Raises `CutShortError` after the last readable piece of a truncated archive, and `InputError`
    for a file that is unreadable or damaged.
    """
    return decompressed(stored_chunks(path, progress), display_name(path))


def stored_chunks(source: Readable, progress: Progress = quiet) -> Iterator[bytes]:
    """Yield the bytes as they are stored. An open file stays open, and text comes as UTF-8."""
    try:
        if is_open_file(source):
            while chunk := source.read(CHUNK):
                yield chunk.encode() if isinstance(chunk, str) else bytes(chunk)
            return
        with _open_stored(source) as file:
            size = 0  # if no progress is to be reported
            if progress is not quiet and os.path.isfile(source):
                size = os.path.getsize(source)
            while chunk := file.read1(CHUNK):
                if size:
                    progress(file.tell(), size, f"reading {os.path.basename(source)}")
                yield chunk
    except UnicodeError as error:
        cause = f"it is not text in the encoding that it was opened with ({error})"
        raise InputError(f"{display_name(source)}: {cause}. Open it with 'rb'.") from None
    except (OSError, ValueError, EOFError) as error:
        reason = str(getattr(error, "strerror", None) or error).rstrip(".")
        raise InputError(f"{display_name(source)}: cannot read it: {reason}.") from None


def _open_stored(path: PathLike) -> contextlib.AbstractContextManager[Any]:
    if path == "-":
        return contextlib.nullcontext(sys.stdin.buffer)  # it is not ours to close
    return open(path, "rb")


def split_lines(chunks: Iterable[bytes], name: str) -> Iterator[bytes]:
    """Yield lines without their line feeds. Raises `InputError` at one that never ends."""
    rest = b""
    count = 0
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
