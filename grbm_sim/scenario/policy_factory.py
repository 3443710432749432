"""Makes a new policy from a spec, a class, an instance, or any callable that is a rule."""

import copy
import functools
import inspect
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import attrs

from grbm_sim.common.errors import CRASHES, InputError, describe_exception, did_you_mean, quoted
from grbm_sim.model.revisions import Behavior
from grbm_sim.policies.description import spec_of, spelled
from grbm_sim.policies.ers.policy import Ers
from grbm_sim.policies.eviction import EVICTIONS
from grbm_sim.policies.function_rule import name_of, rule_from
from grbm_sim.policies.guarded import Guarded
from grbm_sim.policies.memory import is_built_in
from grbm_sim.policies.own_parameters import keywords_of
from grbm_sim.policies.policy import Policy
from grbm_sim.policies.registry import POLICIES
from grbm_sim.policies.rule import Rule
from grbm_sim.policies.scheduled import Scheduled
from grbm_sim.scenario.own_code import plugins
from grbm_sim.scenario.specs import as_list, parse_spec, require_known, spec_name, typed

PolicyLike = str | Policy | type[Policy] | Callable[..., str]


def make_policy(policy: PolicyLike, folder: Path = Path()) -> Policy:
    """Return a new policy. An instance is copied, so that it can serve many runs."""
    if isinstance(policy, str):
        plugins.refuse_misspelled_reference(policy)
        spec = parse_spec(policy)
        kind = _find_kind(spec.name, folder)
        return _build(kind, spec.name, spec.values, lambda member: make_policy(member, folder))
    name = name_of(policy) if callable(policy) else "the policy"
    return _build(policy, name, {}, make_policy)


def parameter_names(policy: PolicyLike, folder: Path = Path()) -> list[str]:
    """Return the names of the parameters that a policy takes."""
    kind = _find_kind(spec_name(policy), folder) if isinstance(policy, str) else policy
    if isinstance(kind, Policy):
        kind = type(kind)
    return list(_list_parameters(_unwrap(kind)[0]))


def with_parameter(policy: PolicyLike, name: str, value: Any) -> PolicyLike:
    """Return a policy in which one parameter has another value."""
    if isinstance(policy, str):
        return str(parse_spec(policy).with_value(name, spelled(value)))
    if isinstance(policy, Policy):
        raise InputError(_explain_instance(type(policy).__name__))
    varied: Any = functools.partial(policy, **{name: value})
    return varied  # type: ignore[no-any-return]


def _explain_instance(name: str) -> str:
    return (
        f"{name} is a policy that is made already, so its parameters cannot be set. Give its "
        "class, or a functools.partial of its class."
    )


def policy_maker(policy: PolicyLike) -> Callable[[], Policy]:
    """Return a function that makes a new copy of the policy at each call, quickly."""
    return functools.partial(_copy_policy, make_policy(policy))


def _copy_policy(policy: Policy) -> Policy:
    try:
        return copy.deepcopy(policy)
    except CRASHES as error:
        raise InputError(
            f"policy {type(policy).__name__} cannot be copied, which each run needs: "
            f"{type(error).__name__}: {error}. Make such attributes in start()."
        ) from error


def label_of(policy: PolicyLike, own: bool = True) -> str:
    """Return what logs and tables call a policy. `own` is that of `spec_of`."""
    if isinstance(policy, str):
        return policy.strip()
    return spec_of(make_policy(policy), own=own)


def has_users_code(policy: Policy) -> bool:
    """Tell whether a policy, or any of its members, is not built in."""
    if not is_built_in(type(policy)):
        return True
    return isinstance(policy, Guarded) and any(map(has_users_code, policy.members or ()))


def logged_policy(spec: str, parameters: Mapping[str, Any] | None = None) -> Policy:
    """Return the built-in policy that a log names. Anything else is refused, and never loaded."""
    name = spec_name(spec)
    if name == Scheduled.name:
        raise InputError(
            "this log is an offline schedule, which no policy made. `replay` without --rerun "
            "checks it, and `fork --policy` lets a policy take over."
        )
    if name not in POLICIES:
        raise InputError(
            f"the log's policy, {quoted(name)}, is not built in, and a log is never trusted to "
            "name code. Name a policy with --policy."
        )
    if parameters is None:
        parameters = parse_spec(spec).values
    return _build(POLICIES[name], name, parameters, logged_policy)


def as_logged(policy: Policy, parameters: Mapping[str, Any], behavior: Behavior) -> Policy:
    """Make `policy` act as it did in a log, which has these `parameters` and this `behavior`.

    A `guarded` that leaves its members to the defaults gets those that the log lists.
    """
    for name, value in behavior.former_parameters:
        if isinstance(policy, Ers | Guarded) and name in attrs.fields_dict(type(policy)):
            setattr(policy, name, value)
    if isinstance(policy, Guarded):
        _restore_members(policy, parameters, behavior)
    return policy


def _restore_members(policy: Guarded, parameters: Mapping[str, Any], behavior: Behavior) -> None:
    specs = parameters.get("members")
    if not isinstance(specs, list | str) or specs == "none":
        return
    if isinstance(specs, str):
        specs = as_list(specs)
    if policy.members is None:
        policy.members = tuple(logged_policy(str(spec)) for spec in specs)
    if policy.margin is None:
        policy.margin = typed("margin", parameters.get("margin"), float | None)
    for shadow, spec in zip(policy.shadowed(), ["ers", *specs], strict=False):
        as_logged(shadow, parse_spec(str(spec)).values, behavior)


