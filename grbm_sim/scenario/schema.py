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


def _table(group: type, inner: dict[str, type], **others: Any) -> type:
    """Return the class of a table: the options of `group`, some `others`, and `inner` tables."""
    kinds = others | {name: option.file_type for name, option in options_of(group).items()}
    fields = {name: attrs.field(default=None, type=kind | None) for name, kind in kinds.items()}
    fields |= {name: attrs.field(factory=kind, type=kind) for name, kind in inner.items()}
    return attrs.make_class(group.__name__, fields)


_Workload = _table(
    TraceOptions,
    {},
    source=str | list[str],
    sequence=str | list[str],
    times=_Numbers,
    service_times=_Numbers,
)
_Timing = _table(Timing, {}, service_column=str | int)
_Document = _table(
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


def _exactly(value: Any, union: Any) -> Any:
    """Accept a value of one of the union's types as it is. cattrs would turn "no" into True."""
    kinds = [typing.get_origin(kind) or kind for kind in typing.get_args(union)][:-1]
    members, numeric = value if isinstance(value, list) else (), union == _Numbers | None
    allowed = (float if numeric else str, int)
    if type(value) not in kinds or any(type(member) not in allowed for member in members):
        words = [_WORDS[kind] for kind in kinds if not (kind is int and float in kinds)]
        wanted = "a list of numbers" if numeric else " or ".join(words)
        raise InputError(f"must be {wanted}, not {quoted(value)}.")
    return value


_CONVERTER = cattrs.Converter(forbid_extra_keys=True)
_CONVERTER.register_structure_hook_func(lambda kind: type(None) in typing.get_args(kind), _exactly)


def flat_values(document: dict[str, Any]) -> dict[str, Any]:
    """Return the values that a parsed file gives, out of their tables. Raises `InputError`."""
    for table in ("workload", "timing"):
        if not isinstance(document.get(table, {}), dict):
            raise InputError(f"{table} must be a table. Write [{table}], and its keys below it.")
    try:
        values = attrs.asdict(_CONVERTER.structure(document, _Document))
    except cattrs.ClassValidationError as group:
        raise InputError(_first_fault(group)) from None
    flat: dict[str, Any] = {}
    for given in (values.pop("workload"), values.pop("timing"), values | {"format_version": None}):
        for key, value in given.items():
            if value is None:
                continue
            if key in flat:
                raise InputError(f"{key} is in [workload] and in [timing]. Keep one.")
            flat[key] = value
    return flat


def _first_fault(group: cattrs.ClassValidationError) -> str:
    named, unnamed = group.group_exceptions()
    for error in unnamed:
        if isinstance(error, cattrs.ForbiddenExtraKeysError):
            key = min(error.extra_fields)
            homes = [place for table, place in _PLACES.items() if key in attrs.fields_dict(table)]
            hint = (
                f"It belongs in {homes[0]}."
                if homes
                else did_you_mean(key, attrs.fields_dict(error.cl))
            )
            return f"there is no key {quoted(key)} here. {hint}"
    error, note = named[0]
    return (
        _first_fault(error)
        if isinstance(error, cattrs.ClassValidationError)
        else f"{note.name} {error}"
    )
