"""How files are named, by callers and in messages."""

import os

PathLike = str | os.PathLike[str]


def display_name(path: PathLike) -> str:
    """Return what messages call the file."""
    return "standard input" if path == "-" else os.fspath(path)
