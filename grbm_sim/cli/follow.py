"""`run --follow`: events on the terminal as they happen, through structlog's console renderer."""

from collections.abc import MutableMapping
from typing import Any, TextIO

import structlog

from grbm_sim.cli.terminal import give_up_output, write
from grbm_sim.common.errors import OutputError
from grbm_sim.files.safe_text import safe


def _escape_controls(
    _logger: object, _method: str, fields: MutableMapping[str, Any]
) -> dict[str, Any]:
    return {key: safe(value) if isinstance(value, str) else value for key, value in fields.items()}


class _Console:
    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def info(self, line: str) -> None:
        try:
            write(self._stream, line + "\n")
            self._stream.flush()
        except OSError as error:
            if not isinstance(error, BrokenPipeError):  # the command has yet to look at that pipe
                give_up_output(self._stream)
            raise OutputError(f"standard output: cannot write it: {error.strerror}.") from None


def follower(stream: TextIO) -> Any:
    """Return a logger that prints each event as a line. It ignores structlog's global setup."""
    renderer = structlog.dev.ConsoleRenderer(colors=stream.isatty(), sort_keys=False)
    return structlog.BoundLogger(_Console(stream), [_escape_controls, renderer], {})
