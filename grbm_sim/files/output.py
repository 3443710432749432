"""Writing files, compressed as their names say, without overwriting any by accident."""

import bz2
import contextlib
import gzip
import lzma
import os
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import zstandard

from grbm_sim.common.errors import FORCE, OutputError
from grbm_sim.files.paths import PathLike


def refuse_overwrite(path: PathLike, force: bool, inputs: Iterable[PathLike] = ()) -> None:
    """Raise `OutputError` if writing `path` would destroy a file without `force`, or an input."""
    if os.path.isdir(path):
        raise OutputError(f"{os.fspath(path)} is a folder. Name a file.")
    if os.fspath(path) == "-" or not os.path.isfile(path):
        return
    if any(os.path.isfile(source) and os.path.samefile(source, path) for source in inputs):
        raise OutputError(f"{os.fspath(path)} is also the input. Choose another name.")
    if not force:
        raise OutputError(f"{os.fspath(path)} exists. Choose another name, or pass {FORCE}.")


class Output:
    """A new file, compressed if its name ends in .gz, .bz2, .xz or .zst. Raises `OutputError`."""

    def __init__(self, path: PathLike, force: bool = False) -> None:
        self.path = Path(path)
        refuse_overwrite(path, force)
        with self._explained():
            self.path.parent.mkdir(parents=True, exist_ok=True)
            # With "x", only one of two runs gets the name. A device may be written without force.
            replace = force or (self.path.exists() and not self.path.is_file())
            self._file = open(path, "wb" if replace else "xb")  # noqa: SIM115 (see `close`)
        self._stream: Any = self._file
        if self.path.suffix == ".gz":
            self._stream = gzip.GzipFile("", "wb", compresslevel=3, fileobj=self._file, mtime=0)
        elif self.path.suffix == ".bz2":
            self._stream = bz2.BZ2File(self._file, "wb")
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
        """Write and flush `data`, so that it can be read even if the process is killed next."""
        with self._explained():
            self._stream.write(data)
            self._stream.flush()
            self._file.flush()

    def close(self) -> None:
        with self._explained(), self._file:
            self._stream.close()


def is_terminal(path: PathLike) -> bool:
    """Tell whether what is written to `path` goes to a terminal, as it may by `-` or /dev/tty."""
    if os.fspath(path) == "-":
        return sys.stdout.isatty()
    with contextlib.suppress(OSError, ValueError):
        if Path(path).is_char_device():
            with open(path, "wb") as device:
                return device.isatty()
    return False


def write_file(path: PathLike, pieces: Iterable[bytes], force: bool = False) -> None:
    """Write a whole file or none of it: on any failure, what was at `path` stays. `-` is stdout."""
    if os.fspath(path) == "-":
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
