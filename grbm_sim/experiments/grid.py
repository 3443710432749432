"""A sweep's grid: its axes (the options that vary), and the scenario and ID of each run."""

import inspect
import itertools
import math
import os
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import attrs

from grbm_sim.common.errors import GrbmError, InputError, did_you_mean, quoted
from grbm_sim.common.json_data import json_data
from grbm_sim.common.limits import MAX_SWEEP_RUNS
from grbm_sim.experiments.identity import SETTINGS, Identifier, Identity
from grbm_sim.experiments.named_policies import NamedPolicy, name_policies
from grbm_sim.model.problem import plain
from grbm_sim.policies.description import spelled
from grbm_sim.scenario.move_table import read_move_times
from grbm_sim.scenario.policy_factory import label_of, parameter_names, with_parameter
from grbm_sim.scenario.scenario import Scenario
from grbm_sim.scenario.specs import as_list, literal, parse_spec, require_known
from grbm_sim.traces.structured.frames import is_frame
from grbm_sim.workloads.workload import Workload

_KEYS = [*SETTINGS, "policy", "source"]
TEXT_KEYS = ("policy", "source", "column", "time_column", "delimiter", "time_format")

_SHORT_KEYS = {"k": "servers", "b": "buffer"}

Axes = dict[str, list[Any]]


def axis_name(key: str) -> str:
    """Return an axis's own name, for any way to write it: `k`, `block-cost` and so on."""
    return _SHORT_KEYS.get(key, key.replace("-", "_"))


def by_axis_name(axes: Iterable[tuple[str, Any]]) -> dict[str, Any]:
    """Return the values of each axis under its own name. Raises `InputError` if one comes twice."""
    named: dict[str, Any] = {}
    for key, values in axes:
        name = axis_name(key)
        if name in named:
            raise InputError(f"the sweep is given {name} twice. Put all its values in one --vary.")
        named[name] = values
    return named


def parse_axis(text: str) -> tuple[str, list[Any]]:
    """Read `buffer=4,8,16`, `seed=0..9`, or `policy=[ers:gamma=3,volume=4;guarded]`."""
    key, equals, values = (part.strip() for part in text.partition("="))
    if not (key and equals and values):
        raise InputError(
            f"write an axis as key=value,value or key=[value;value], not {quoted(text)}."
        )
    key = axis_name(key)
    if span := re.fullmatch(r"([0-9]{1,18})\.\.([0-9]{1,18})", values):
        return key, _list_within_limit(key, range(int(span[1]), int(span[2]) + 1))
    members = [member.strip() for member in _split_values(values)]
    if key in TEXT_KEYS:
        return key, members
    return key, [literal(member) for member in members]


def _split_values(text: str) -> list[str]:
    if text.startswith("[") or ":" in text:  # the commas of a spec are between its parameters
        return as_list(text)
    return text.split(",")


def _list_within_limit(key: str, values: Iterable[Any]) -> list[Any]:
    members = list(itertools.islice(values, MAX_SWEEP_RUNS + 1))
    if len(members) > MAX_SWEEP_RUNS:
        raise InputError(f"{key} alone is above a sweep's limit of {MAX_SWEEP_RUNS:,} runs.")
    return members


def checked_axes(axes: Mapping[str, Iterable[Any]]) -> Axes:
    """Return each axis's values as a list. Raises `InputError` for a bad key or too many runs."""
    checked = {}
    for key, values in axes.items():
        if key not in _KEYS and key.partition(".")[0] not in ("policy", "source"):
            hint = did_you_mean(key, [*_KEYS, "policy.PARAMETER", "source.PARAMETER"])
            raise InputError(f"a sweep cannot vary {quoted(key)}. {hint}")
        if key == "policy":
            checked[key] = name_policies(values)
        elif isinstance(values, Iterable) and not isinstance(values, str):
            checked[key] = [plain(value) for value in _list_within_limit(key, values)]
        else:
            checked[key] = [plain(values)]
        if not checked[key]:
            raise InputError(f"the sweep has no values for {key}.")
    runs = math.prod(map(len, checked.values()))
    if runs > MAX_SWEEP_RUNS:
        raise InputError(f"{runs:,} runs are above a sweep's limit of {MAX_SWEEP_RUNS:,}.")
    return checked


@attrs.frozen
class GridPoint:
    """One run, with the `values` of the axes as its row shows them."""

    values: dict[str, Any]
    policy: str
    scenario: Scenario
    identity: Identity


