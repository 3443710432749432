"""Declares a run's option once. Its flag, its scenario key and its sweep axis follow from that."""

import enum
import re
import types
import typing
from typing import Any

import attrs

_FLAG = re.compile(r"--([a-z-]+)")


class Effect(enum.Flag):
    """What follows for a run if an option is given."""

    NONE = 0
    PARALLEL = enum.auto()  # the servers work at the same time
    EARLY = enum.auto()  # an operation may be called for before the buffer overflows
    TIMER = enum.auto()  # the passing of time alone may call for it


@attrs.frozen(kw_only=True)
class Option:
    """An option's help, flags and types. A type that is None is that of its attrs field."""

    help: str  # for the command line; without it, no flag is made
    python_help: str  # for docstrings
    metavar: str | None
    flags: tuple[str, ...]
    flag_type: Any
    file_type: Any
    since: int | None  # the first format version of logs and scenario files that holds it
    implies: Effect
    replaces: str | None  # an option of a scenario file that is dropped if this one is given


def option(
    default: Any,
    help: str = "",
    metavar: str | None = None,
    *,
    python_help: str = "",
    flags: tuple[str, ...] = (),
    flag_type: Any = None,
    file_type: Any = None,
    since: int | None = None,
    implies: Effect = Effect.NONE,
    replaces: str | None = None,
    **field: Any,
) -> Any:
    """Return an attrs field that is an option too. `field` has its converter and validator.

    Without a `python_help`, docstrings show `help`, with each `--some-flag` as `some_flag`.
    """
    spelling = Option(
        help=help,
        python_help=python_help or _FLAG.sub(lambda m: f"`{m[1].replace('-', '_')}`", help),
        metavar=metavar,
        flags=flags,
        flag_type=flag_type,
        file_type=file_type,
        since=since,
        implies=implies,
        replaces=replaces,
    )
    return attrs.field(default=default, metadata={Option: spelling}, **field)


def options_of(group: type) -> dict[str, Option]:
    """Return the options that a class declares itself, with their types filled in."""
    found = {}
    for field in attrs.fields(group):
        if Option not in field.metadata or field.inherited:
            continue
        declared = field.metadata[Option]
        own = field.type
        if isinstance(own, types.UnionType):  # such as `float | None`
            own = typing.get_args(own)[0]
        found[field.name] = attrs.evolve(
            declared,
            flag_type=declared.flag_type or own,
            file_type=declared.file_type or (float | int if own is float else own),
        )
    return found


def values_of(group: type, holder: object) -> dict[str, Any]:
    """Return the values that `holder` has for the fields of `group`."""
    return {name: getattr(holder, name) for name in attrs.fields_dict(group)}
