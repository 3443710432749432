"""`catalog`: the scenarios, policies and generators that can be named, for `grbm-sim list`."""

import inspect
from typing import Any

from grbm_sim.policies.description import defaults_of
from grbm_sim.policies.registry import POLICIES
from grbm_sim.scenario import bundled, scenario_file
from grbm_sim.scenario.own_code import plugins
from grbm_sim.workloads.registry import GENERATORS


def catalog() -> dict[str, list[dict[str, Any]]]:
    """List the scenarios, policies and generators that are built in or installed.

    Returns:
        A list under each of "scenarios", "policies" and "generators". An entry has a `name`, a
        `description` of one line, and `parameters` with their defaults.

    Example:
        >>> [policy["name"] for policy in grbm_sim.catalog()["policies"]][:3]
        ['ers', 'ers-tuned', 'guarded']
    """
    scenarios = [scenario_file.load(bundled.path_of(name)) for name in bundled.names()]
    shown = ("servers", "buffer", "block_cost", "policy")
    return {
        "scenarios": [
            _make_entry(s.name, s.description, {key: getattr(s, key) for key in shown})
            for s in scenarios
        ],
        "policies": [
            *(
                _make_entry(name, kind.__doc__, defaults_of(kind))
                for name, kind in POLICIES.items()
            ),
            *_list_installed(plugins.POLICY_GROUP),
        ],
        "generators": [
            *(
                _make_entry(name, make.__doc__, _find_defaults(make))
                for name, make in GENERATORS.items()
            ),
            *_list_installed(plugins.WORKLOAD_GROUP),
        ],
    }


def _make_entry(name: str, description: str | None, parameters: dict[str, Any]) -> dict[str, Any]:
    summary = (description or "").strip().partition("\n")[0]
    return {"name": name, "description": summary, "parameters": parameters}


def _list_installed(group: str) -> list[dict[str, Any]]:
    return [
        _make_entry(name, "From an installed package.", {}) for name in plugins.installed(group)
    ]


def _find_defaults(function: Any) -> dict[str, Any]:
    parameters = inspect.signature(function).parameters.values()
    return {p.name: [] if p.default is p.empty else p.default for p in parameters}
