"""Rebuilds the inner state of `ers` from its events alone.

The checks, the debugger and the replay page read that state here. No policy code is involved. The
events give α and each color's y, and the live items, loads, spans and volumes are derived.
docs/background/algorithm.md explains those terms.
"""

import math
from collections import defaultdict
from collections.abc import Callable
from types import MethodType
from typing import Any

import attrs

from grbm_sim.model.constants import Constants
from grbm_sim.model.events import Event, Listener
from grbm_sim.model.precision import ALPHA_PER_UNIT, TIE, UNITS_PER_ALPHA
from grbm_sim.model.state import State
from grbm_sim.model.summary import Settings


@attrs.define(getstate_setstate=False)
class Cohort:
    """Live items of one color that came at the same α.

    `rank`, `step` and `load` are the newest one's, with the load as of α = `since`. `y` is the
    color's y when they came.
    """

    rank: int
    step: int
    y: float
    since: int
    load: float = 0.0


@attrs.define(getstate_setstate=False)
class Account:
    """The state of one color: its live items, its y, and its activity period.

    `y` is what was added since the color's z last moved, as of α = `anchor`. From there it grows by
    `suffix * (exp(rate * dα) - 1)`.
    """

    live: int = 0
    cohorts: list[Cohort] = attrs.Factory(list)
    y: float = 0.0
    anchor: int = 0
    rate: float = 0.0
    suffix: float = 0.0
    active: bool = False
    phases_before: int = 0  # that had ended when it became active
    span: int = 0
    requests: int = 0
    requested_span: int = 0  # at the last of them
    volume: float = 0.0  # as of α = `since`
    since: int = 0


_NOBODY = Account()


def constants_of(settings: Settings) -> Constants | None:
    """Return the constants of the log of a plain `ers` run, and None for any other log."""
    if settings.parameters.get("lazy"):
        return None
    values = {f.name: settings.derived.get(f.name, f.default) for f in attrs.fields(Constants)}
    usable = all(isinstance(v, int | float) and 0 <= v < 1e100 for v in values.values())
    if not usable or not values["beta"]:
        return None
    return Constants(**values)  # type: ignore[arg-type]


