"""Describes a policy by its parameters, and by its spec: a text such as `ers:gamma=3`."""

import numbers
import re
from typing import Any

import attrs
import numpy as np

from grbm_sim.common.json_data import json_data
from grbm_sim.model.problem import Model
from grbm_sim.policies.own_parameters import is_plain
from grbm_sim.policies.policy import Policy


def parameters_of(policy: Policy, explicit: bool = True) -> dict[str, Any]:
    """Return a policy's parameters as JSON values, with member policies as specs."""
    return _fields_of(policy, explicit) | _own_parameters_of(policy)


def _fields_of(policy: Policy, explicit: bool) -> dict[str, Any]:
    fields = [f for f in attrs.fields(type(policy)) if f.init]
    return {field.alias: as_json(getattr(policy, field.name), explicit) for field in fields}


def _own_parameters_of(policy: Policy) -> dict[str, Any]:
    """Return those parameters of a user's function or `__init__` that have plain values."""
    values = policy._own_parameters()
    return {name: json_data(value) for name, value in values.items() if is_plain(value)}


def as_json(value: object, explicit: bool = True) -> Any:
    """Return a parameter in a form that a log can hold."""
    if isinstance(value, Policy):
        return spec_of(value, explicit)
    if isinstance(value, tuple | list):
        return [as_json(member, explicit) for member in value]
    if isinstance(value, dict):
        return {str(key): as_json(member, explicit) for key, member in value.items()}
    if isinstance(value, numbers.Number | np.generic | str | None):
        return json_data(value)
    return type(value).__name__


def spec_of(policy: Policy, explicit: bool = False, own: bool = True) -> str:
    """Return the spec of `policy`.

    Unless `explicit`, parameters at their defaults are left out. With `own`, it has those of a
    user's function or `__init__` that are not at their defaults, as far as a spec can spell them.
    """
    values = _fields_of(policy, explicit)
    if not explicit:
        defaults = defaults_of(type(policy))
        values = {key: value for key, value in values.items() if defaults.get(key, ...) != value}
    if own:
        own_defaults = policy._own_defaults()
        for key, value in _own_parameters_of(policy).items():
            default = own_defaults.get(key, ...)
            is_default = is_plain(default) and json_data(default) == value
            if not is_default and _can_be_spelled(value):
                values[key] = value
    if not values:
        return policy._label()
    pairs = ",".join(f"{key}={spelled(value)}" for key, value in values.items())
    return f"{policy._label()}:{pairs}"


def _can_be_spelled(value: object) -> bool:
    if isinstance(value, list):
        return all(map(_can_be_spelled, value))
    return re.fullmatch(r"[^\s,;:\[\]]+", str(value)) is not None


def defaults_of(kind: type[Policy]) -> dict[str, Any]:
    """Return the parameters of a kind of policy that have defaults, as JSON values."""
    defaults = {}
    for field in attrs.fields(kind):
        if not field.init or field.default is attrs.NOTHING:
            continue
        default: Any = field.default
        factory = getattr(default, "factory", None)
        if factory and not getattr(default, "takes_self", False):
            default = factory()
        defaults[field.alias] = as_json(default, explicit=False)
    return defaults


def spelled(value: object) -> str:
    """Return a parameter's value as it is written in a spec."""
    if isinstance(value, list | tuple):
        return f"[{';'.join(map(spelled, value))}]"
    if isinstance(value, bool | None):
        return str(value).lower()
    return str(value)


def policy_settings(label: str, policy: Policy, model: Model) -> dict[str, Any]:
    """Return the fields of `Settings` that describe a policy, after filling in its defaults."""
    policy._fill_defaults(model)
    return {"policy": label, "parameters": parameters_of(policy), "derived": policy._derived(model)}
