"""Makes `help()` and the manual list a function's options by name, in place of `**options`."""

import inspect
import re
from collections.abc import Callable, Collection
from typing import Any, TypeVar

from grbm_sim.scenario.scenario import OPTIONS, Options

T = TypeVar("T", bound=Callable[..., Any])

_PLACEHOLDER = re.compile(r"^( +)\*\*\w*options:.*(\n\1 .*)*", re.MULTILINE)
_WIDTH = 92


def lists_options(*only: str, without: Collection[str] = ()) -> Callable[[T], T]:
    """Return a decorator for a function or class that takes `**options: Unpack[Options]`.

    The decorator puts the options into the signature as keyword-only parameters, and their
    descriptions in place of the docstring's `**options:` entry. It wraps nothing, so calls and
    static types stay as they are, and the function itself must refuse what it does not take.

    Args:
        *only: The options to list. Default: all.
        without: Options to leave out.
    """
    names = [name for name in only or OPTIONS if name not in without]
    kinds = Options.__annotations__
    keyword = inspect.Parameter.KEYWORD_ONLY
    listed = [inspect.Parameter(n, keyword, default=None, annotation=kinds[n]) for n in names]

    def decorate(target: T) -> T:
        function: Any = vars(target)["__init__"] if isinstance(target, type) else target
        signature = inspect.signature(function)
        own = [p for p in signature.parameters.values() if p.kind is not p.VAR_KEYWORD]
        function.__signature__ = signature.replace(parameters=own + listed)
        if target.__doc__:  # `python -OO` drops docstrings
            target.__doc__ = _PLACEHOLDER.sub(
                lambda entry: "\n".join(_format_option(name, entry[1]) for name in names),
                target.__doc__,
            )
        return target

    return decorate


def _format_option(name: str, indent: str) -> str:
    """Return an option's lines under `Args:`."""
    lines = [f"{indent}{name}:"]
    for word in OPTIONS[name].python_help.split():  # textwrap would slow the start-up
        if len(lines[-1]) + len(word) >= _WIDTH:
            lines.append(indent + "   ")
        lines[-1] += " " + word
    return "\n".join(lines)