@attrs.define(eq=False)
class Ledger:
    """The state of a run of `ers`, with an `Account` for each color.

    `alpha` is an integer, in the units of model/precision.py. In a fork, events are ignored until
    step `opens_at`, after which this policy is in charge.
    """

    constants: Constants
    opens_at: int = 0
    alpha: int = 0
    live: int = 0
    accounts: defaultdict[str, Account] = attrs.Factory(lambda: defaultdict(Account))
    stale: dict[str, None] = attrs.Factory(dict)  # marked in the phase before, and not yet in this
    active: dict[str, None] = attrs.Factory(dict)
    cap: float = math.inf  # |E| - b' when α last rose
    counts: dict[str, int] = attrs.Factory(dict)
    _counted_y: float = 0.0
    _crowded: dict[str, Account] = attrs.Factory(dict)  # those whose ranks may be above the cap
    marks: dict[str, None] = attrs.Factory(dict)

    @classmethod
    def for_log(cls, settings: Settings) -> "Ledger | None":
        """Return an empty ledger for a log, or None if its policy is not a plain `ers`."""
        constants = constants_of(settings)
        if constants is None:
            return None
        return cls(constants, opens_at=settings.starts_at)

    def account(self, color: str | None) -> Account:
        """Return a color's account, or a shared empty one. The caller must not change it."""
        return self.accounts.get(color or "", _NOBODY)

    def y(self, account: Account) -> float:
        """Return a color's y at the present α."""
        rise = (self.alpha - account.anchor) * ALPHA_PER_UNIT
        return account.y + account.suffix * math.expm1(min(account.rate * rise, 100))

    def volume(self, account: Account) -> float:
        """Return an active color's volume at the present α."""
        return account.volume + account.span * (self.alpha - account.since) * ALPHA_PER_UNIT

    def volume_by_horizon(self, account: Account) -> float:
        """Return the volume at the last α that ties with this one."""
        return self.volume(account) + account.span * 2 * TIE / self.constants.least_cap

    def load(self, cohort: Cohort) -> float:
        """Return the load of a cohort's newest item at the present α."""
        rise = (self.alpha - cohort.since) * ALPHA_PER_UNIT
        return cohort.load + min(cohort.rank, self.cap) * rise

    def total_y(self) -> float:
        """Return the sum of all y that has been added in the run."""
        return self._counted_y + sum(self.y(a) - a.y for a in self.accounts.values() if a.rate)

    def stats(self) -> dict[str, Any]:
        """Return the `stats` that the policy would report here."""
        names = ("explicit_requests", "markings", "forced_markings", "phases", "rescues")
        counts = {name: self.counts.get(name, 0) for name in names}
        return {"alpha": self.alpha * ALPHA_PER_UNIT, "y": self.total_y(), **counts}

    def apply(self, event: Event, state: State) -> None:
        """Update the ledger with an event. It must have been applied to `state` already."""
        if not self.opens_at:
            if event.event == "dual_tick":
                self.rise(event)
            self._update(event)
        elif event.event == "fork" and event.step == self.opens_at and event["new_policy"]:
            self._take_over(state)
        elif event.event == "arrival" and event.step > self.opens_at:
            self.opens_at = 0
            self._update(event)

    def _take_over(self, state: State) -> None:
        """Begin as `ers` does in a fork: servers' colors are stale, and buffered items live."""
        self.alpha = 0
        self.live = 0
        self.active = {}
        self.accounts = defaultdict(Account)
        self.stale = dict.fromkeys(state.server_of)
        for item in state.buffered_items():
            self._make_live(item.color, item.step)

    def rise(self, tick: Event) -> None:
        """Raise α by a dual tick's rise. `listeners` gives what applies the rest of the tick."""
        rise = tick.details["rise"]
        if not rise:
            return
        cap = tick.details["live"] - self.constants.reduced_buffer
        if cap != self.cap:
            # A load is kept as of some earlier α, which is right only while its rate stays.
            for account in self._crowded.values():
                self._update_loads(account)
            self.cap = cap
        self.alpha += round(rise * UNITS_PER_ALPHA)

    def listeners(self, kind: str) -> list[Listener]:
        """Return the functions that apply an event of this kind, once α has risen to it."""
        if kind not in _UPDATES:
            return []
        return [MethodType(_UPDATES[kind], self)]

    def _update(self, event: Event) -> None:
        if event.event in _UPDATES:
            _UPDATES[event.event](self, event)

    def _count(self, name: str, amount: int = 1) -> None:
        self.counts[name] = self.counts.get(name, 0) + amount

    def _arrive(self, arrival: Event) -> None:
        color = arrival.color or ""
        account = self.accounts[color]
        if account.active:
            if account.since != self.alpha:
                account.volume, account.since = self.volume(account), self.alpha
            account.span += 1
        if "server" not in arrival.details:
            self._make_live(color, arrival.step)

    def _make_live(self, color: str, step: int) -> None:
        account = self.accounts[color]
        alpha = self.alpha
        self.live += 1
        account.live += 1
        cohorts = account.cohorts
        y = self.y(account) if account.rate else account.y
        # The item joins the newest cohort if neither α nor y has risen since that came.
        newest = cohorts[-1] if cohorts else None
        if newest and newest.since == alpha and not newest.load and y - newest.y < 1e-12:
            newest.rank, newest.step = account.live, step
        else:
            cohorts.append(Cohort(account.live, step, y, alpha))
        if account.live > self.constants.buffer - self.constants.reduced_buffer:
            self._crowded[color] = account

    def _request(self, request: Event) -> None:
        self._count("explicit_requests")
        account = self._end_lives(request.color or "")
        if account.active:
            account.requests += 1
            account.requested_span = account.span

    def _move(self, move: Event) -> None:
        if move["reason"] != "drain":
            self._end_lives(move.color or "")

    def _block(self, block: Event) -> None:
        if block.details["reason"] == "rescue":
            self._count("rescues")

    def _set_activity(self, event: Event) -> None:
        """Apply an activation or a deactivation."""
        color = event.color or ""
        account = self.accounts[color]
        account.active = event.event == "activation"
        account.span = account.requested_span = event.details.get("span", 0)
        account.volume = 0.0
        account.since = self.alpha
        if account.active:
            account.requests = 1  # the one that activated it
            account.phases_before = self.counts.get("phases", 0)
            self.active[color] = None
        else:
            account.requests = 0
            self.active.pop(color, None)

    def _mark(self, mark: Event) -> None:
        self._count("markings")
        self._count("forced_markings", mark["forced"])
        self.stale.pop(mark.color or "", None)
        self.marks[mark.color or ""] = None

    def _end_phase(self, _: Event) -> None:
        self._count("phases")
        self.stale, self.marks = self.marks, {}

    def _update_loads(self, account: Account) -> None:
        for cohort in account.cohorts:
            cohort.load, cohort.since = self.load(cohort), self.alpha

    def _grow(self, event: Event) -> None:
        """Apply a dual tick to its color: the new y, and the items that stop being live."""
        color = event.color or ""
        tick = event.details
        if "y" not in tick:
            return
        account = self.accounts[color]
        reached = self.y(account) + tick.get("jump", 0.0)
        self._counted_y += reached - account.y
        dropped = tick.get("dropped", 0)
        shift = reached - tick["y"]
        # A shift is 0 up to float error, or else at least 1/β. In that case z has moved.
        if dropped or shift > 0.5 / self.constants.beta:
            self._update_loads(account)
            account.cohorts = [cohort for cohort in account.cohorts if cohort.rank > dropped]
            for cohort in account.cohorts:
                cohort.rank = cohort.rank - dropped
                cohort.y = cohort.y - shift
            account.live -= dropped
            self.live -= dropped
        if not account.live:
            self._crowded.pop(color, None)
        account.y = tick["y"]
        account.anchor = self.alpha
        account.rate = tick.get("rate", 0.0)
        account.suffix = tick.get("suffix", 0.0)

    def _end_lives(self, color: str) -> Account:
        account = self.accounts[color]
        if account.rate:
            self._counted_y += self.y(account) - account.y
        self.live -= account.live
        account.live = 0
        account.cohorts = []
        account.y = account.rate = account.suffix = 0.0
        self._crowded.pop(color, None)
        return account


_UPDATES: dict[str, Callable[[Ledger, Event], None]] = {
    "arrival": Ledger._arrive,
    "dual_tick": Ledger._grow,
    "explicit_request": Ledger._request,
    "move": Ledger._move,
    "block": Ledger._block,
    "activation": Ledger._set_activity,
    "deactivation": Ledger._set_activity,
    "mark": Ledger._mark,
    "phase_end": Ledger._end_phase,
}
