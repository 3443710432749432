"""A user's function of the items, which `shrink` keeps true or `hunt` makes large."""

import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import attrs

from grbm_sim.common.errors import CRASHES, InputError, ScriptError, describe_exception, quoted
from grbm_sim.scenario.own_code import plugins

# The function itself, or `file.py::name`.
FunctionLike = str | Callable[[list[Any]], Any]

_REFERENCE = re.compile(r"""[^'"]+\.py::\w+""")


def names_function(given: FunctionLike) -> bool:
    """Tell whether this is a function or `file.py::name`, and not the text of a condition."""
    if not isinstance(given, str):
        return True
    if not {"'", '"'} & set(given):
        plugins.refuse_misspelled_reference(given)
    return _REFERENCE.fullmatch(given.strip()) is not None


@attrs.frozen
class UsersFunction:
    """A function that has been loaded, with the name that messages give it."""

    name: str
    _function: Callable[[list[Any]], Any]

    @classmethod
    def load(cls, given: FunctionLike) -> "UsersFunction":
        """Raises `InputError` if `given` is no function, and names none."""
        function: Any = given
        name = getattr(given, "__name__", type(given).__name__)
        if isinstance(given, str) and names_function(given):
            name = given.strip()
            function = plugins.load_from_file(name, Path())
        if not callable(function):
            raise InputError(
                f"{quoted(given)} is no function. Give a function of the items, or file.py::name."
            )
        return cls(name, function)

    def __call__(self, items: Sequence[Any]) -> Any:
        """Call it with a list of its own. Raises `ScriptError` if it fails."""
        try:
            return self._function(list(items))
        except CRASHES as error:
            raise ScriptError(f"{self.name} failed with {describe_exception(error)}") from error
