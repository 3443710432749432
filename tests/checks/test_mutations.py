"""Small departures from the algorithm's rules. `--check` must name the rule that each breaks.

Those of μ2 and μ3 are in test_buffer_bound.py, and those of the dual in test_certificate.py.
"""

import math

import attrs
import pytest

from grbm_sim.model.constants import Constants
from grbm_sim.model.precision import ALPHA_PER_UNIT
from grbm_sim.policies.ers.activity import Activity
from grbm_sim.policies.ers.base import BaseProcedure
from grbm_sim.policies.ers.phases import Phase
from grbm_sim.policies.ers.policy import Ers
from grbm_sim.policies.ers.window import Window
from tests.checks.faults import MANY_COLORS, failures, wrap

PLAIN = {"source": "zipf:items=1500,colors=8", "servers": 1, "buffer": 200, "policy": "ers"}
FORCING = {
    "source": "ers-forced:times=3",
    "servers": 2,
    "buffer": 2,
    "policy": "ers:gamma=7,volume=100",
}
WAITING = {
    "source": "uniform:items=600,colors=5",
    "servers": 4,
    "buffer": 4,
    "policy": "ers:gamma=7,volume=1",
}
GROWING = MANY_COLORS | {"policy": "ers:jump=0.001"}
GENERAL_CASE = MANY_COLORS | {"policy": "ers:beta=3,epsilon=0.1,jump=0.02,rounding=simple"}
NO_SERVER = GROWING | {"servers": 0}


def changed(**changes):
    """Change the constants themselves, which the checkers are given too."""

    def fault(of, *args, **named):
        right = of(*args, **named)
        return attrs.evolve(
            right, **{n: change(getattr(right, n)) for n, change in changes.items()}
        )

    return Constants, "of", fault


def request_early(next_rung, constants, span):
    return max(span + 1, math.ceil(0.9 * next_rung(constants, span)))


def request_late(next_rung, constants, span):
    return next_rung(constants, span) + 1


def forget_the_waiting(request, policy):
    waiting, policy._waiting = policy._waiting, {}
    request(policy)
    policy._waiting = waiting


def wait_until(factor):
    def postpone(right, activity, color, alpha):
        period, goal = activity.periods[color], factor * activity.constants.volume
        if period.volume_at(alpha) >= goal * (1 - 1e-9):
            return False
        right(activity, color, alpha)
        period.goal = goal
        return True

    return Activity, "postpone", postpone


def wait_into_the_next_phase(end_phase, policy):
    policy._waiting.clear()
    end_phase(policy)


def steepen(grow_from, window, *args):
    grow_from(window, *args)
    window.rate *= 1.5


def steepen_unlogged(_, window, alpha):
    rise = (alpha - window.anchor) * ALPHA_PER_UNIT
    return window.y + (window.y - window.base) * math.expm1(1.5 * window.rate * rise)


def keep_the_first_line(add_line, window, line):
    if not window.envelope:
        add_line(window, line)


def jump_once(tighten, window, horizon):
    newest = tighten(window, horizon)
    return -1.0 if newest is not None and window.rate else newest


def jump_always(tighten, window, horizon):
    return None if tighten(window, horizon) is None else math.inf


def activate_in_phase_1(activate, activity, color, _, alpha):
    return activate(activity, color, 1, alpha)


def never_end_a_phase(mark, policy):
    policy._closing_mark = 0
    if policy._due and len(policy._phase.marked) < policy.view.model.servers:
        mark(policy)
    else:
        policy._due.clear()


def take_a_server_early(request, policy):
    phase, color = policy._phase, policy._owed[0][0]
    request(policy)
    orders, requests = policy._machine.orders, phase.requests.get(color)
    if requests == phase.round and phase.free_colors and not policy.view.has_server(color):
        orders.clear()
        policy._fetch_server(color, "request", 0)


MUTATIONS = {
    "F - 1": (changed(request_items=lambda f: f - 1), PLAIN, "request rule"),
    "F + 1": (changed(request_items=lambda f: f + 1), PLAIN, "request rule"),
    "inactive requests 10% early": (
        changed(request_items=lambda f: int(0.9 * f)),
        PLAIN,
        "request rule",
    ),
    "active requests 10% early": (
        (Constants, "next_rung", request_early),
        WAITING | {"policy": "ers:gamma=1"},
        "request rule",
    ),
    "active requests an item late": ((Constants, "next_rung", request_late), PLAIN, "request rule"),
    "no cap of D requests": (
        changed(max_requests=lambda _: 10**9),
        FORCING | {"source": "a*500", "policy": "ers:gamma=7,volume=1e9"},
        "request rule",
    ),
    "a cap of D - 1 requests": (changed(max_requests=lambda d: d - 1), FORCING, "request rule"),
    "requests with no server": (
        changed(request_items=lambda _: 3, volume=lambda _: 1e9),
        NO_SERVER,
        "request rule",
    ),
    "a waiting color is not marked when it gets a server": (
        (Ers, "_request", forget_the_waiting),
        WAITING,
        "deactivation rule",
    ),
    "no waiting until 3V": (wait_until(1), FORCING, "deactivation rule"),
    "forcing at 2V": (wait_until(2), FORCING, "deactivation rule"),
    "waiting into the next phase": (
        (Ers, "_end_phase", wait_into_the_next_phase),
        WAITING,
        "deactivation rule",
    ),
    "no mark after the first phase": (
        (Activity, "activate", activate_in_phase_1),
        WAITING,
        "marking rule",
    ),
    "the k-th mark ends no phase": ((Ers, "_mark", never_end_a_phase), WAITING, "marking rule"),
    "a server for a color at r*": ((Ers, "_request", take_a_server_early), WAITING, "free color"),
    "r* never rises": (
        (Phase, "update_round", lambda right, phase: right(phase) and False),
        WAITING,
        "rounds",
    ),
    "a rate of y 1.5 times too high": ((Window, "grow_from", steepen), GROWING, "growth of y"),
    "the same, with no server": ((Window, "grow_from", steepen), NO_SERVER, "growth of y"),
    "the same, with the right rate logged": (
        (Window, "y_at", steepen_unlogged),
        GROWING,
        "growth of y",
    ),
    "no item takes over the maximum": (
        (Window, "_add_line", keep_the_first_line),
        GROWING,
        "growth of y",
    ),
    "no jump while y grows": ((Window, "tighten", jump_once), GROWING, "growth of y"),
    "a jump at every load of 1": ((Window, "tighten", jump_always), GROWING, "growth of y"),
    "a new cap is ignored": (
        (BaseProcedure, "recap", lambda *_: []),
        GENERAL_CASE | {"source": "zipf:items=900,colors=90", "servers": 0},
        "growth of y",
    ),
}


@pytest.mark.parametrize("name", MUTATIONS)
def test_a_mutation_is_caught_by_name(monkeypatch, name):
    fault, run, statement = MUTATIONS[name]
    assert failures(**run) == set()
    wrap(monkeypatch, *fault)
    assert statement in failures(**run)
