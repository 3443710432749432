"""Passing a run's events on to a user's logger, from structlog or from the standard library."""

import logging
from collections.abc import Callable
from typing import Any, Protocol

from grbm_sim.common.errors import InputError, quoted
from grbm_sim.model.events import Event, Listener


class _Structlog(Protocol):
    def info(self, event: str, /, **fields: Any) -> Any: ...


Logger = _Structlog | logging.Logger | logging.LoggerAdapter[Any]


def listener_for(logger: Logger, warn: Callable[[str], None]) -> Listener:
    """Return a listener that logs each event at the level INFO.

    A structlog logger gets the event's fields as keywords. A standard one gets them in its message,
    and as the record's attribute `grbm_event`. If it drops that level, `warn` is told.
    """
    given: Any = logger
    if given is logging:  # the module itself, which stands for its root logger
        given = logging.getLogger()
    if not callable(getattr(given, "info", None)):
        raise InputError(f"logger must be a structlog or a logging logger, not {quoted(given)}.")

    def to_structlog(event: Event) -> None:
        fields = event.as_dict()
        given.info(fields.pop("event"), **fields)

    def to_standard(event: Event) -> None:
        if not given.isEnabledFor(logging.INFO):
            warn("the logger drops the events, which have the level INFO. Call its setLevel.")
            return
        fields = event.as_dict()
        pairs = " ".join(f"{key}={value!r}" for key, value in fields.items() if key != "event")
        given.info("%s %s", event.event, pairs, extra={"grbm_event": fields})

    if isinstance(given, logging.Logger | logging.LoggerAdapter):
        return to_standard
    return to_structlog
