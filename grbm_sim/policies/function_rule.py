"""Makes a `Rule` of any callable that takes the view and returns a color."""

import functools
import inspect
from collections.abc import Callable
from typing import Any

from grbm_sim.model.view import View
from grbm_sim.policies.own_parameters import keywords_of, signature_of
from grbm_sim.policies.rule import Rule


def rule_from(function: Callable[..., str], arguments: dict[str, Any]) -> type[Rule]:
    """Return the rule whose `choose` calls `function` with the view and these keyword arguments.

    The function is never copied, so that it can fill a list of the caller's. A parameter `rng` gets
    the policy's random generator, unless it has a generator already.
    """
    with_arguments = functools.partial(function, **arguments)

    def choose_with_rng(rule: Rule, view: View) -> str:
        return with_arguments(view, rng=rule.rng)

    def own_parameters(rule: Rule) -> dict[str, Any]:
        return values

    def own_defaults(rule: Rule) -> dict[str, Any]:
        return defaults

    declared = signature_of(function)
    defaults = {name: parameter.default for name, parameter in declared.items()}
    rng = (defaults | arguments).get("rng", "absent")
    takes_rng = rng is None or rng is inspect.Parameter.empty
    values = {name: defaults[name] for name in keywords_of(function)} | arguments
    values.pop("rng", None)
    methods = {
        "choose": choose_with_rng if takes_rng else staticmethod(with_arguments),
        "_own_parameters": own_parameters,
        "_own_defaults": own_defaults,
        "__doc__": function.__doc__,
    }
    return type(name_of(function), (Rule,), methods)


def name_of(function: Callable[..., Any]) -> str:
    """Return what tables call a function, a method, a partial or an object that is called."""
    if inspect.ismethod(function):
        owner = function.__self__
        kind = owner if isinstance(owner, type) else type(owner)
        return f"{kind.__name__}.{name_of(function.__func__)}".removesuffix(".__call__")
    if isinstance(function, functools.partial):
        return name_of(function.func)
    return str(getattr(function, "__name__", type(function).__name__))
