"""The words of a policy's source and attributes, which may be colors that it treats specially."""

import contextlib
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

_MOST_VALUES, _MOST_MEMBERS, _MOST_WORDS = 20_000, 300, 1500
_INSTALLED = tuple(sysconfig.get_path(kind) + os.sep for kind in ("stdlib", "purelib", "platlib"))
_QUOTED = re.compile(r""""([^"\n]{1,80})"|'([^'\n]{1,80})'""")


def words_of(policy: object, more: Iterable[object] = ()) -> tuple[list[str], list[str]]:
    """Return the texts that a policy holds or quotes, and then all other words of its source.

    Words that stand together in a table stay together. `more` has further values to look into.
    """
    values, sources = _values_and_sources(policy, more)
    quoted = [first or second for source in sources for first, second in _QUOTED.findall(source)]
    likely = _as_colors(word for text in quoted + values for word in (text, *_split(text)))
    return likely, _as_colors(word for source in sources for word in _split(source))


def _split(text: str) -> list[str]:
    return re.findall(r"\w+", text[:100_000])


def _as_colors(words: Iterable[str]) -> list[str]:
    distinct = dict.fromkeys(word.strip() for word in words)
    return [word for word in distinct if 0 < len(word) <= 80 and word.isprintable()][:_MOST_WORDS]


def _values_and_sources(policy: object, more: Iterable[object]) -> tuple[list[str], list[str]]:
    """Search breadth first, from the policy through the user's classes, functions and modules."""
    classes = [kind for kind in type(policy).__mro__[:-1] if not is_built_in(kind)]
    code = [*classes, getattr(policy, "choose", None)]
    homes = {getattr(each, "__module__", "").partition(".")[0] for each in code} - {"grbm_sim"}

    def is_users(definition: Any) -> bool:
        module = inspect.getmodule(definition)
        if module is None or module.__name__.partition(".")[0] in {*homes, "__main__"}:
            return True
        file = getattr(module, "__file__", None) or _INSTALLED[0]
        return not file.startswith(_INSTALLED) and module.__name__.split(".")[0] != "grbm_sim"

    values, sources, seen = [], [], set()
    queue: list[Any] = [*more, *_attributes(policy), *code]
    for value in itertools.islice(queue, _MOST_VALUES):  # which grows as new values turn up
        if id(value) in seen:
            continue
        seen.add(id(value))
        with contextlib.suppress(Exception):  # there may be no source, and a `repr` may fail
            if isinstance(value, str | numbers.Real):
                values.append(str(value))
            elif isinstance(value, dict):
                queue += itertools.islice(value.items(), _MOST_MEMBERS)
            elif isinstance(value, set | frozenset):
                queue += sorted(value, key=repr)[:_MOST_MEMBERS]
            elif isinstance(value, list | tuple | deque):
                queue += itertools.islice(value, _MOST_MEMBERS)
            elif inspect.ismodule(value) or inspect.isclass(value) or inspect.isroutine(value):
                if is_users(value):
                    queue += [inspect.getmodule(value), *_public(vars(value))]
                    queue += getattr(value, "__defaults__", None) or ()
                    sources.append(inspect.getsource(value))
            elif is_users(type(value)):
                queue += [type(value), *_attributes(value)]
            elif not type(value).__module__.startswith("grbm_sim."):
                values.append(re.sub(r" at 0x\w+", "", repr(value)))  # an array, or a data frame
    return values, sources


def _public(namespace: Any) -> Iterator[object]:
    return (value for name, value in namespace.items() if not name.startswith("__"))


def _attributes(value: object) -> list[object]:
    """Return an object's attributes by name, in one dict, or in two if it has slots."""
    state = object.__getstate__(value)
    return list(state) if isinstance(state, tuple) else [state]
