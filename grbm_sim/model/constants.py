"""The constants of the paper's algorithm. The policy runs on them, and its log records them."""

import math
from typing import Any

import attrs

from grbm_sim.model.precision import TIE
from grbm_sim.model.problem import Model


def ceiling(value: float) -> int:
    """Round up to a positive integer, forgiving float error: 1.1 * 10 is 11, not 12."""
    return max(1, math.ceil(value * (1 - 1e-14) - TIE))


@attrs.frozen(kw_only=True)
class Constants:
    """The parameters with their defaults filled in, and what follows from them.

    With no server there is no cost control procedure, and f_max, F and D are 0.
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
    ) -> "Constants":
        b = model.buffer
        log_buffer = max(2.0, math.log2(max(b, 1)))
        epsilon = 1 / log_buffer if epsilon is None else epsilon
        f_max, request_items, max_requests = 0.0, 0, 0
        if model.servers:
            f_max = epsilon * max(b, 1) / (2 * model.servers)
            rungs = math.log((2 * b + 2) / (gamma * f_max)) / math.log1p(gamma)
            request_items, max_requests = ceiling(f_max), max(0, math.ceil(rungs - TIE)) + 1
        return cls(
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
        )

    def next_rung(self, span: int) -> int:
        """Return the span at which an active color gets the request after the one at `span`."""
        return max(ceiling((1 + self.gamma) * span), span + 1)

    def as_dict(self) -> dict[str, Any]:
        return attrs.asdict(self)
