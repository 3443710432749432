"""The options that give a run a clock."""

from collections.abc import Mapping
from typing import Any

import attrs

from grbm_sim.model.errors import InputError, quoted
from grbm_sim.model.limits import MAX_DURATION, one_of, require_range, true_or_false, within
from grbm_sim.model.option import option, values_of
from grbm_sim.model.problem import as_color, plain

_DURATION: dict[str, Any] = {"converter": plain, "validator": within(0, MAX_DURATION)}


def _by_color(times: Mapping[Any, float]) -> dict[str, float]:
    if not isinstance(times, Mapping):
        raise InputError(f"move_times must give colors their times, not {quoted(times)}.")
    for color, time in times.items():
        require_range(f"move_times of {quoted(color)}", time, 0, MAX_DURATION)
    return {as_color(color): float(time) for color, time in times.items()}


@attrs.frozen(kw_only=True, slots=False)
class Timing:
    """The keys of a scenario's [timing]. docs/background/time.md explains them."""

    rate: float | None = option(
        None, "Items arrive at this rate.", "R", converter=plain, validator=within(1e-12, 1e12)
    )
    arrivals: str = option(
        "fixed",
        "How they are spaced. Default: fixed.",
        "fixed|poisson",
        validator=one_of("fixed", "poisson"),
    )
    move_time: float = option(0.0, "How long a move takes. Default: 0.", "T", **_DURATION)
    block_time: float = option(
        0.0, "How long a block operation takes. Default: 0.", "T", **_DURATION
    )
    parallel: bool = option(
        False, "Servers work at the same time.", flags=("--parallel",), validator=true_or_false
    )
    service_time: float | None = option(
        None, "How long a server works on an item. Implies --parallel.", "T", **_DURATION
    )
    move_times: dict[str, float] | None = option(
        None, converter=attrs.converters.optional(_by_color)
    )
    max_wait: float | None = option(
        None, "No item stays in the buffer longer. Implies --parallel.", "T", **_DURATION
    )
    idle_after: float | None = option(
        None,
        "A server without work for this long takes some. Implies --parallel.",
        "T",
        **_DURATION,
    )
    max_wait_steps: int | None = option(
        None,
        "No item stays in the buffer for more arrivals.",
        "N",
        converter=plain,
        validator=within(0, 2**62, whole=True),
    )

    @property
    def has_timers(self) -> bool:
        return self.max_wait is not None or self.idle_after is not None

    @property
    def serves_early(self) -> bool:
        return self.has_timers or self.max_wait_steps is not None

    @property
    def is_parallel(self) -> bool:
        return (
            self.parallel
            or self.has_timers
            or self.service_time is not None
            or bool(self.move_times)
        )

    def of_servers(self) -> dict[str, Any]:
        """Return the values that a log's header has: all but those that give items their times."""
        values = values_of(Timing, self) | {"parallel": self.is_parallel}
        del values["rate"], values["arrivals"]
        return values | {"move_time": float(self.move_time), "block_time": float(self.block_time)}


NO_LIMITS: dict[str, Any] = dict.fromkeys(("max_wait", "idle_after", "max_wait_steps"))
