"""The policies of an experiment, each with the name that tables and legends show."""

import os
from collections.abc import Iterable, Mapping
from typing import cast

import attrs

from grbm_sim.common.errors import InputError, quoted
from grbm_sim.common.limits import MAX_TEXT_LENGTH
from grbm_sim.policies.registry import POLICIES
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

    def has_policy(self, other: PolicyLike) -> bool:
        """Tell whether `other` is this very policy. A user's own == may fail, as on an array."""
        is_text = isinstance(other, str) and isinstance(self.policy, str)
        return self.policy is other or (is_text and self.policy == other)


def is_several(policies: object) -> bool:
    """Tell whether this is a list or a mapping of policies, and not one policy."""
    return isinstance(policies, Iterable) and not (isinstance(policies, str) or callable(policies))


def name_policies(policies: Policies) -> list[NamedPolicy]:
    """Return the policies in their order. Raises `InputError` if two are given the same name."""
    if isinstance(policies, Mapping):
        named = [NamedPolicy(policy, str(name)) for name, policy in policies.items()]
    elif is_several(policies):
        named = [_split_name(policy) for policy in cast(Iterable[PolicyLike], policies)]
    else:
        named = [_split_name(cast(PolicyLike, policies))]

    owners: dict[str, NamedPolicy] = {}
    for entry in named:
        name = entry.policy if entry.name is None else entry.name
        if isinstance(name, str) and not owners.setdefault(name, entry).has_policy(entry.policy):
            raise InputError(f"two policies are named {quoted(name)}. Give each its own name.")
    return named


def _split_name(policy: PolicyLike) -> NamedPolicy:
    """Read NAME=SPEC. Both may have an = in them, so the spec starts at the first known policy."""
    if not isinstance(policy, str) or _starts_with_policy(policy):
        return NamedPolicy(policy)
    equals = [place for place, letter in enumerate(policy[:MAX_TEXT_LENGTH]) if letter == "="]
    places = [place for place in equals if _starts_with_policy(policy[place + 1 :])]
    if not places:  # there is no such policy, which the run will report
        places = [place for place in reversed(equals) if place < len(spec_name(policy))]
    if not places:
        return NamedPolicy(policy)

    name = policy[: places[0]].strip()
    spec = policy[places[0] + 1 :].strip()
    if not name or not spec:
        raise InputError(f"name a policy as NAME=SPEC, not {quoted(policy)}.")
    return NamedPolicy(spec, name)


def _starts_with_policy(text: str) -> bool:
    name = spec_name(text)
    if "::" in name:
        return os.path.isfile(name.rpartition("::")[0])
    return name in POLICIES
