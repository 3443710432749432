"""The words of a policy's source and attributes, which may be colors that it treats specially."""

import contextlib
import functools
import inspect
import itertools
import numbers
import os
import re
import sysconfig
from collections import deque
from collections.abc import Iterable, Iterator
from typing import Any

from grbm_sim.policies.memory import is_built_in

_MOST_VALUES = 20_000
_MOST_MEMBERS = 300  # of one collection
_MOST_WORDS = 1500
_INSTALLED = tuple(sysconfig.get_path(kind) + os.sep for kind in ("stdlib", "purelib", "platlib"))
_QUOTED = re.compile(r""""([^"\n]{1,80})"|'([^'\n]{1,80})'""")


def words_of(policy: object, more: Iterable[object] = ()) -> tuple[list[str], list[str]]:
    """Return the texts that a policy holds or quotes, and then all other words of its source.

    Words that stand together in a table stay together. `more` has further values to look into.
    """
    walk = _Walk(policy, more)
    walk.run()
    quoted = [one or other for source in walk.sources for one, other in _QUOTED.findall(source)]
    likely = _keep_colors(word for text in quoted + walk.values for word in (text, *_split(text)))
    return likely, _keep_colors(word for source in walk.sources for word in _split(source))


def _split(text: str) -> list[str]:
    return re.findall(r"\w+", text[:100_000])


def _keep_colors(words: Iterable[str]) -> list[str]:
    distinct = dict.fromkeys(word.strip() for word in words)
    return [word for word in distinct if 0 < len(word) <= 80 and word.isprintable()][:_MOST_WORDS]


class _Walk:
    """A breadth-first search from a policy through the user's classes, functions and modules.

    It gathers the texts and numbers that it meets in `values`, and the user's code in `sources`.
    """

    def __init__(self, policy: object, more: Iterable[object]) -> None:
        classes = [kind for kind in type(policy).__mro__[:-1] if not is_built_in(kind)]
        choose = getattr(policy, "choose", None)
        code = [*classes, choose]
        while isinstance(choose, functools.partial):  # as the rule of a plain function has it
            choose = choose.func
        packages = {
            getattr(each, "__module__", "").partition(".")[0] for each in (*classes, choose)
        }
        self._users_packages = (packages - {"grbm_sim"}) | {"__main__"}
        self._queue: list[Any] = [*more, *_list_attributes(policy), *code]
        self.values: list[str] = []
        self.sources: list[str] = []

    def run(self) -> None:
        seen = set()
        for value in itertools.islice(self._queue, _MOST_VALUES):  # which grows as it goes
            if id(value) in seen:
                continue
            seen.add(id(value))
            with contextlib.suppress(Exception):  # there may be no source, and a `repr` may fail
                self._visit(value)

    def _visit(self, value: Any) -> None:
        if isinstance(value, str | numbers.Real):
            self.values.append(str(value))
        elif isinstance(value, dict):
            self._queue += itertools.islice(value.items(), _MOST_MEMBERS)
        elif isinstance(value, set | frozenset):
            self._queue += sorted(value, key=repr)[:_MOST_MEMBERS]
        elif isinstance(value, list | tuple | deque):
            self._queue += itertools.islice(value, _MOST_MEMBERS)
        elif isinstance(value, functools.partial):
            self._queue += [value.func, value.args, value.keywords]
        elif inspect.ismethod(value):
            self._queue += [value.__func__, value.__self__]
        elif inspect.ismodule(value) or inspect.isclass(value) or inspect.isroutine(value):
            self._visit_code(value)
        elif self._is_users(type(value)):
            self._queue += [type(value), *_list_attributes(value)]
        elif not type(value).__module__.startswith("grbm_sim."):  # an array, or a data frame
            self.values.append(re.sub(r" at 0x\w+", "", repr(value)))

    def _visit_code(self, definition: Any) -> None:
        if self._is_users(definition):
            self._queue += [inspect.getmodule(definition), *_list_public(vars(definition))]
            self._queue += getattr(definition, "__defaults__", None) or ()
            self.sources.append(inspect.getsource(definition))
            cells = getattr(definition, "__closure__", None) or ()
            self._queue += [cell.cell_contents for cell in cells]

    def _is_users(self, definition: Any) -> bool:
        """Tell whether code is of the policy's own package, or else is not installed."""
        module = inspect.getmodule(definition)
        if module is None:
            return True
        package = module.__name__.partition(".")[0]
        if package in self._users_packages:
            return True
        file = getattr(module, "__file__", None)
        if not file or package == "grbm_sim":
            return False
        return not file.startswith(_INSTALLED)


def _list_public(namespace: Any) -> Iterator[object]:
    return (value for name, value in namespace.items() if not name.startswith("__"))


def _list_attributes(value: object) -> list[object]:
    """Return an object's attributes by name, in one dict, or in two if it has slots."""
    state = object.__getstate__(value)
    return list(state) if isinstance(state, tuple) else [state]
