"""Finding the one data file inside compression, zip and tar, without writing to disk."""

import contextlib
import io
import lzma
import os
import re
import struct
import tarfile
import zipfile
import zlib
from collections import deque
from collections.abc import Callable, Iterator
from typing import IO, Any

import attrs

from grbm_sim.common.errors import InputError, quoted
from grbm_sim.common.limits import MAX_HELD_BYTES
from grbm_sim.common.progress import Progress, quiet
from grbm_sim.files.chunks import stored_chunks
from grbm_sim.files.compression import CHUNK, ChunkFile, decompressed, is_compressed, peeked
from grbm_sim.files.paths import Readable, display_name, is_open_file

ZIP_MARKS = (b"PK\x03\x04", b"PK\x05\x06")
_HEAD_BYTES = 2**14
_MAX_LAYERS = 4
_LISTED = 20
# Paths that hold no data. The lists are narrow on purpose: if a data file were left out, another
# file would be run in its place, whereas one file too many only makes the user choose.
_NOT_DATA = re.compile(
    r"""(^|/)(
        (__MACOSX|__pycache__|\$RECYCLE\.BIN)/  # the folders of tools and systems
        | \.(ipynb_checkpoints|git|github|hg|svn|dvc|idea|vscode|venv)/
        | \.(\w+_cache|AppleDouble|Trash[^/]*)/
        | (\.[^/.]|~\$)[^/]*$  # hidden files, and Excel's lock files
        | (thumbs\.db|desktop\.ini)$
        | (readme|licen[cs]e|copying|(?-i:NOTICE|CITATION)|(md5|sha\d+)sums?)(\.(txt|rst|html?))?$
    ) | \.(md|pdf|cff|bib|md5|sha\d+)$ | /$""",
    re.IGNORECASE | re.VERBOSE,
)
_READABLE_METHODS = {
    getattr(zipfile, f"ZIP_{name}", 0)
    for name in ("STORED", "DEFLATED", "BZIP2", "LZMA", "ZSTANDARD")
}
_METHOD_NAMES = {1: "Shrink", 6: "Implode", 9: "Deflate64", 93: "Zstandard", 95: "XZ", 98: "PPMd"}
_OFFICE_PARTS = {"[Content_Types].xml", "META-INF/manifest.xml", "xl/workbook.xml"}
_DAMAGE = (
    zipfile.BadZipFile,
    tarfile.TarError,
    zlib.error,
    lzma.LZMAError,
    struct.error,
    OSError,
    EOFError,
    RuntimeError,
    ValueError,
    OverflowError,
)


@attrs.frozen
class Content:
    """A file's bytes, to be read once.

    Attributes:
        name: What messages call it.
        file_name: The innermost file's name, whose ending may tell the format.
        head: The first bytes.
        chunks: All the bytes, those of `head` included.
        path: A regular file that has exactly these bytes, if there is one.
        again: A function that gives the chunks from the start, unless they come from a pipe.
    """

    name: str
    file_name: str
    head: bytes
    chunks: Iterator[bytes]
    path: str | None = None
    again: Callable[[], Iterator[bytes]] | None = None

    def seekable(self) -> IO[bytes]:
        """Return it as a file that can seek, held in memory if it is not on disk as it is."""
        if self.path is not None:
            return open(self.path, "rb")
        held = io.BytesIO()
        for chunk in self.chunks:
            held.write(chunk)
            if held.tell() > MAX_HELD_BYTES:
                raise InputError(
                    f"{self.name}: it is above the limit of {MAX_HELD_BYTES:,} bytes for what is "
                    "held in memory. Save it as a file of its own, and give its path."
                )
        held.seek(0)
        return held


def unpacked(source: Readable, progress: Progress = quiet) -> Content:
    """Return what is inside `source`. An office document, though a zip, is left whole."""
    name = display_name(source)
    head, chunks = peeked(stored_chunks(source, progress), _HEAD_BYTES)
    content = Content(name=name, file_name=name, head=head, chunks=chunks)
    if not is_open_file(source) and source != "-" and os.path.isfile(source):
        content = attrs.evolve(content, path=os.fspath(source), again=lambda: stored_chunks(source))
    for _ in range(_MAX_LAYERS + 1):
        if is_compressed(content.head):
            content = _decompress(content)
        elif content.head[257:263] in (b"ustar\0", b"ustar "):
            content = _open_tar(content)
        elif content.head.startswith(ZIP_MARKS):
            content, whole = _open_zip(content)
            if whole:
                return content
        else:
            return content
    raise InputError(f"{name}: its packing nests deeper than the limit of {_MAX_LAYERS} layers.")


@contextlib.contextmanager
def archive_errors(name: str) -> Iterator[None]:
    """Turn what the archive libraries raise into an `InputError` about the file `name`."""
    try:
        yield
    except InputError:
        raise
    except _DAMAGE as error:
        cause = f"the archive is damaged, cut short or locked ({str(error)[:200]})"
        raise InputError(f"{name}: {cause}.") from None


