"""The ID of a sweep's run: a hash of all that decides it, which stays the same across releases."""

import contextlib
import copy
import functools
import hashlib
import inspect
import os
import re
from pathlib import Path
from typing import Any

import attrs
import orjson

from grbm_sim.common.errors import GrbmError
from grbm_sim.model.problem import Model
from grbm_sim.model.revisions import behavior_of
from grbm_sim.policies.description import defaults_of, policy_settings
from grbm_sim.policies.registry import POLICIES
from grbm_sim.scenario.own_code import plugins
from grbm_sim.scenario.own_code.imports import imports_beside
from grbm_sim.scenario.policy_factory import as_logged, make_policy
from grbm_sim.scenario.scenario import OPTIONS, Scenario
from grbm_sim.scenario.specs import SCRIPT_FILE, spec_name
from grbm_sim.traces.options import TraceOptions
from grbm_sim.workloads.workload import UNKNOWN

SETTINGS = [key for key in OPTIONS if key not in ("expect", "check", "policy")]
_READING = attrs.fields_dict(TraceOptions)
_DEFAULTS = attrs.fields_dict(Scenario)
# Format 1 hashes these whatever their values. Any other option counts only where it is set, so
# that adding one leaves the identities in users' files as they are.
_ALWAYS = {
    *("servers", "buffer", "block_cost", "seed", "column", "time_column", "format", "encoding"),
    *("delimiter", "header", "date_order", "rate", "arrivals", "move_time", "block_time"),
}
# Its first files hash a policy's spec alone. That still suffices while the defaults are these.
_RULE = {"lazy": False, "evict": "lru", "admit": False, "half_life": None}
_ERS = {"epsilon": None, "beta": 40.0, "jump": None, "strategies": 8}
_FIRST_DEFAULTS: dict[str, dict[str, Any]] = {
    **dict.fromkeys(("oldest-first", "least-recent", "most-common", "bounded-waste"), _RULE),
    **dict.fromkeys(("random-choice", "round-robin"), _RULE),
    "square-root": _RULE | {"evict": "lfu", "admit": True},
    "ers": _ERS | {"lazy": False, "gamma": 1 / 128, "volume": None, "rounding": "full"},
    "ers-tuned": _ERS | {"lazy": True, "gamma": 7.0, "volume": 2.0, "rounding": "simple"},
}


@attrs.frozen
class Identity:
    """The IDs by which a sweep recognizes a run that its results file already has.

    Attributes:
        run_id: A hash of everything that decides the run's result.
        former: The run's ID in format 1. It omits defaults and imports, so a match may be a
            different run.
        doubt: The part of the run that no hash can cover, such as a policy that exists only in
            memory, or None. If there is one, the two IDs are equal.
    """

    run_id: str
    former: str
    doubt: str | None


