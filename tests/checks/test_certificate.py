"""The certified lower bound: against a plain sum, a run worked by hand, and the exact optimum."""

import math
from collections import Counter, defaultdict

import attrs
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import grbm_sim
from grbm_sim.checks import dual
from grbm_sim.checks.dual import DualChecks, Pairing
from grbm_sim.checks.ledger import Ledger
from grbm_sim.model.problem import Model
from grbm_sim.offline.solver import exact_cost
from grbm_sim.policies.ers.policy import Ers
from tests.checks.faults import POLICIES, failures, wrap
from tests.helpers import events_of, sequences

SOURCE = "zipf:items=600,colors=12"


def summed(events, k, constants):
    """Return the dual's profit, highest load and highest B, with a term for each tick and item."""
    ledger, items, loads, phases, profit = Ledger(constants), Counter(), Counter(), [Counter()], 0
    for event in events:
        if rise := event.details.get("rise"):
            profit -= (constants.reduced_buffer + k * constants.f_max) * rise
            for color, account in ledger.accounts.items():
                size = account.span if account.active else account.live  # |E_c(s, t)|
                profit += size * rise
                phases[-1][color] += account.span * rise
                loads.update({(color, items[color] - size + n): n * rise for n in range(size + 1)})
        ledger.apply(event, None)
        items[event.color] += event.event == "arrival"
        phases += [Counter()] * (event.event == "phase_end")
    choices, most = [], constants.volume
    for shift in (0, 1):
        pairs = defaultdict(Counter)
        for number, volumes in enumerate(phases):
            pairs[(number + shift) // 2] += volumes
        volumes = [volume for pair in pairs.values() for volume in pair.values()]
        starts = max(0, sum(map(bool, pairs.values())) - 1)
        price = sum(max(0, volume - most) for volume in volumes) + k * most * starts
        choices.append((price, min(most, max(volumes, default=0))))
    price, highest_b = min(choices)
    return profit - price, max(loads.values()), highest_b


def wrong_fields(k):
    """Name the fields of a run's certificate that are not what the definitions give."""
    policy = Ers(gamma=3, volume=3, epsilon=0.25)
    events, result = events_of(SOURCE, servers=k, buffer=12, policy=policy, check=True)
    assert k == 0 or result.stats["phases"] > 4
    profit, load, highest_b = summed(events, k, policy.constants(Model(k, 12)))
    factor = (2 + 0.25 * math.log(9)) / 0.75
    right = [profit, load, highest_b, max(load, highest_b), factor]
    right.append(profit / max(load, highest_b) / 2 / factor)
    found = attrs.asdict(result.checks[0].certificate)
    assert right[-1] > 0
    return {name for name, x in zip(found, right, strict=True) if found[name] != pytest.approx(x)}


@pytest.mark.parametrize("k", [0, 1, 3])
def test_the_certificate_is_the_plain_sum(k):
    assert wrong_fields(k) == set()


def without_the_factor(certificate, checks, profit):
    right = certificate(checks, profit)
    return attrs.evolve(right, lower_bound=right.lower_bound * right.theorem_1_factor)


FAULTS = {
    "no kV term": (
        (
            DualChecks,
            "_price",
            lambda price, checks, pairing: price(checks, attrs.evolve(pairing, z=0)),
        ),
        "profit",
    ),
    "no p": (
        (
            DualChecks,
            "_price",
            lambda price, checks, pairing: price(checks, attrs.evolve(pairing, p=0)),
        ),
        "profit",
    ),
    "Theorem 1's factor is 1": ((dual, "theorem_1_factor", lambda *_: 1.0), "theorem_1_factor"),
    "Theorem 1's factor is left out": (
        (DualChecks, "certificate", without_the_factor),
        "lower_bound",
    ),
}


@pytest.mark.parametrize("name", FAULTS)
def test_a_fault_in_the_certificate_is_caught(monkeypatch, name):
    fault, field = FAULTS[name]
    wrap(monkeypatch, *fault)
    assert field in wrong_fields(3)


def start_without_z(start_pair, pairing):
    z = pairing.z
    start_pair(pairing)
    pairing.z = z


def absorb_without_p(absorb, pairing, color, volume):
    p = pairing.p
    return absorb(pairing, color, volume) - (pairing.p - p)


@pytest.mark.parametrize("fault", [("start_pair", start_without_z), ("absorb", absorb_without_p)])
def test_a_dual_that_misses_a_delta_constraint_certifies_nothing(monkeypatch, fault):
    """The run itself is right, so no other statement can tell."""
    wrap(monkeypatch, Pairing, *fault)
    assert failures() == {"Lemma 5"}
    result = grbm_sim.run(SOURCE, buffer=12, policy="ers:gamma=3,volume=3", check=True)
    assert result.checks[0].certificate is None


@pytest.mark.parametrize("k", [0, 1, 2])
def test_theorem_1_against_the_exact_optimum(k):
    """Both as the paper states it, and with the factor that the certificate takes."""
    ratios = []

    @settings(max_examples=25)
    @example(list("abc" * 14))
    @given(sequences("abcde", bursts=25, longest=4))
    def check(colors):
        optima = [exact_cost(colors, Model(k, b)) for b in range(7)]
        for b in range(7):
            for reduced in range(b + 1):
                ratios.append(optima[reduced] / optima[b])
                assert ratios[-1] <= dual.theorem_1_factor(b, reduced)
                if reduced:
                    epsilon = 1 - reduced / b
                    assert ratios[-1] <= (2 + epsilon * math.log(reduced)) / (1 - epsilon)

    check()
    assert max(ratios) > 2.5  # so a factor of 2 would not do


def test_the_certified_bound_never_exceeds_the_optimum():
    shares = []

    @settings(max_examples=200)
    @example(["a"] * 5, 1, 0, "ers:gamma=7,volume=14")
    @given(sequences("abcd", bursts=50), st.integers(0, 3), st.integers(0, 4), POLICIES)
    def check(colors, k, b, policy):
        result = grbm_sim.run(colors, servers=k, buffer=b, policy=policy, check=True)
        shares.append(result.checks[0].certificate.lower_bound / exact_cost(colors, Model(k, b)))
        assert shares[-1] <= 1

    check()
    assert max(shares) > 0.1


def test_the_certificate_of_a_run_worked_by_hand():
    """At k = 1, b = 0 and γ = 7, the first item activates `a` and the next request is at span 8.
    Items 2 to 5 each live for dα = 1, so the volume is 2 + 3 + 4 + 5 = V. And f_max = 0.1."""
    policy = "ers:gamma=7,volume=14,epsilon=0.2"
    result = grbm_sim.run("a*5", buffer=0, policy=policy, check=True)
    certificate = result.checks[0].certificate
    assert (result.stats["alpha"], result.stats["phases"]) == pytest.approx((4, 1))
    assert certificate.profit == pytest.approx(14 - 0.1 * 4)  # ∫ |E(s, t)| dα − k f_max α
    assert certificate.highest_load == pytest.approx(3 * 3)  # item 3, for the rest of α
    assert certificate.lower_bound == pytest.approx(13.6 / 14 / 2)  # B reaches V
