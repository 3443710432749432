"""What changed in which revision of the simulator, so that old logs replay and rerun.

A log's *format version* says how to read its lines. Its *revision* says how the simulator that
wrote it behaved. To correct a behavior that logs can show, add a field to `Behavior`, raise
`REVISION`, and put the former value into `_BEFORE`.
"""

from collections.abc import Mapping
from typing import Any

import attrs


@attrs.frozen(kw_only=True)
class Behavior:
    """The points in which revisions differ. The defaults are today's."""

    # Parameters that `ers` and `guarded` did not have yet, with the values that act as they did.
    former_parameters: tuple[tuple[str, Any], ...] = ()
    # Fields of events that were worded otherwise, and that a rerun therefore does not compare.
    reworded_fields: tuple[str, ...] = ()
    # Times were one instant only if they were equal to the last digit.
    exact_times: bool = False
    # The drain went oldest first even with `idle_after`, where a rule now picks the order.
    drains_oldest_first: bool = False
    # An operation ordered in `start()` was done after the first arrival, with the cause 0.
    late_start: bool = False
    # The recent costs of `guarded` halved in 64(k + b) steps by default, and not with operations.
    fades_with_steps: bool = False
    # `guarded` had only the guard of `ers`, and no shadow of `bounded-waste` beside its members.
    one_guard: bool = False
    # `guarded` named a member without the parameters of a user's function or `__init__`, and did
    # not number equal names.
    short_member_names: bool = False


REVISION = 4

# For each revision, how all earlier ones behaved.
_BEFORE: dict[int, dict[str, Any]] = {
    2: {
        "former_parameters": (("tokens", "offset"), ("margin", 1)),
        "reworded_fields": ("leader",),
    },
    3: {"exact_times": True, "drains_oldest_first": True, "late_start": True},
    4: {"fades_with_steps": True, "one_guard": True, "short_member_names": True},
}


def behavior_of(revision: int) -> Behavior:
    """Return how the simulator behaved in `revision`."""
    former: dict[str, Any] = {}
    for since in sorted(_BEFORE, reverse=True):
        if revision < since:
            former |= _BEFORE[since]
    return Behavior(**former)


def revision_of(header: Mapping[str, Any]) -> Any:
    """Return the revision of a log's header.

    Revisions 1 and 2 do not state theirs. They differ only for `ers` and `guarded`, and those have
    one parameter more in revision 2.
    """
    if "revision" in header:
        return header["revision"]
    names = set(header["parameters"])
    is_ers_or_guarded = bool(names & {"strategies", "members"})
    has_later_parameter = bool(names & {"tokens", "margin"})
    if is_ers_or_guarded and not has_later_parameter:
        return 1
    return 2
