"""Parsing specs, which name a policy or a generator with its parameters.

A spec is `name:key=value,key=value`. A value that is a list is written `[a;b]`.
"""

import contextlib
import re
import types
import typing
from collections.abc import Mapping
from typing import Any

import attrs

from grbm_sim.common.errors import InputError, did_you_mean, quoted
from grbm_sim.common.limits import MAX_NESTING, MAX_SPECS, MAX_TEXT_LENGTH

# The name ends at a colon, other than those of `file.py::Name` and of a Windows drive.
_SPEC = re.compile(
    r"(?P<name>[^\[]*?\.py::[^:]*|(?:[A-Za-z]:[\\/])?[^:]*)(?::(?P<pairs>.*))?", re.DOTALL
)
SCRIPT_FILE = re.compile(r"[^\[;=]+\.py(?=::)")  # each file.py of a spec and of its members
_WORDS = {"true": True, "false": False, "none": None}


@attrs.frozen
class Spec:
    """A parsed spec: its name, and its parameters' values as text."""

    name: str
    values: dict[str, str]

    def __str__(self) -> str:
        if not self.values:
            return self.name
        pairs = ",".join(f"{key}={value}" for key, value in self.values.items())
        return f"{self.name}:{pairs}"

    def with_value(self, key: str, value: str) -> "Spec":
        """Return a copy in which the parameter `key` has `value`."""
        return Spec(self.name, {**self.values, key: value})


def spec_name(text: str) -> str:
    """Return the name that a spec starts with, without parsing its parameters."""
    match = _SPEC.fullmatch(text[:MAX_TEXT_LENGTH].strip())
    assert match is not None, "the pattern matches any text"
    return match["name"].strip()


def parse_spec(text: str) -> Spec:
    """Parse a spec. Raises `InputError` if it is malformed or too large."""
    if len(text) > MAX_TEXT_LENGTH:
        raise InputError(f"a spec is longer than the limit of {MAX_TEXT_LENGTH:,} characters.")
    if text.count(":") > MAX_SPECS:
        raise InputError(f"a spec nests or lists more than the limit of {MAX_SPECS} others.")
    name = spec_name(text)
    values: dict[str, str] = {}
    after_colon = text.strip()[len(name) :].lstrip()[1:]
    for pair in split_outside_brackets(after_colon, ","):
        key, equals, value = (part.strip() for part in pair.partition("="))
        key = key.replace("-", "_")
        if not (key and equals and value):
            raise InputError(f"in {quoted(text)}: write key=value, not {quoted(pair)}.")
        if key in values:
            raise InputError(f"in {quoted(text)}: {key} is given twice.")
        values[key] = value
    return Spec(name, values)


def split_outside_brackets(text: str, separator: str) -> list[str]:
    """Split `text`, leaving whatever is in [brackets] whole, and drop the empty parts."""
    parts = []
    depth = 0
    start = 0  # of the part that `index` is in
    for index, character in enumerate(text):
        if character == "[":
            depth += 1
        elif character == "]":
            depth -= 1
        if depth > MAX_NESTING:
            raise InputError(f"brackets nest deeper than the limit of {MAX_NESTING}.")
        if depth < 0:
            break
        if character == separator and not depth:
            parts.append(text[start:index])
            start = index + 1
    if depth:
        raise InputError(f"the brackets in {quoted(text)} do not match.")
    return [part.strip() for part in (*parts, text[start:]) if part.strip()]


def as_list(text: str) -> list[str]:
    """Return the members of `[a;b]`. Anything else is a list of one."""
    if text.startswith("[") and text.endswith("]"):
        return split_outside_brackets(text[1:-1], ";")
    return [text]


def literal(text: str) -> Any:
    """Return the truth value, number, fraction or list that `text` spells, or else the text."""
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    if text.startswith("[") and text.endswith("]"):
        return [literal(member) for member in as_list(text)]
    with contextlib.suppress(ValueError):
        return int(text)
    with contextlib.suppress(ValueError, ZeroDivisionError):
        numerator, slash, denominator = text.partition("/")
        if slash:
            return float(numerator) / float(denominator)
        return float(text)
    return text


def typed(name: str, value: Any, annotation: Any) -> Any:
    """Return a parameter's value, given as text or as JSON, in its declared type."""
    kinds = (annotation,)
    if isinstance(annotation, types.UnionType):
        kinds = typing.get_args(annotation)
    if isinstance(value, str) and not (str in kinds or annotation == "str"):
        value = literal(value)
    if bool in kinds and not isinstance(value, bool):
        raise InputError(f"{name} must be true or false, not {quoted(value)}.")
    if int in kinds and isinstance(value, float) and value.is_integer() and abs(value) < 2**53:
        return int(value)  # as in items=1e6
    return value


def require_known(owner: str, given: Mapping[str, Any], known: Mapping[str, Any]) -> None:
    """Raise `InputError` if `given` has a parameter that `owner` does not know."""
    for key in given:
        if key not in known:
            raise InputError(f"{owner} has no parameter {quoted(key)}. {did_you_mean(key, known)}")
