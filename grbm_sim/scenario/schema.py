"""The keys of a scenario file, and their types. A key that is left out is None here."""

import typing
from typing import Any

import attrs
import cattrs

from grbm_sim.common.errors import InputError, did_you_mean, quoted
from grbm_sim.common.option import options_of
from grbm_sim.model.timed.timing import Timing
from grbm_sim.scenario.scenario import Scenario
from grbm_sim.traces.options import TraceOptions

_Numbers = list[float]


def _make_table_class(group: type, inner: dict[str, type], **others: Any) -> type:
    """Return the class of a table: the options of `group`, some `others`, and `inner` tables."""
    kinds = others | {name: option.file_type for name, option in options_of(group).items()}
    fields = {name: attrs.field(default=None, type=kind | None) for name, kind in kinds.items()}
    fields |= {name: attrs.field(factory=kind, type=kind) for name, kind in inner.items()}
    return attrs.make_class(group.__name__, fields)


_Workload = _make_table_class(
    TraceOptions,
    {},
    source=str | list[str],
    sequence=str | list[str],
    times=_Numbers,
    service_times=_Numbers,
)
_Timing = _make_table_class(Timing, {}, service_column=str | int)
_Document = _make_table_class(
    Scenario,
    {"workload": _Workload, "timing": _Timing},
    format_version=int,
    description=str,
    against=str,
    sweep=dict[str, Any],
)
_PLACES = {_Document: "the top, above any [table]", _Workload: "[workload]", _Timing: "[timing]"}
_WORDS = {
    str: "text in quotes",
    int: "a whole number",
    float: "a number",
    bool: "true or false",
    list: "a list of texts",
    dict: "a table",
}


def _accept_exactly(value: Any, union: Any) -> Any:
    """Accept a value of one of the union's types as it is. cattrs would turn "no" into True."""
    kinds = [typing.get_origin(kind) or kind for kind in typing.get_args(union)]
    kinds.remove(type(None))
    if union == _Numbers | None:
        member_kinds: tuple[type, ...] = (float, int)
        wanted = "a list of numbers"
    else:
        member_kinds = (str, int)
        wanted = _describe_kinds(kinds)
    members = value if isinstance(value, list) else ()
    if type(value) not in kinds or any(type(member) not in member_kinds for member in members):
        raise InputError(f"must be {wanted}, not {quoted(value)}.")
    return value


def _describe_kinds(kinds: list[type]) -> str:
    if float in kinds:  # "a number" covers the whole ones
        kinds = [kind for kind in kinds if kind is not int]
    return " or ".join(_WORDS[kind] for kind in kinds)


_CONVERTER = cattrs.Converter(forbid_extra_keys=True)
_CONVERTER.register_structure_hook_func(
    lambda kind: type(None) in typing.get_args(kind), _accept_exactly
)


def flat_values(document: dict[str, Any]) -> dict[str, Any]:
    """Return the values that a parsed file gives, out of their tables. Raises `InputError`."""
    for table in ("workload", "timing"):
        if not isinstance(document.get(table, {}), dict):
            raise InputError(f"{table} must be a table. Write [{table}], and its keys below it.")
    try:
        values = attrs.asdict(_CONVERTER.structure(document, _Document))
    except cattrs.ClassValidationError as group:
        raise InputError(_describe_first_fault(group)) from None
    flat: dict[str, Any] = {}
    for given in (values.pop("workload"), values.pop("timing"), values | {"format_version": None}):
        for key, value in given.items():
            if value is None:
                continue
            if key in flat:
                raise InputError(f"{key} is in [workload] and in [timing]. Keep one.")
            flat[key] = value
    return flat


def _describe_first_fault(group: cattrs.ClassValidationError) -> str:
    named, unnamed = group.group_exceptions()
    for error in unnamed:
        if isinstance(error, cattrs.ForbiddenExtraKeysError):
            key = min(error.extra_fields)
            homes = [place for table, place in _PLACES.items() if key in attrs.fields_dict(table)]
            if homes:
                hint = f"It belongs in {homes[0]}."
            else:
                hint = did_you_mean(key, attrs.fields_dict(error.cl))
            return f"there is no key {quoted(key)} here. {hint}"
    error, note = named[0]
    if isinstance(error, cattrs.ClassValidationError):  # the fault is in an inner table
        return _describe_first_fault(error)
    return f"{note.name} {error}"