def _find_kind(name: str, folder: Path) -> Any:
    if name in POLICIES:
        return POLICIES[name]
    if "::" in name:
        return plugins.load_from_file(name, folder)
    installed = plugins.installed(plugins.POLICY_GROUP)
    if name in installed:
        return plugins.load_entry_point(plugins.POLICY_GROUP, name)
    hint = did_you_mean(name, [*POLICIES, *installed])
    order = name.lower().replace("-", "")
    if order in EVICTIONS:
        hint = f"That is an eviction order: write oldest-first:evict={order}."
    raise InputError(f"there is no policy {quoted(name)}. {hint} Your own is file.py::Name.")


def _build(
    given: Any, name: str, values: Mapping[str, Any], make_member: Callable[[str], Policy]
) -> Policy:
    """Make a policy of a class, a callable or an instance, with the `values` of a spec or a log."""
    if isinstance(given, Policy):
        if values:
            raise InputError(_explain_instance(name))
        return _require_changeable(_copy_policy(given), name)
    kind, arguments = _unwrap(given)
    if not callable(kind) or (isinstance(kind, type) and not issubclass(kind, Policy)):
        raise InputError(
            f"{name} is no policy. Write a subclass of grbm_sim.Rule with choose(self, view), or a "
            "function of the view that returns a color."
        )
    declared = _list_parameters(kind)
    require_known(f"the policy {name}", values, declared)
    try:
        for key, value in values.items():
            if key == "members" and isinstance(kind, type) and issubclass(kind, Guarded):
                arguments[key] = _make_members(value, make_member)
            else:
                arguments[key] = typed(key, value, declared[key])
        if not isinstance(kind, type):
            kind, arguments = _as_rule(kind, arguments)
        policy = _instantiate(kind, arguments)
    except InputError as error:
        raise InputError(f"policy {name}: {error}") from None
    except CRASHES as error:
        raise InputError(f"policy {name} could not be made: {describe_exception(error)}") from error
    return _require_changeable(policy, name)


def _unwrap(given: Any) -> tuple[Any, dict[str, Any]]:
    """Return the class or function inside a `functools.partial`, and its arguments by name."""
    if not isinstance(given, functools.partial):
        return given, {}
    if isinstance(given.func, type):
        by_position = zip(keywords_of(given.func.__init__), given.args, strict=False)  # type: ignore[misc]
        return given.func, dict(by_position) | given.keywords
    if given.args:
        return functools.partial(given.func, *given.args), dict(given.keywords)
    return given.func, dict(given.keywords)


def _as_rule(function: Any, arguments: dict[str, Any]) -> tuple[type[Rule], dict[str, Any]]:
    """Return the rule that calls a function, and those arguments that every rule takes.

    If the function has a parameter of the same name, such as `half_life`, the value is its own.
    """
    of_rule = _list_parameters(Rule).keys() - keywords_of(function).keys()
    own = {key: value for key, value in arguments.items() if key not in of_rule}
    return rule_from(function, own), {key: arguments[key] for key in arguments.keys() & of_rule}


def _list_parameters(kind: Any) -> dict[str, Any]:
    """Return the type of each parameter of a policy's class, or of a function as a rule."""
    is_class = isinstance(kind, type) and issubclass(kind, Policy)
    fields = attrs.fields(kind if is_class else Rule)
    declared = {field.alias: field.type for field in fields if field.init}
    for name, parameter in keywords_of(kind.__init__ if is_class else kind).items():
        if is_class or name != "rng":
            declared[name] = parameter.annotation
    return declared


def _require_changeable(policy: Policy, name: str) -> Policy:
    try:
        policy.lazy = policy.lazy
    except AttributeError:
        raise InputError(
            f"policy {name} is frozen, but a policy keeps the state of its run in its own "
            "attributes. Leave out frozen=True."
        ) from None
    return policy


def _make_members(specs: Any, make_member: Callable[[str], Policy]) -> tuple[Policy, ...] | None:
    if specs in (None, "none"):
        return None
    if isinstance(specs, str):
        specs = as_list(specs)
    return tuple(map(make_member, specs))


def _instantiate(kind: type[Policy], arguments: dict[str, Any]) -> Policy:
    """Call the class. A user's `__init__` may hide inherited fields, so set and check those too."""
    taken = inspect.signature(kind.__init__).parameters
    missing = [
        name
        for name, parameter in keywords_of(kind.__init__).items()
        if parameter.default is parameter.empty and name not in arguments
    ]
    if missing and not hasattr(kind.__init__, "__wrapped__"):  # a decorator may supply them
        raise InputError(
            f"it needs a value for {' and '.join(missing)}. Add :{missing[0]}=VALUE to its spec, "
            "or in Python give an instance, or a functools.partial of the class."
        )
    hidden = (arguments.keys() & attrs.fields_dict(kind).keys()) - taken.keys()
    policy = kind(**{key: value for key, value in arguments.items() if key not in hidden})
    for key in hidden:
        setattr(policy, key, arguments[key])
    for field in attrs.fields(kind):
        if field.init and field.validator is not None:
            field.validator(policy, field, getattr(policy, field.name))
    return policy
