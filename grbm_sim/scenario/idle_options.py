"""Options that a function takes along with the others of `run`, but has no use for.

None is dropped without a word. A condition is refused, since silence would pass for success. Any
other gets a warning, since the result is right without it.
"""

from collections.abc import Iterable, Mapping
from typing import Any

from grbm_sim.common.errors import InputError


def refuse_conditions(command: str, options: Mapping[str, Any]) -> None:
    """Raise `InputError` if `expect` or `check` is given to a command that would test neither."""
    for name in ("expect", "check"):
        if options.get(name):
            raise InputError(
                f"{command} takes no {name}, as it would not test it. Use run or sweep."
            )


def idle_option_warnings(options: Mapping[str, Any], idle: Iterable[str], reason: str) -> list[str]:
    """Return a warning if any of the `idle` options is given. `reason` says why it is idle."""
    given = [name for name in idle if options.get(name) is not None]
    if not given:
        return []
    verb = "has" if len(given) == 1 else "have"
    return [f"{' and '.join(given)} {verb} no effect, since {reason}."]
