"""Decides when a color gets an explicit request, and tracks its volume (Sections III-B, IV-B).

An explicit request is an order to serve a color now. An inactive color gets one after F items,
which activates it unless it is marked. An active color's span is those F items plus all later ones.
It gets a request each time that its span has grown by 1 + γ, up to D requests in all. As α rises,
it collects volume at the rate of its span.
"""

import attrs

from grbm_sim.model.constants import Constants
from grbm_sim.model.precision import ALPHA_PER_UNIT, TIE, UNITS_PER_ALPHA
from grbm_sim.policies.ers.color_queue import ColorQueue

_NEVER = 2**63
_SPANS_CACHED = 4096


@attrs.define
class Period:
    """One color's activity period, from its activation to its deactivation.

    `serial` numbers the activations, and `phase` is the phase of this one. `span` is the paper's
    |E_c(s, t)|. `volume` is as of α = `since`.
    """

    serial: int
    phase: int
    span: int
    since: int
    goal: float  # the volume at which it is next looked at: V, or 3V once it has had to wait
    next_request_span: int = 0
    requests: int = 0
    volume: float = 0.0

    def volume_at(self, alpha: int) -> float:
        """Return the volume at `alpha`, if the span stays as it is until then."""
        return self.volume + self.span * (alpha - self.since) * ALPHA_PER_UNIT


@attrs.define
class Activity:
    """The item counts and the activity periods of all colors."""

    constants: Constants
    periods: dict[str, Period] = attrs.Factory(dict)
    unrequested: dict[str, int] = attrs.Factory(dict)  # items since the color's last request
    _activations: int = 0
    _queue: ColorQueue = attrs.Factory(ColorQueue)
    _unplanned: dict[str, Period] = attrs.Factory(dict)  # changed since they were last queued
    _next_spans: dict[int, int] = attrs.Factory(dict)  # a cache: all periods have the same spans

    def count(self, color: str, alpha: int, arrivals: int = 1) -> bool:
        """Count so many arrivals, and tell whether they earn a request."""
        # This runs for every item, so `is_owed_request` and `volume_at` are written out.
        items = self.unrequested.get(color, 0) + arrivals
        self.unrequested[color] = items
        period = self.periods.get(color)
        if period is None:
            return items >= self.constants.request_items > 0
        if period.since != alpha:
            period.volume += period.span * (alpha - period.since) * ALPHA_PER_UNIT
            period.since = alpha
        period.span += arrivals
        self._unplanned[color] = period
        return period.span >= period.next_request_span

    def items_before_request(self, color: str) -> int:
        """Return how many items of the color can come before one earns a request."""
        period = self.periods.get(color)
        if period is not None:
            return period.next_request_span - period.span - 1
        if not self.constants.request_items:
            return _NEVER
        return self.constants.request_items - self.unrequested.get(color, 0) - 1

    def is_owed_request(self, color: str) -> bool:
        """Tell whether an inactive color has had F items since its last request.

        With no server F is 0, and no request is ever owed.
        """
        return self.unrequested.get(color, 0) >= self.constants.request_items > 0

    def activate(self, color: str, phase: int, alpha: int) -> Period:
        """Begin and return an activity period, with span F and the goal V."""
        self._activations += 1
        period = Period(
            serial=self._activations,
            phase=phase,
            span=self.constants.request_items,
            since=alpha,
            goal=self.constants.volume,
        )
        self.periods[color] = self._unplanned[color] = period
        return period

    def count_request(self, period: Period) -> None:
        """Count a request to an active color, and set the span at which the next one comes."""
        period.requests += 1
        if period.requests >= self.constants.max_requests:
            period.next_request_span = _NEVER
            return
        span = self._next_spans.get(period.span)
        if span is None:
            span = self.constants.next_rung(period.span)
            if len(self._next_spans) < _SPANS_CACHED:
                self._next_spans[period.span] = span
        period.next_request_span = span

    def postpone(self, color: str, alpha: int) -> bool:
        """Let a color go on to volume 3V. Return False if it is there already."""
        period = self.periods[color]
        if period.volume_at(alpha) >= 3 * self.constants.volume * (1 - TIE):
            return False
        period.goal = 3 * self.constants.volume
        self._unplanned[color] = period
        return True

    def deactivate(self, color: str) -> Period:
        """End a color's activity period, and return it."""
        self._queue.cancel(color)
        self._unplanned.pop(color, None)
        return self.periods.pop(color)

    def deadline(self) -> int | None:
        """Return the next α at which a color's volume reaches its goal, if any is active."""
        schedule = self._queue.schedule
        for color, period in self._unplanned.items():
            wait = (period.goal - period.volume) / period.span
            schedule(color, period.since + int(wait * UNITS_PER_ALPHA))
        self._unplanned.clear()
        return self._queue.earliest()

    def due(self, horizon: int) -> list[str]:
        """Take out the colors that reach their goal by `horizon`, in order of activation."""
        colors = self._queue.pop_until(horizon)
        if len(colors) > 1:
            colors.sort(key=lambda color: self.periods[color].serial)
        return colors
