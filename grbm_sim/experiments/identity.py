"""The ID of a sweep's run: a hash of all that decides it, which stays the same across releases."""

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
from grbm_sim.policies.description import defaults_of, policy_settings, spec_of
from grbm_sim.policies.guarded import Guarded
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
        self._hash = functools.cache(_hash_content)
        self._imports = functools.cache(imports_beside)
        self._describe_defaults = functools.cache(_describe_changed_defaults)
        self._recipes: dict[object, tuple[str, list[Path]]] = {}

    def identify(self, scenario: Scenario, policy: str, shown: dict[str, Any]) -> Identity:
        """Return a run's identity. `policy` is its policy's label, and `shown` its axes' values."""
        # Users' files hold these IDs, so neither what is hashed nor its order may change.
        settings = _collect_settings(scenario)
        recipe, files = self._find_recipe(scenario, settings)
        scripts = _find_scripts(policy, scenario.policy_folder)
        if isinstance(scenario.source, str | os.PathLike):
            source = self._hash_named_source(os.fspath(scenario.source), scenario.source_folder)
        else:
            source = [recipe, *map(self._hash, files)]
        code = list(map(self._hash, scripts))
        expect = [condition.text for condition in scenario.expect]
        facts = [settings, shown, policy, source, code, expect, scenario.check, self._time_limit]
        former = _digest(facts)

        doubt = _find_doubt(scenario, policy, recipe)
        if doubt is not None:
            return Identity(run_id=former, former=former, doubt=doubt)

        # What format 1 overlooks. A run that has none of it has the same ID in both formats.
        inputs = [*files, *self._find_imports([*scripts, *files])]
        overlooked: list[Any] = [
            hashed for hashed in map(self._hash, inputs) if hashed not in source
        ]
        overlooked += self._describe_defaults(policy, scenario.policy_folder, scenario.model)
        if scenario.against is not None:
            overlooked += self._hash_rival(scenario.of_rival())
        if not overlooked:
            return Identity(run_id=former, former=former, doubt=None)
        return Identity(run_id=_digest(facts + overlooked), former=former, doubt=None)

    def _find_imports(self, scripts: list[Path]) -> list[Path]:
        return [file for script in scripts for file in self._imports(script)]

    def _hash_rival(self, rival: Scenario) -> list[str]:
        """Return a rival's spec and the hashes of its code, on which an expectation may depend."""
        spec = str(rival.policy)
        scripts = _find_scripts(spec, rival.policy_folder)
        return [spec, *map(self._hash, scripts + self._find_imports(scripts))]

    def _hash_named_source(self, text: str, folder: Path) -> list[str]:
        """Return the hashes of the files that a path or a spec names, and a spec's own text."""
        names = sorted({text, *re.split(r"[\[\];=]|::", text)})
        hashes = [self._hash(folder / name) for name in names if os.path.isfile(folder / name)]
        if os.path.isfile(folder / text):
            return hashes  # so a trace that is renamed keeps its runs
        return [*hashes, text]

    def _find_recipe(self, scenario: Scenario, settings: dict[str, Any]) -> tuple[str, list[Path]]:
        """Return the text that describes a scenario's source, and the files that it reads."""
        source = scenario.source
        if inspect.isroutine(source):
            return source.__qualname__, []
        reading = repr([value for key, value in settings.items() if key in _READING])
        key = (source if isinstance(source, str) else id(source), reading)
        if key not in self._recipes:
            self._recipes[key] = _read_recipe(scenario)
        return self._recipes[key]


def _read_recipe(scenario: Scenario) -> tuple[str, list[Path]]:
    try:
        workload = attrs.evolve(scenario, file=None).workload()
        return workload.recipe or workload.label, list(map(Path, workload.files))
    except GrbmError:
        return "", []  # the run will report it


def _collect_settings(scenario: Scenario) -> dict[str, Any]:
    """Return the options that count in a run's ID."""
    settings = {}
    for key in SETTINGS:
        value = getattr(scenario, key)
        if key in _ALWAYS or value != _DEFAULTS[key].default:
            settings[key] = value
    for key in ("move_time", "block_time"):
        if settings[key] is None:  # one that is not given counts as 0.0
            settings[key] = 0.0
    return settings


def _find_scripts(spec: str, folder: Path) -> list[Path]:
    return [folder / script for script in SCRIPT_FILE.findall(spec)]


def _digest(facts: list[Any]) -> str:
    encoded = orjson.dumps(facts, default=repr, option=orjson.OPT_SORT_KEYS)
    return hashlib.sha256(encoded).hexdigest()[:16]


def _find_doubt(scenario: Scenario, policy: str, recipe: str) -> str | None:
    """Name the part of a run that is code in memory or in a package, which no hash covers."""
    if not isinstance(scenario.policy, str) or _names_plugin(policy, plugins.POLICY_GROUP):
        return f"the policy {policy}"
    source = scenario.source
    is_plugin = isinstance(source, str) and _names_plugin(source, plugins.WORKLOAD_GROUP)
    if is_plugin or inspect.isroutine(source) or UNKNOWN in recipe:
        return "the source"
    return None


def _names_plugin(spec: str, group: str) -> bool:
    return not _list_installed(group).isdisjoint(re.split(r"[\[\];=:]", spec.replace(" ", "")))


@functools.cache
def _list_installed(group: str) -> set[str]:
    return set(plugins.installed(group))


def _hash_content(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return ""  # the run will report it


def _describe_changed_defaults(spec: str, folder: Path, model: Model) -> list[Any]:
    """Return a built-in policy's full settings, or nothing if they are as in format 1."""
    name = spec_name(spec)
    if name not in POLICIES:
        return []
    try:
        policy = make_policy(spec, folder)
        described = policy_settings(name, policy, model)
    except GrbmError:
        return []  # the run will report it
    if isinstance(policy, Guarded):
        # Its released IDs hash this. A row's version tells whether it is from before revision 4.
        described["derived"] = {"half_life": policy.half_life_in_steps(model)}
        members = [spec_of(member, explicit=True, own=False) for member in policy.members or ()]
        described["parameters"]["members"] = members
    if name in _FIRST_DEFAULTS:
        first = as_logged(copy.deepcopy(policy), {}, behavior_of(1))
        same_defaults = defaults_of(type(policy)).items() >= _FIRST_DEFAULTS[name].items()
        if same_defaults and policy_settings(name, first, model)["derived"] == described["derived"]:
            return []
    return [described]