class Grid:
    """Yields a `GridPoint` for each combination of the axes' values, without duplicates.

    An axis `policy.PARAMETER` applies to the policies that have that parameter. Any other policy
    runs once, and its row shows None there.
    """

    def __init__(self, base: Scenario, axes: Axes, time_limit: float | None) -> None:
        self._base = base
        self._identifier = Identifier(time_limit)
        self._axes = {key: _attach_labels(key, values) for key, values in axes.items()}
        named: list[NamedPolicy] = axes.get("policy", [NamedPolicy(base.policy)])
        self._parameters = _find_varied_parameters(named, axes, base.policy_folder)
        self._labels_in_ids = {}
        if "policy" in axes:
            shown = [label for _, label in self._axes["policy"]]
            self._labels_in_ids = dict(zip(shown, _label_for_ids(named), strict=True))

    def __iter__(self) -> Iterator[GridPoint]:
        seen = set()
        for combination in itertools.product(*self._axes.values()):
            pairs = dict(zip(self._axes, combination, strict=True))
            values = {key: value for key, (value, _) in pairs.items()}
            shown = {key: label for key, (_, label) in pairs.items()}
            has = self._parameters[id(values.get("policy", self._base.policy))]
            for key in filter(is_parameter, pairs):
                if key not in has:
                    del values[key]
                    shown[key] = None

            scenario = self._make_scenario(values)
            identity = self._identify(scenario, shown)
            if identity.run_id not in seen:
                seen.add(identity.run_id)
                policy = shown["policy"] if "policy" in shown else label_of(scenario.policy)
                yield GridPoint(shown, policy, scenario, identity)

    def _identify(self, scenario: Scenario, shown: dict[str, Any]) -> Identity:
        if "policy" in shown and not isinstance(scenario.policy, str):
            policy = self._labels_in_ids[shown["policy"]]  # only this tells two objects apart
            shown = shown | {"policy": policy}
        else:
            policy = label_of(scenario.policy, own=False)
        return self._identifier.identify(scenario, policy, shown)

    def _make_scenario(self, values: dict[str, Any]) -> Scenario:
        scenario = attrs.evolve(self._base, **{k: v for k, v in values.items() if "." not in k})
        for key, value in values.items():
            owner, _, parameter = key.partition(".")
            if is_parameter(key):
                policy = with_parameter(scenario.policy, parameter, value)
                scenario = attrs.evolve(scenario, policy=policy)
            elif parameter:
                if not isinstance(scenario.source, str):
                    raise InputError(f"to vary {key}, give the {owner} as a spec.")
                source = parse_spec(scenario.source).with_value(parameter, spelled(value))
                scenario = attrs.evolve(scenario, source=str(source))
        return scenario


def is_parameter(axis: str) -> bool:
    """Tell whether an axis is a parameter of policies."""
    return axis.startswith("policy.")


def _find_varied_parameters(
    named: list[NamedPolicy], axes: Axes, folder: Path
) -> dict[int, list[str]]:
    """Return the parameter axes that apply to each policy, by the policy's `id`.

    Raises `InputError` for one that applies to none.
    """
    varied = {key: key.removeprefix("policy.") for key in filter(is_parameter, axes)}
    known: dict[str, None] = {}
    applying = {}
    for entry in named:
        try:
            names = parameter_names(entry.policy, folder) if varied else []
        except GrbmError:
            names = list(varied.values())  # its runs will report the error
        known |= dict.fromkeys(names)
        applying[id(entry.policy)] = [key for key, name in varied.items() if name in names]
    labels = " or ".join(entry.label for entry in named)
    require_known(f"the policy {labels}", dict.fromkeys(varied.values()), known)
    return applying


def _label_for_ids(named: list[NamedPolicy]) -> list[str]:
    """Return the labels that run IDs hash. As in users' files, they lack a user's parameters."""
    labels = [entry.name or label_of(entry.policy, own=False) for entry in named]
    return distinct_labels([entry.policy for entry in named], labels)


def _attach_labels(key: str, values: list[Any]) -> list[tuple[Any, Any]]:
    """Pair each value with what a row shows for it."""
    if key == "policy":
        labels = [entry.label for entry in values]
        values = [entry.policy for entry in values]
    else:
        labels = [shown_value(key, value) for value in values]
    if key in ("policy", "source") or (key == "move_times" and any(map(is_frame, values))):
        labels = distinct_labels(values, labels)
    if key == "move_times":
        values = [None if value is None else read_move_times(value) for value in values]
    return list(zip(values, labels, strict=True))


def distinct_labels(values: Sequence[Any], labels: Sequence[str]) -> list[str]:
    """Return the labels, numbered where one stands for different objects, such as two lambdas."""
    owners: defaultdict[str, dict[object, int]] = defaultdict(dict)
    numbered = []
    for value, label in zip(values, labels, strict=True):
        owner = label if isinstance(value, str) else id(value)
        known = owners[label]
        number = known.setdefault(owner, len(known) + 1)
        if number == 1:
            numbered.append(label)
        else:
            numbered.append(f"{label} #{number}")
    return numbered


def shown_value(key: str, value: Any) -> Any:
    """Return what a row shows for a value of the option `key`."""
    if isinstance(value, Workload):
        return value.label
    if inspect.isroutine(value):
        return value.__name__
    if isinstance(value, bool | int | float | str):
        return json_data(value)
    is_opaque_source = key == "source" and not isinstance(value, list | tuple | os.PathLike)
    if is_opaque_source or is_frame(value):
        return type(value).__name__
    return json_data(spelled(value))
