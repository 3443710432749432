"""The constants of the paper's algorithm. docs/reference/ers-parameters.md explains them."""

import math
from typing import Any

import attrs

from grbm_sim.model.precision import TIE
from grbm_sim.model.problem import Model

_MOST_STRATEGIES_UNASKED = 256  # the rounding's time grows with N²


def ceiling(value: float) -> int:
    """Round up to a positive integer, forgiving float error: 1.1 * 10 is 11, not 12."""
    return max(1, math.ceil(value * (1 - 1e-14) - TIE))


@attrs.frozen(kw_only=True)
class Constants:
    """The parameters of `ers` with their defaults filled in, and the values that follow.

    The policy runs on them, and its log records them. With no server there are no explicit
    requests, and f_max, F and D are 0.
    """

    buffer: int
    log_buffer: float  # L
    epsilon: float
    reduced_buffer: float  # b', Section II-A
    f_max: float  # Section III-A
    request_items: int  # F: the items that earn an inactive color a request
    beta: float
    gamma: float
    max_requests: int  # D, Section III-B
    volume: float  # V, Section IV-B
    jump: float  # ŷ, Procedure 1
    # For the rounding of Appendix B1. The oldest logs record neither of these.
    strategies: int = 0  # N, or 0 if there is μ1 alone
    rounds_up: bool = False  # whether each color's weight in each class is rounded up to tokens

    @classmethod
    def of(
        cls,
        model: Model,
        *,
        epsilon: float | None,
        beta: float,
        gamma: float,
        volume: float | None,
        jump: float | None,
        strategies: int = 0,
        round_up: bool = False,
    ) -> "Constants":
        """Fill in the defaults. `round_up` takes effect only where μ2 and μ3 are needed."""
        b = model.buffer
        log_buffer = max(2.0, math.log2(max(b, 1)))
        if epsilon is None:
            epsilon = 1 / log_buffer
        f_max = 0.0
        request_items = 0
        max_requests = 0
        if model.servers:
            f_max = epsilon * max(b, 1) / (2 * model.servers)
            rungs = math.log((2 * b + 2) / (gamma * f_max)) / math.log1p(gamma)
            request_items = ceiling(f_max)
            max_requests = max(0, math.ceil(rungs - TIE)) + 1
        constants = cls(
            buffer=b,
            log_buffer=log_buffer,
            epsilon=epsilon,
            reduced_buffer=(1 - epsilon) * b,
            f_max=f_max,
            request_items=request_items,
            beta=float(beta),
            gamma=float(gamma),
            max_requests=max_requests,
            volume=float(max_requests if volume is None else volume),
            jump=1 / log_buffer**3 if jump is None else float(jump),
            strategies=strategies,
        )
        if not (round_up and strategies) or constants.is_count_only:
            return constants
        # A token then weighs no more than a jump, the least that a color can have.
        enough = min(ceiling(1 / (beta * constants.jump)), _MOST_STRATEGIES_UNASKED)
        return attrs.evolve(constants, strategies=max(strategies, enough), rounds_up=True)

    @property
    def least_cap(self) -> float:
        """The least value of the cap, live items less b', while more than b items are live."""
        return self.buffer + 1 - self.reduced_buffer

    @property
    def is_count_only(self) -> bool:
        """Whether only the count of live items can end the dual ticks of a step.

        That is so if y can never meet the linear program's constraint, whose left side is below 2/β
        times the live items. The defaults are in this count-only case up to b = 2²⁰, and μ1 alone
        then keeps the buffer within b. Otherwise we speak of the general case.
        """
        return 2 / self.beta * (self.buffer + 1) <= self.least_cap

    def next_rung(self, span: int) -> int:
        """Return the span at which an active color gets the request after the one at `span`."""
        return max(ceiling((1 + self.gamma) * span), span + 1)

    def as_dict(self) -> dict[str, Any]:
        """Return the constants as a log's header has them."""
        return attrs.asdict(self)
