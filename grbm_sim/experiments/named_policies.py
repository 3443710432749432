"""The policies of an experiment, each with the name that tables and legends show."""

import os
from collections.abc import Iterable, Mapping

import attrs

from grbm_sim.common.errors import InputError, quoted
from grbm_sim.scenario.policy_factory import PolicyLike, label_of
from grbm_sim.scenario.specs import spec_name

# One policy, several, or a mapping from names to policies. A spec may also be written NAME=SPEC.
Policies = PolicyLike | Iterable[PolicyLike] | Mapping[str, PolicyLike]


@attrs.frozen
class NamedPolicy:
    """A policy, with the name that the user gave it, or else None."""

    policy: PolicyLike
    name: str | None = None

    @property
    def label(self) -> str:
        return self.name or label_of(self.policy)


def is_several(policies: object) -> bool:
    """Tell whether this is a list or a mapping of policies, and not one policy."""
    return isinstance(policies, Iterable) and not isinstance(policies, str)


def name_policies(policies: Policies) -> list[NamedPolicy]:
    """Return the policies in their order. Raises `InputError` if two are given the same name."""
    if isinstance(policies, Mapping):
        named = [NamedPolicy(policy, str(name)) for name, policy in policies.items()]
    elif isinstance(policies, Iterable) and not isinstance(policies, str):
        named = [_split_name(policy) for policy in policies]
    else:
        named = [_split_name(policies)]

    owners: dict[str, NamedPolicy] = {}
    for entry in named:
        name = entry.policy if entry.name is None else entry.name
        if isinstance(name, str) and owners.setdefault(name, entry).policy != entry.policy:
            raise InputError(f"two policies are named {quoted(name)}. Give each its own name.")
    return named


def _split_name(policy: PolicyLike) -> NamedPolicy:
    """Read NAME=SPEC. In a plain spec, an = comes only after the colon, or in a file's path."""
    if not isinstance(policy, str) or "=" not in spec_name(policy):
        return NamedPolicy(policy)
    if os.path.isfile(policy.partition("::")[0]):
        return NamedPolicy(policy)
    name, _, spec = policy.partition("=")
    if not name.strip() or not spec.strip():
        raise InputError(f"name a policy as NAME=SPEC, not {quoted(policy)}.")
    return NamedPolicy(spec.strip(), name.strip())
