"""The policy `ers-tuned`: the paper's algorithm with constants that cost less in practice."""

import attrs

from grbm_sim.policies.ers.policy import Ers
from grbm_sim.policies.policy import parameters

_ERS = attrs.fields(Ers)


@parameters
class ErsTuned(Ers):
    """`ers`, lazy and with constants that suit real traces. The proof does not cover them."""

    name = "ers-tuned"

    lazy: bool = True
    gamma: float = attrs.field(default=7.0, validator=_ERS.gamma.validator)
    volume: float | None = attrs.field(default=2.0, validator=_ERS.volume.validator)
    rounding: str = attrs.field(default="simple", validator=_ERS.rounding.validator)