class Identifier:
    """Computes the identities of one sweep's runs, hashing each file only once."""

    def __init__(self, time_limit: float | None) -> None:
        self._time_limit = time_limit
        self._hash = functools.cache(_content_hash)
        self._imports = functools.cache(imports_beside)
        self._unsaid = functools.cache(_left_unsaid)
        self._recipes: dict[object, tuple[str, list[Path]]] = {}

    def identify(self, scenario: Scenario, policy: str, shown: dict[str, Any]) -> Identity:
        """Return a run's identity. `policy` is its policy's label, and `shown` its axes' values."""
        settings = {
            key: getattr(scenario, key)
            for key in SETTINGS
            if key in _ALWAYS or getattr(scenario, key) != _DEFAULTS[key].default
        }
        for key in ("move_time", "block_time"):  # one that is not given has always counted as 0.0
            settings[key] = 0.0 if settings[key] is None else settings[key]
        recipe, files = self._recipe(scenario, settings)
        scripts = [scenario.policy_folder / script for script in SCRIPT_FILE.findall(policy)]
        expect = [condition.text for condition in scenario.expect]
        if isinstance(scenario.source, str | os.PathLike):
            source = self._named_source(os.fspath(scenario.source), scenario)
        else:
            source = [recipe, *map(self._hash, files)]
        code = list(map(self._hash, scripts))
        facts = [settings, shown, policy, source, code, expect, scenario.check, self._time_limit]
        former = _digest(facts)
        if (doubt := _doubt(scenario, policy, recipe)) is not None:
            return Identity(former, former, doubt)
        files = [*files, *(file for script in (*scripts, *files) for file in self._imports(script))]
        more: list[Any] = [digest for digest in map(self._hash, files) if digest not in source]
        more += self._unsaid(policy, scenario.policy_folder, scenario.model)
        if scenario.against is not None:
            more += self._rival(scenario.of_rival())
        return Identity(_digest(facts + more) if more else former, former, None)

    def _rival(self, rival: Scenario) -> list[str]:
        """Return a rival's spec and the hashes of its code, on which an expectation may depend."""
        spec = str(rival.policy)
        scripts = [rival.policy_folder / script for script in SCRIPT_FILE.findall(spec)]
        imports = [file for script in scripts for file in self._imports(script)]
        return [spec, *map(self._hash, scripts + imports)]

    def _named_source(self, text: str, scenario: Scenario) -> list[str]:
        names, folder = sorted({text, *re.split(r"[\[\];=]|::", text)}), scenario.source_folder
        hashes = [self._hash(folder / name) for name in names if os.path.isfile(folder / name)]
        return hashes if os.path.isfile(folder / text) else [*hashes, text]

    def _recipe(self, scenario: Scenario, settings: dict[str, Any]) -> tuple[str, list[Path]]:
        source = scenario.source
        if inspect.isroutine(source):
            return source.__qualname__, []
        reading = repr([value for key, value in settings.items() if key in _READING])
        key = (source if isinstance(source, str) else id(source), reading)
        if key not in self._recipes:
            self._recipes[key] = "", []
            with contextlib.suppress(GrbmError):  # the run will report it
                workload = attrs.evolve(scenario, file=None).workload()
                files = list(map(Path, workload.files))
                self._recipes[key] = workload.recipe or workload.label, files
        return self._recipes[key]


def _digest(facts: list[Any]) -> str:
    encoded = orjson.dumps(facts, default=repr, option=orjson.OPT_SORT_KEYS)
    return hashlib.sha256(encoded).hexdigest()[:16]


def _doubt(scenario: Scenario, policy: str, recipe: str) -> str | None:
    """Name the part of a run that is code in memory or in a package, which no hash covers."""
    if not isinstance(scenario.policy, str) or _names_plugin(policy, plugins.POLICY_GROUP):
        return f"the policy {policy}"
    source = scenario.source
    is_plugin = isinstance(source, str) and _names_plugin(source, plugins.WORKLOAD_GROUP)
    return "the source" if is_plugin or inspect.isroutine(source) or UNKNOWN in recipe else None


def _names_plugin(spec: str, group: str) -> bool:
    return not _installed(group).isdisjoint(re.split(r"[\[\];=:]", spec.replace(" ", "")))


@functools.cache
def _installed(group: str) -> set[str]:
    return set(plugins.installed(group))


def _content_hash(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return ""  # the run will report it


def _left_unsaid(spec: str, folder: Path, model: Model) -> list[Any]:
    """Return a built-in policy's full settings, or nothing if they are as in format 1."""
    if (name := spec_name(spec)) not in POLICIES:
        return []
    try:
        policy = make_policy(spec, folder)
        described = policy_settings(name, policy, model)
    except GrbmError:
        return []  # the run will report it
    if name in _FIRST_DEFAULTS:
        first = as_logged(copy.deepcopy(policy), {}, behavior_of(1))
        same_defaults = defaults_of(type(policy)).items() >= _FIRST_DEFAULTS[name].items()
        if same_defaults and policy_settings(name, first, model)["derived"] == described["derived"]:
            return []
    return [described]