def _decompress(outer: Content) -> Content:
    head, chunks = peeked(decompressed(outer.chunks, outer.name), _HEAD_BYTES)
    inner = Content(name=outer.name, file_name=outer.file_name, head=head, chunks=chunks)
    again = outer.again
    if again is None:
        return inner
    return attrs.evolve(inner, again=lambda: decompressed(again(), outer.name))


def _member(outer: Content, member: str, chunks: Iterator[bytes]) -> Content:
    head, chunks = peeked(chunks, _HEAD_BYTES)
    return Content(name=f"{outer.name} ({member})", file_name=member, head=head, chunks=chunks)


def _is_data(path: str) -> bool:
    return not _NOT_DATA.search(path.replace("\\", "/"))  # some Windows tools write backslashes


def _require_readable(name: str, member: zipfile.ZipInfo) -> None:
    method = member.compress_type
    if member.flag_bits & 1:
        cause = "is locked with a password"
    elif method not in _READABLE_METHODS:
        cause = "is packed with " + _METHOD_NAMES.get(method, f"method {method}")
    else:
        return
    raise InputError(
        f"{name}: {quoted(member.filename)} {cause}, so it cannot be read here. "
        "Unpack it first, as with 7-Zip."
    )


def _require_one(name: str, members: list[str], command: str) -> None:
    if not members:
        raise InputError(f"{name}: the archive has no data file.")
    if len(members) > 1:
        listed = ", ".join(map(quoted, members[:_LISTED]))
        if len(members) > _LISTED:
            listed += ", ..."
        raise InputError(
            f"{name}: the archive has several data files: {listed}. Unpack those that you want, "
            f"or pipe one in: {command} ARCHIVE FILE | grbm-sim run -"
        )


def _open_zip(outer: Content) -> tuple[Content, bool]:
    """Return a zip's data file, or else the whole of an office document and True."""
    with archive_errors(outer.name), contextlib.ExitStack() as stack:
        file = stack.enter_context(outer.seekable())
        archive = zipfile.ZipFile(file)
        if any(name.replace("\\", "/") in _OFFICE_PARTS for name in archive.namelist()):
            for member in archive.infolist():
                _require_readable(outer.name, member)
            file.seek(0)
            chunks = outer.chunks if outer.path else iter([file.read()])
            return attrs.evolve(outer, chunks=chunks), True
        members = [member for member in archive.infolist() if _is_data(member.filename)]
        _require_one(outer.name, [member.filename for member in members], "unzip -p")
        member = members[0]
        _require_readable(outer.name, member)
        # zipfile bounds the output of a read only for these two methods.
        streamed = member.compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
        if not streamed and member.file_size > MAX_HELD_BYTES:
            raise InputError(
                f"{outer.name}: {quoted(member.filename)} expands past the limit of "
                f"{MAX_HELD_BYTES:,} bytes for this zip's method. Unpack it first."
            )
        closing = stack.pop_all()

    def member_chunks() -> Iterator[bytes]:
        with archive_errors(outer.name), closing, archive.open(member) as inner:
            yield from iter(lambda: inner.read(CHUNK), b"")

    return _member(outer, member.filename, member_chunks()), False


def _tar_files(name: str, chunks: Iterator[bytes]) -> Iterator[tuple[tarfile.TarInfo, Any]]:
    file: Any = ChunkFile(chunks)
    with archive_errors(name), tarfile.open(fileobj=file, mode="r|", bufsize=CHUNK) as archive:
        for member in archive:
            if member.isfile() and _is_data(member.name):
                yield member, archive.extractfile(member)
    deque(chunks, maxlen=0)  # read to the end, since the compression's checksum comes last


def _tar_names(files: Iterator[tuple[tarfile.TarInfo, Any]]) -> list[str]:
    """List data files, as far as that is quick: a tar has no index, so it must be read through."""
    names = []
    for member, _ in files:
        names.append(member.name)
        if len(names) > _LISTED or member.offset + member.size > MAX_HELD_BYTES:
            break
    return names


def _open_tar(outer: Content) -> Content:
    if outer.again is not None:
        _require_one(outer.name, _tar_names(_tar_files(outer.name, outer.again())), "tar -xOf")
    files = _tar_files(outer.name, outer.chunks)
    first = next(files, None)
    if first is None:
        raise InputError(f"{outer.name}: the archive has no data file.")
    member, file = first

    def member_chunks() -> Iterator[bytes]:
        with archive_errors(outer.name):
            yield from iter(lambda: file.read(CHUNK), b"")
        _require_one(outer.name, [member.name, *_tar_names(files)], "tar -xOf")

    return _member(outer, member.name, member_chunks())
