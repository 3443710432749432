"""Which policies need not hear of each item in a run of one color."""

from grbm_sim.policies.policy import Policy
from grbm_sim.policies.rule import Rule

# For these eviction orders, many hits in a row are the same as one. The others count hits.
_ORDERS_THAT_COUNT_NOTHING = ("lru", "fifo", "random", "marking", "sieve", "arc")


def ignores_repeats(policy: Policy) -> bool:
    """Tell whether a policy decides alike if it hears of only the last of a run of equal items.

    That run must have no overflow before its last item. Ask this once the policy has started.
    """
    kind = type(policy)
    has_own_arrive = getattr(policy.arrive, "__func__", None) is not Policy.arrive
    if policy.lazy or has_own_arrive or kind._pending is not Policy._pending:
        return False
    if isinstance(policy, Rule):
        counts_items = policy._counts_colors or policy.evict not in _ORDERS_THAT_COUNT_NOTHING
        return kind._arrive is Rule._arrive and not counts_items
    return kind._arrive is Policy._arrive
