"""The command table, and what every command does about errors and exit statuses."""

import contextlib
import functools
import inspect
import sys
import traceback
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NoReturn

import typer
import typer.core

from grbm_sim.cli.options import SOURCE_WORDS, TOPICS, SourceArgument, source_of
from grbm_sim.cli.terminal import give_up_output, is_closed_pipe, only_json, tell
from grbm_sim.common.errors import GrbmError, LogError, is_users_code, place_of

FAILED = 1
BAD_INPUT = 2
INTERRUPTED = 130  # what a shell reports for SIGINT
PIPE_CLOSED = 141  # and for SIGPIPE

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)

Command = Callable[..., int]


class _Command(typer.core.TyperCommand):
    """A command whose help is grouped by topic, and which refuses an option that is given twice."""

    def format_options(self, ctx: Any, formatter: Any) -> None:
        topics = by_topic(self.get_params(ctx))
        for topic, parameters in topics.items():
            with formatter.section(topic):
                formatter.write_dl([help_of(parameter, ctx) for parameter in parameters])

    def format_epilog(self, ctx: Any, formatter: Any) -> None:
        with formatter.section("Example"):
            formatter.write(f"  {self.epilog}\n")  # on one line, to be copied

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """A second value for an option that takes one would replace the first unseen."""
        _, _, given = self.make_parser(ctx).parse_args(list(args))
        for option in self.params:
            if given.count(option) < 2 or option.multiple:
                continue
            if not getattr(option, "is_flag", False):
                tell(f"error: {option.opts[-1]} is given twice, but takes one value. Give it once.")
                raise typer.Exit(BAD_INPUT)
            if set(option.opts) & set(args) and set(option.secondary_opts) & set(args):
                both = f"{option.opts[-1]} and {option.secondary_opts[-1]}"
                tell(f"error: {both} contradict each other. Give one.")
                raise typer.Exit(BAD_INPUT)
        return super().parse_args(ctx, args)


def by_topic(parameters: list[Any]) -> dict[str, list[Any]]:
    """Return a command's arguments and options under their headings, in the order of --help."""
    topics: dict[str, list[Any]] = {topic: [] for topic in ("Arguments", "Options", *TOPICS)}
    for parameter in parameters:
        topics[_find_topic(parameter)].append(parameter)
    return {topic: members for topic, members in topics.items() if members}


def _find_topic(parameter: Any) -> str:
    if parameter.param_type_name == "argument":
        return "Arguments"
    for topic, names in TOPICS.items():
        if parameter.name in names:
            return topic
    return "Options"


def help_of(parameter: Any, ctx: Any) -> tuple[str, str]:
    """Return how an argument or option is written, and what it does."""
    usage, text = parameter.get_help_record(ctx)
    if parameter.param_type_name == "argument":
        usage = parameter.metavar
    return usage, text


def command(*shared: Mapping[str, Any], name: str | None = None) -> Callable[[Command], Command]:
    """Register a function that returns its exit status. `shared` options go to its `**options`.

    Its docstring is its help: a line that says what it does, and last "Example: " and a command.
    """

    def register(function: Command) -> Command:
        own = inspect.signature(function).parameters.values()
        sources = [parameter.name for parameter in own if parameter.annotation == SourceArgument]

        @functools.wraps(function)
        def exiting(**arguments: Any) -> NoReturn:
            for key in sources:
                arguments[key] = source_of(arguments[key])
            raise typer.Exit(_run_command(function, arguments))

        parameters = _list_parameters(own, shared)
        exiting.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        exiting.__annotations__ = {p.name: p.annotation for p in parameters}
        # Without a `short_help`, the list of commands would cut a long description short.
        text, _, example = str(inspect.getdoc(function)).partition("\n\nExample: ")
        short = text.partition("\n")[0]
        named = name or function.__name__
        app.command(named, cls=_Command, help=text, short_help=short, epilog=example)(exiting)
        return function

    return register


def _list_parameters(
    own: Iterable[inspect.Parameter], shared: Iterable[Mapping[str, Any]]
) -> list[inspect.Parameter]:
    """Return the parameters that typer sees: a command's first, the shared ones, and its others."""
    keyword = inspect.Parameter.KEYWORD_ONLY
    parameters = []
    for parameter in own:
        if parameter.annotation == SourceArgument:
            parameters.append(parameter.replace(kind=keyword, annotation=SOURCE_WORDS))
        elif parameter.kind != parameter.VAR_KEYWORD:
            parameters.append(parameter.replace(kind=keyword))
    options = [
        inspect.Parameter(key, keyword, default=None, annotation=annotation)
        for group in shared
        for key, annotation in group.items()
    ]
    return parameters[:1] + options + parameters[1:]


def _run_command(function: Command, arguments: dict[str, Any]) -> int:
    try:
        with only_json() if arguments.get("as_json") else contextlib.nullcontext():
            status = function(**arguments)
        sys.stdout.flush()
    except (GrbmError, OSError) as error:
        return _handle_error(error)
    except KeyboardInterrupt as interrupt:
        _report(f"interrupted{_locate_in_users_code(interrupt)}.", interrupt)
        return INTERRUPTED
    except MemoryError as error:
        _report("error: out of memory. Lower k, b or the number of colors.", error)
        return BAD_INPUT
    return status


def _locate_in_users_code(interrupt: KeyboardInterrupt) -> str:
    """Return the words for the line at which a user's code was stopped, as it may hang there."""
    frames = [frame for frame, _ in traceback.walk_tb(interrupt.__traceback__)]
    if any(map(is_users_code, frames)):
        return f" in {place_of(interrupt)}"
    return ""


def _handle_error(error: GrbmError | OSError) -> int:
    """Report an error and return its exit status. A reader that left, as `head` does, is none."""
    if is_closed_pipe(error):
        give_up_output(sys.stdout, sys.stderr)
        return PIPE_CLOSED
    if isinstance(error, OSError):
        place = error.filename or "standard output"
        _report(f"error: {place}: cannot write it: {error.strerror}.", error)
        give_up_output(sys.stdout)
        return BAD_INPUT
    _report(f"error: {error}", error)
    if isinstance(error, LogError) and error.cut_short:
        return FAILED
    return BAD_INPUT


def _report(message: str, error: BaseException) -> None:
    tell(" ".join([message, *getattr(error, "__notes__", ())]))
