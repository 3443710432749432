"""What the built-in part of a running policy remembers, which `ratio` needs for its states.

A class *declares* its memory with a method `__memory__`, which returns all that its later decisions
depend on, beyond the buffer and the servers.
"""

import sys

from grbm_sim.engine.machine import Machine
from grbm_sim.policies.eviction.order import Eviction
from grbm_sim.policies.lazy import Lazy
from grbm_sim.policies.policy import Policy
from grbm_sim.policies.rule import Rule


def is_built_in(kind: type) -> bool:
    """Tell whether a class is one of this package's own.

    The rule that is made from a user's function names one of our modules, but is not in it.
    """
    ours = kind.__module__.partition(".")[0] == "grbm_sim"
    return ours and getattr(sys.modules[kind.__module__], kind.__name__, None) is kind


def overrides(kind: type, method: str) -> bool:
    """Tell whether a policy's class has `method` from a user's class, and not from one of ours."""
    owner = next((base for base in kind.__mro__ if method in vars(base)), Policy)
    return not is_built_in(owner)


def _rules_in(policy: object) -> list[type]:
    """Return the built-in classes of a policy that decide anything, the most derived first."""
    bases = (Policy, Rule, Lazy)
    kinds = filter(is_built_in, type(policy).__mro__)
    return [kind for kind in kinds if not any(issubclass(base, kind) for base in bases)]


def _eviction_of(policy: object) -> Eviction | None:
    if isinstance(policy, Lazy):
        return policy._recency
    if isinstance(policy, Rule):
        return policy._eviction
    return None


def undeclared(policy: object) -> str | None:
    """Say which built-in part of a started policy declares no finite memory, or return None.

    A built-in subclass may remember more than its base, so each must declare for itself.
    """
    rules = _rules_in(policy)
    for kind in rules:
        inherited = any(issubclass(other, kind) for other in rules if other is not kind)
        if not inherited and "__memory__" not in vars(kind):
            return "it declares no finite memory"
    if isinstance(policy, Rule):
        if "__memory__" not in vars(type(policy._eviction)):
            return f"its eviction order, {policy.evict}, declares no finite memory"
        if policy._admits:
            return "admit=true goes by frequencies, which are unbounded memory"
    return None


def memory_of(machine: Machine, server_numbers: bool, item_order: bool) -> list[object]:
    """Return the buffer, the servers and the built-in memory of a machine and of its shadows.

    The buffer is the colors' counts, or with `item_order` each item. Without `server_numbers`, the
    servers are listed in their eviction order, which hides how they are numbered.
    """
    memory: list[object] = []
    for member in machine.family():
        state = member.state
        policy = member.policy
        if item_order:
            memory.append([item.color for item in state.buffered_items()])
        else:
            memory += [list(state.buffer), [len(pile) for pile in state.buffer.values()]]
        eviction = _eviction_of(policy)
        order = None
        if eviction is not None:
            order = vars(type(eviction))["__memory__"](eviction)
        if order is None or server_numbers:
            memory += [state.servers, order]
        else:
            memory.append([state.servers[server] for server in order])
        for kind in _rules_in(policy):
            declared = vars(kind).get("__memory__")  # its own, and not one that it inherits
            if declared:
                memory.append(declared(policy))
    return memory
