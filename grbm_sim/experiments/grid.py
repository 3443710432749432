"""A sweep's grid: its axes, and the scenario and lasting identity of each of its points."""

import hashlib
import itertools
import math
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import attrs
import orjson

from grbm_sim.model.errors import InputError, did_you_mean, quoted
from grbm_sim.model.limits import MAX_SWEEP_RUNS
from grbm_sim.model.problem import plain
from grbm_sim.policies.description import spelled
from grbm_sim.scenario.policy_factory import label_of
from grbm_sim.scenario.scenario import OPTIONS, Scenario
from grbm_sim.scenario.specs import SCRIPT_FILE, as_list, literal, parse_spec
from grbm_sim.workloads.workload import Workload

_KEYS = [*(key for key in OPTIONS if key not in ("expect", "check")), "source"]
TEXT_KEYS = ("policy", "source", "column", "time_column", "delimiter", "time_format")
_DEFAULTS = attrs.fields_dict(Scenario)
# Format 1 hashes these whatever their values. Any other option counts only where it is set, so
# that adding one leaves the identities in users' files as they are.
_ALWAYS = {
    *("servers", "buffer", "block_cost", "seed", "column", "time_column", "format", "encoding"),
    *("delimiter", "header", "date_order", "rate", "arrivals", "move_time", "block_time"),
}

Axes = dict[str, list[Any]]


def parse_axis(text: str) -> tuple[str, list[Any]]:
    """Read `buffer=4,8,16`, `seed=0..9`, or `policy=[ers:gamma=3,volume=4;guarded]`."""
    key, equals, values = (part.strip() for part in text.partition("="))
    if not (key and equals and values):
        raise InputError(
            f"write an axis as key=value,value or key=[value;value], not {quoted(text)}."
        )
    key = key.replace("-", "_")
    if span := re.fullmatch(r"([0-9]{1,18})\.\.([0-9]{1,18})", values):
        return key, _bounded(key, range(int(span[1]), int(span[2]) + 1))
    members = as_list(values) if values.startswith("[") or ":" in values else values.split(",")
    members = [member.strip() for member in members]
    return key, members if key in TEXT_KEYS else [literal(member) for member in members]


def _bounded(key: str, values: Iterable[Any]) -> list[Any]:
    members = list(itertools.islice(values, MAX_SWEEP_RUNS + 1))
    if len(members) > MAX_SWEEP_RUNS:
        raise InputError(f"{key} alone is above a sweep's limit of {MAX_SWEEP_RUNS:,} runs.")
    return members


def checked_axes(axes: Mapping[str, Iterable[Any]]) -> Axes:
    checked = {}
    for key, values in axes.items():
        if key not in _KEYS and key.partition(".")[0] not in ("policy", "source"):
            hint = did_you_mean(key, [*_KEYS, "policy.PARAMETER", "source.PARAMETER"])
            raise InputError(f"a sweep cannot vary {quoted(key)}. {hint}")
        many = isinstance(values, Iterable) and not isinstance(values, str)
        checked[key] = [plain(value) for value in _bounded(key, values if many else [values])]
        if not checked[key]:
            raise InputError(f"the sweep has no values for {key}.")
    if (runs := math.prod(map(len, checked.values()))) > MAX_SWEEP_RUNS:
        raise InputError(f"{runs:,} runs are above a sweep's limit of {MAX_SWEEP_RUNS:,}.")
    return checked


@attrs.frozen
class GridPoint:
    """One run. `identity` is a hash of all that decides it, the contents of its files included."""

    values: dict[str, Any]
    scenario: Scenario
    identity: str


class Grid:
    def __init__(self, base: Scenario, axes: Axes, time_limit: float | None) -> None:
        self._base, self._axes, self._time_limit = base, axes, time_limit
        self._hashes: dict[Path, str] = {}

    def __iter__(self) -> Iterator[GridPoint]:
        seen = set()
        for combination in itertools.product(*self._axes.values()):
            values = dict(zip(self._axes, combination, strict=True))
            scenario = self._scenario(values)
            shown = {key: _shown(key, value) for key, value in values.items()}
            point = GridPoint(shown, scenario, self._identity(scenario, shown))
            if point.identity not in seen:
                seen.add(point.identity)
                yield point

    def _scenario(self, values: dict[str, Any]) -> Scenario:
        scenario = attrs.evolve(self._base, **{k: v for k, v in values.items() if "." not in k})
        for key, value in values.items():
            owner, _, parameter = key.partition(".")
            if parameter:
                spec = getattr(scenario, owner)
                if not isinstance(spec, str):
                    raise InputError(f"to vary {key}, give the {owner} as a spec.")
                changed: Any = str(parse_spec(spec).with_value(parameter, spelled(value)))
                scenario = attrs.evolve(scenario, **{owner: changed})
        return scenario

    def _identity(self, scenario: Scenario, shown: dict[str, Any]) -> str:
        source, policy = scenario.source, _shown("policy", scenario.policy)
        settings = {
            key: getattr(scenario, key)
            for key in _KEYS
            if key not in ("policy", "source")
            and (key in _ALWAYS or getattr(scenario, key) != _DEFAULTS[key].default)
        }
        if isinstance(source, str | os.PathLike):
            text = os.fspath(source)
            names = {text, *re.split(r"[\[\];=]|::", text)}
            files = [scenario.source_folder / name for name in sorted(names)]
            what = [self._hash(file) for file in files if os.path.isfile(file)]
            what += [] if os.path.isfile(scenario.source_folder / text) else [text]
        else:
            if isinstance(source, Workload) or not callable(source):
                source = attrs.evolve(scenario, file=None).workload()
            what = [_describe(source), *(self._hash(Path(f)) for f in getattr(source, "files", ()))]
        scripts = SCRIPT_FILE.findall(policy)
        code = [self._hash(scenario.policy_folder / script) for script in scripts]
        expect = [condition.text for condition in scenario.expect]
        facts = [settings, shown, policy, what, code, expect, scenario.check, self._time_limit]
        encoded = orjson.dumps(facts, default=repr, option=orjson.OPT_SORT_KEYS)
        return hashlib.sha256(encoded).hexdigest()[:16]

    def _hash(self, path: Path) -> str:
        if path not in self._hashes:
            try:
                with path.open("rb") as file:
                    self._hashes[path] = hashlib.file_digest(file, "sha256").hexdigest()
            except OSError:
                self._hashes[path] = ""  # the run will report it
        return self._hashes[path]


def _shown(key: str, value: Any) -> Any:
    if key == "policy":
        return label_of(value)
    if isinstance(value, Workload):
        return value.label
    return value if isinstance(value, bool | int | float | str) else spelled(value)


def _describe(source: Any) -> str:
    if isinstance(source, Workload):
        return source.recipe or source.label
    return str(source.__qualname__)
