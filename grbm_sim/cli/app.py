"""The command table, and what every command does about errors and exit statuses."""

import functools
import inspect
import sys
from collections.abc import Callable, Mapping
from typing import Any, NoReturn

import typer

from grbm_sim.cli.terminal import give_up_output, tell
from grbm_sim.model.errors import GrbmError, LogError

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)

Command = Callable[..., int]


def command(*shared: Mapping[str, Any], name: str | None = None) -> Callable[[Command], Command]:
    """Register a function that returns its exit status. `shared` options go to its `**options`."""

    def register(function: Command) -> Command:
        @functools.wraps(function)
        def guarded(**arguments: Any) -> NoReturn:
            raise typer.Exit(_status_of(function, arguments))

        own = inspect.signature(function).parameters.values()
        parameters = [p.replace(kind=p.KEYWORD_ONLY) for p in own if p.kind != p.VAR_KEYWORD]
        extra = [
            inspect.Parameter(key, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=kind)
            for group in shared
            for key, kind in group.items()
        ]
        parameters[1:1] = extra
        guarded.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        guarded.__annotations__ = {p.name: p.annotation for p in parameters}
        # Without a `short_help`, the list of commands would cut a long description short.
        app.command(name, short_help=function.__doc__)(guarded)
        return function

    return register


def _status_of(function: Command, arguments: dict[str, Any]) -> int:
    try:
        status = function(**arguments)
        sys.stdout.flush()
    except GrbmError as error:
        _report(f"error: {error}", error)
        return FAILED if isinstance(error, LogError) and error.cut_short else BAD_INPUT
    except KeyboardInterrupt as interrupt:
        _report("interrupted.", interrupt)
        return INTERRUPTED
    except MemoryError as error:
        _report("error: out of memory. Lower k, b or the number of colors.", error)
        return BAD_INPUT
    except OSError as error:
        place = error.filename or "standard output"
        _report(f"error: {place}: cannot write it: {error.strerror}.", error)
        give_up_output()
        return BAD_INPUT
    return status


def _report(message: str, error: BaseException) -> None:
    tell(" ".join([message, *getattr(error, "__notes__", ())]))
