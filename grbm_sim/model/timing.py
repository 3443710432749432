"""The options that give a run a clock."""

from typing import Any

import attrs

from grbm_sim.model.limits import one_of, within
from grbm_sim.model.option import option
from grbm_sim.model.problem import plain

_DURATION: dict[str, Any] = {"converter": plain, "validator": within(0, 1e12)}


@attrs.frozen(kw_only=True, slots=False)
class Timing:
    """The keys of a scenario's [timing]."""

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
