"""Paths and open files as sources, and their names in messages."""

import os
from pathlib import PurePath
from typing import IO, Any, TypeGuard

PathLike = str | os.PathLike[str]
Readable = Any  # a `PathLike`, or an open file of any class


def is_open_file(value: object) -> TypeGuard[IO[Any]]:
    """Tell whether `value` is a file object of any class."""
    return callable(getattr(value, "read", None)) and hasattr(value, "close")


def path_of(source: Readable) -> str | None:
    """Return the path of a source, which an open file may lack."""
    path = getattr(source, "name", None) if is_open_file(source) else source
    if isinstance(path, str | os.PathLike) and path:
        return os.fspath(path)
    return None


def display_name(source: Readable) -> str:
    """Return what messages call the file."""
    if source == "-":
        return "standard input"
    return path_of(source) or "the open file"


def content_suffix(name: PathLike) -> str:
    """Return the ending that says what is in a file, such as `.csv` for `A.CSV.gz`."""
    suffixes = PurePath(os.fspath(name).lower()).suffixes
    return next((s for s in reversed(suffixes) if s not in (".gz", ".bz2", ".xz", ".zst")), "")
