"""Runs all the checks of `ers`, and passes each event to them and the ledger in order."""

from collections.abc import Callable
from typing import Any

from grbm_sim.checks.base_procedure import BaseChecks
from grbm_sim.checks.dual import Certificate, DualChecks
from grbm_sim.checks.growth import GrowthChecks
from grbm_sim.checks.ledger import Ledger
from grbm_sim.checks.marking import MarkingChecks
from grbm_sim.checks.model_rules import RuleChecks
from grbm_sim.checks.requests import RequestChecks
from grbm_sim.checks.scheduling import SchedulingChecks
from grbm_sim.checks.volumes import VolumeChecks
from grbm_sim.checks.watcher import Watcher
from grbm_sim.model.constants import Constants
from grbm_sim.model.events import Event, Listener
from grbm_sim.model.precision import ALPHA_PER_UNIT


class PaperChecks:
    """All the watchers of one run of `ers`, and the ledger that they share.

    It also tells them when a color's stretch or a step has ended (see `Watcher`). With no server
    there is no cost control procedure, and the statements about it are left out.
    """

    def __init__(self, constants: Constants, rules: RuleChecks) -> None:
        self.ledger = ledger = Ledger(constants)
        self._rules = rules
        self._base = BaseChecks(ledger, rules)
        self._dual = DualChecks(ledger, rules)
        self._watchers: list[Watcher] = [
            self._base,
            GrowthChecks(ledger, rules),
            RequestChecks(ledger, rules),
        ]
        if rules.model.servers:
            self._watchers += [
                MarkingChecks(ledger, rules),
                SchedulingChecks(ledger, rules),
                VolumeChecks(ledger, rules),
            ]
        self._watchers.append(self._dual)
        self.statements = [s for watcher in self._watchers for s in watcher.statements]
        self._on_stretch = self._methods("stretch")
        self._on_step_end = self._methods("step_ended")
        self._stretch_began: dict[str, int] = {}
        self._touched: dict[str, None] = {}  # in this step

    def _methods(self, name: str) -> list[Callable[..., Any]]:
        """Return the method `name` of each watcher whose own class defines it."""
        return [getattr(watcher, name) for watcher in self._watchers if name in vars(type(watcher))]

    def listeners(self, kind: str) -> list[Listener]:
        """Return the functions to call, in order, for an event of this kind.

        They include those of the problem's own rules.
        """
        opening: dict[str, list[Listener]] = {
            "arrival": [self._end_step, self._touch],
            "explicit_request": [self._touch],
            "dual_tick": [self.ledger.rise, self._touch],
            "deactivation": [self._touch],
            "move": [self._touch, self._touch_donor],
            "phase_end": [self._touch_active],
        }
        return [
            *opening.get(kind, ()),
            *self._methods(f"before_{kind}"),
            *self._rules.listeners(kind),
            *self.ledger.listeners(kind),
            *self._methods(f"after_{kind}"),
        ]

    def _touch(self, event: Event) -> None:
        """Note that a color has an event in this step, and close its stretch."""
        color = event.color
        if color is not None:
            self._touched[color] = None
            if self._stretch_began.get(color) != self.ledger.alpha:
                self._close_stretch(color, event.step)

    def _touch_donor(self, move: Event) -> None:
        if move["previous"] is not None:
            self._close_stretch(move["previous"], move.step)

    def _touch_active(self, phase_end: Event) -> None:
        for color in self.ledger.active:
            self._close_stretch(color, phase_end.step)
        self._touched.update(self.ledger.stale)  # they stop being stale, and so stop waiting

    def _close_stretch(self, color: str, step: int) -> None:
        alpha = self.ledger.alpha
        account = self.ledger.accounts[color]
        began = self._stretch_began.get(color, alpha)
        self._stretch_began[color] = alpha
        if began != alpha and (account.live or account.active):
            rise = (alpha - began) * ALPHA_PER_UNIT
            for stretch in self._on_stretch:
                stretch(color, account, rise, step)

    def _end_step(self, arrival: Event) -> None:
        self._close_step(arrival.step - 1)

    def _close_step(self, step: int) -> None:
        for color in self._touched:
            account = self.ledger.accounts[color]
            for step_ended in self._on_step_end:
                step_ended(color, account, step)
        self._touched.clear()

    def finish(self, step: int) -> None:
        """Close the last step and all stretches, and make the final tests."""
        self._close_step(step)
        for color in self.ledger.accounts:
            self._close_stretch(color, step)
        for watcher in self._watchers:
            watcher.finish(step)

    def certificate(self) -> Certificate | None:
        """Return the run's lower bound on the optimum, if it has one. Call `finish` first."""
        return self._dual.certificate(self._base.profit)
