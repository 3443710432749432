"""Explicit requests, activity periods and volume (Sections III-B and IV-B)."""

import attrs

from grbm_sim.model.constants import Constants
from grbm_sim.model.precision import ALPHA_PER_UNIT, TIE, UNITS_PER_ALPHA
from grbm_sim.policies.ers.agenda import Agenda

_NEVER = 2**63
_RUNGS_KEPT = 4096


@attrs.define
class Period:
    """An activity period. `span` is |E_c(s, t)|, and `volume` is as of α = `since`."""

    serial: int
    phase: int
    span: int
    since: int
    goal: float  # the volume at which it is next looked at: V, or 3V once it has had to wait
    next_request_span: int = 0
    requests: int = 0
    volume: float = 0.0

    def volume_at(self, alpha: int) -> float:
        return self.volume + self.span * (alpha - self.since) * ALPHA_PER_UNIT


@attrs.define
class Activity:
    """Knows when a color is owed a request, and when an active one reaches its goal."""

    constants: Constants
    periods: dict[str, Period] = attrs.Factory(dict)
    unrequested: dict[str, int] = attrs.Factory(dict)  # items since the color's last request
    _activations: int = 0
    _agenda: Agenda = attrs.Factory(Agenda)
    _unplanned: dict[str, Period] = attrs.Factory(dict)
    _rungs: dict[int, int] = attrs.Factory(dict)  # every period climbs the same D spans

    def count(self, color: str, alpha: int) -> bool:
        """Count an arrival, and tell whether it earns a request."""
        items = self.unrequested[color] = self.unrequested.get(color, 0) + 1
        period = self.periods.get(color)
        if period is None:
            return items >= self.constants.request_items > 0
        if period.since != alpha:
            period.volume += period.span * (alpha - period.since) * ALPHA_PER_UNIT
            period.since = alpha
        period.span += 1
        self._unplanned[color] = period
        return period.span >= period.next_request_span

    def is_owed_request(self, color: str) -> bool:
        """Apply the request rule to an inactive color. With no server, F is 0 and none is owed."""
        return self.unrequested.get(color, 0) >= self.constants.request_items > 0

    def activate(self, color: str, phase: int, alpha: int) -> Period:
        self._activations += 1
        constants = self.constants
        period = Period(self._activations, phase, constants.request_items, alpha, constants.volume)
        self.periods[color] = self._unplanned[color] = period
        return period

    def count_request(self, period: Period) -> None:
        period.requests += 1
        if period.requests >= self.constants.max_requests:
            period.next_request_span = _NEVER
        elif (rung := self._rungs.get(period.span)) is not None:
            period.next_request_span = rung
        else:
            rung = period.next_request_span = self.constants.next_rung(period.span)
            if len(self._rungs) < _RUNGS_KEPT:
                self._rungs[period.span] = rung

    def postpone(self, color: str, alpha: int) -> bool:
        """Let a color go on to volume 3V. Return False if it is there already."""
        period = self.periods[color]
        if period.volume_at(alpha) >= 3 * self.constants.volume * (1 - TIE):
            return False
        period.goal = 3 * self.constants.volume
        self._unplanned[color] = period
        return True

    def deactivate(self, color: str) -> Period:
        self._agenda.cancel(color)
        self._unplanned.pop(color, None)
        return self.periods.pop(color)

    def deadline(self) -> int | None:
        """Return the α at which the next color reaches its goal."""
        schedule = self._agenda.schedule
        for color, period in self._unplanned.items():
            wait = (period.goal - period.volume) / period.span
            schedule(color, period.since + int(wait * UNITS_PER_ALPHA))
        self._unplanned.clear()
        return self._agenda.earliest()

    def due(self, horizon: int) -> list[str]:
        """Return the colors that have reached their goal, in order of activation."""
        colors = self._agenda.pop_until(horizon)
        if len(colors) > 1:
            colors.sort(key=lambda color: self.periods[color].serial)
        return colors
