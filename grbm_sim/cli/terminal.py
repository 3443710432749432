"""Printing results and messages.

A user's text is never taken for markup, and its control characters are shown as escapes.
"""

import contextlib
import math
import os
import re
import select
import sys
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, TextIO

import orjson

from grbm_sim.common.progress import Progress, quiet
from grbm_sim.files.safe_text import safe


def write(stream: Any, text: str) -> None:
    """Write `text`, with escapes for the characters that the stream's encoding lacks."""
    encoding = stream.encoding or "utf-8"
    stream.write(text.encode(encoding, "backslashreplace").decode(encoding))


def give_up_output(*streams: TextIO) -> None:
    """Send the streams to the null device, or Python would fail to flush them again at exit."""
    for stream in streams:
        with contextlib.suppress(OSError, ValueError):
            stream.flush()
        with contextlib.suppress(OSError, ValueError):
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def is_closed_pipe(error: BaseException | None) -> bool:
    """Tell whether `error` arose because standard output or standard error lost its reader.

    Any other broken pipe, such as a log's or one that a user's policy opened, is a real failure.
    """
    chain: dict[int, BaseException] = {}
    while error is not None and id(error) not in chain:  # an error may be its own cause
        chain[id(error)] = error
        error = error.__cause__ or error.__context__
    is_broken = any(isinstance(link, BrokenPipeError) for link in chain.values())
    if not (is_broken and hasattr(select, "poll")):  # Windows cannot tell which pipe it was
        return is_broken
    outputs = select.poll()
    for descriptor in (1, 2):
        outputs.register(descriptor, select.POLLERR | select.POLLHUP)
    return bool(outputs.poll(0))


def say(lines: Iterable[str]) -> None:
    """Print lines to standard output."""
    write(sys.stdout, "".join(safe(line) + "\n" for line in lines))


def tell(message: str) -> None:
    """Print to standard error."""
    with contextlib.suppress(OSError):
        sys.stdout.flush()
    write(sys.stderr, f"grbm-sim: {safe(message)}\n")


_json_streams: list[TextIO] = []


@contextlib.contextmanager
def only_json() -> Iterator[None]:
    """Keep standard output for `say_json`. What users' code prints goes to standard error."""
    _json_streams.append(sys.stdout)
    try:
        with contextlib.redirect_stdout(sys.stderr):
            yield
    finally:
        _json_streams.pop()


def say_json(value: object) -> None:
    """Print a value as JSON to standard output, even within `only_json`."""
    text = orjson.dumps(
        value, default=str, option=orjson.OPT_INDENT_2 | orjson.OPT_NON_STR_KEYS
    ).decode()
    # Escaping all but ASCII keeps the JSON whole in any locale, and terminal controls out.
    escaped = re.sub("[^\x00-\x7e]+", _escape_for_json, text)
    stream = _json_streams[-1] if _json_streams else sys.stdout
    stream.write(escaped + "\n")


def _escape_for_json(match: re.Match[str]) -> str:
    units = match[0].encode("utf-16-be").hex()
    return "".join(f"\\u{units[at : at + 4]}" for at in range(0, len(units), 4))


def say_table(headings: Sequence[str], rows: Iterable[Sequence[str]], left: int = 1) -> None:
    """Print a table whose first `left` columns are text, and the rest figures."""
    import rich.box  # here and below, as most commands need none of it
    import rich.console
    import rich.table
    from rich.text import Text

    table = rich.table.Table(box=rich.box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for position, heading in enumerate(headings):
        side: Any = "left" if position < left else "right"
        table.add_column(Text(safe(heading)), justify=side, overflow="fold")
    for row in rows:
        table.add_row(*(Text(safe(cell)) for cell in row))
    console = rich.console.Console(width=None if sys.stdout.isatty() else 160)
    with console.capture() as captured:
        console.print(table)
    write(sys.stdout, "".join(line.rstrip() + "\n" for line in captured.get().splitlines()))


def show(result: Any, as_json: bool, lines: Iterable[str]) -> None:
    """Print a result's warnings, and then the result as JSON or as the given `lines`."""
    for warning in getattr(result, "warnings", ()):
        tell(f"warning: {warning}")
    if as_json:
        say_json(result.as_dict())
    else:
        say(lines)


@contextlib.contextmanager
def progress_bar(wanted: bool = True) -> Iterator[Progress]:
    """Show progress on standard error, if that is a terminal."""
    if not (wanted and sys.stderr.isatty()):
        yield quiet
        return
    import rich.console
    import rich.progress

    columns = (
        rich.progress.BarColumn(),
        rich.progress.TaskProgressColumn(),
        rich.progress.TimeElapsedColumn(),
        rich.progress.TextColumn("{task.description}", markup=False),
    )
    console = rich.console.Console(stderr=True)
    with rich.progress.Progress(
        *columns, console=console, transient=True, redirect_stdout=False
    ) as bar:
        task = bar.add_task("", total=None)

        def report(done: float, total: float, status: str) -> None:
            known_total = total if total < math.inf else None
            bar.update(task, completed=done, total=known_total, description=status)

        yield report
