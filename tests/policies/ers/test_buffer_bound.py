"""Conditions 2 and 3 in whole runs, against the true weight, and the buffer bound that they give.

Tokens are not logged, so `--check` cannot see them. These tests look into the pools.
"""

import itertools
import math
from collections import Counter
from pathlib import Path

import numpy as np
import pytest

import grbm_sim
from grbm_sim.checks.ledger import Ledger
from grbm_sim.model.problem import Model
from grbm_sim.model.revisions import behavior_of, revision_of
from grbm_sim.policies.ers.policy import Ers
from grbm_sim.policies.ers.pools import HeavyPool
from grbm_sim.policies.ers.rounding import Rounding
from grbm_sim.scenario.policy_factory import as_logged, logged_policy, make_policy

RELEASED = Path(__file__).parents[2] / "formats" / "6650d36"
GENERAL_CASE = {"buffer": 400, "policy": "ers:epsilon=0.03"}


def class_weights(ledger):
    """Return Σ w of each class S_i, from the events alone."""
    weights = Counter()
    for account in ledger.accounts.values():
        ends = [cohort.y for cohort in account.cohorts[1:]] + [ledger.y(account)]
        for cohort, end in zip(account.cohorts, ends, strict=False):
            weights[cohort.rank.bit_length() - 1] += (end - cohort.y) * ledger.constants.beta
    return weights


def hands_of(pool):
    """Return each strategy's tokens, and the real one's."""
    hands = (
        [[lot for lots in hand.values() for lot in lots] for hand in pool.hands] if pool else [[]]
    )
    return hands, hands[pool.real if pool else 0]


def broken_conditions(simulation, weights):
    """Name the conditions that some strategy misses, or that the real buffer does not show."""
    rounding, broken = simulation.policy._base.rounding, set()

    def require(name, pool, weight, lowest_class):
        hands, real = hands_of(pool)
        held = min(sum(lot.size_class >= lowest_class for lot in hand) for hand in hands)
        left = [
            x for x in real if min(simulation.view.arrivals(x.color), default=math.inf) <= x.step
        ]
        if held < math.floor(weight - 1e-6) or left:
            broken.add(name)

    for size_class, weight in weights.items():
        require("Condition 2", rounding.class_pools.get(size_class), weight, size_class)
    heavy = lowest = 0
    for lowest in sorted(weights, reverse=True):
        if (heavy := heavy + weights[lowest]) >= 13:
            break
    require("Condition 3", rounding.heavy and rounding.heavy.pool, min(heavy, 13 + 1e-5), lowest)
    return broken


def audit(source, every, **options):
    """Return the conditions broken in sampled states, and the largest class weight of each."""
    simulation = grbm_sim.Simulation(source, servers=1, **options)
    ledger = Ledger(simulation.policy.constants(simulation.view.model))
    simulation.subscribe(lambda event: ledger.apply(event, None))
    broken, heaviest = set(), []
    while simulation.step(every):
        if weights := +class_weights(ledger):
            broken |= broken_conditions(simulation, weights)
            heaviest.append(max(weights.values()))
    return broken, heaviest


@pytest.mark.parametrize(
    ("source", "every", "options"),
    [
        ("uniform:items=5200,colors=3000", 30, {"buffer": 4000, "policy": "ers:epsilon=0.005"}),
        ("uniform:items=1200,colors=300", 3, GENERAL_CASE),
        ("zipf:items=900,colors=400", 7, {"buffer": 200, "policy": "ers:beta=5,jump=0.01"}),
    ],
)
def test_every_strategy_has_the_true_weight_of_each_class(source, every, options):
    broken, heaviest = audit(source, every, **options)
    assert broken == set()
    assert sum(weight > 2 for weight in heaviest) > 20


def without(*names):
    take_asks = Rounding.take_asks
    return Rounding, "take_asks", lambda self: [a for a in take_asks(self) if a[2] not in names]


def deal_to_mu3_alone(rounding, lot, deal=Rounding._deal):
    deal(rounding, lot)
    rounding.class_pools[lot.size_class].remove_all(lot.color)
    rounding._reached_mu2.clear()


FAULTS = {
    "μ2 and μ3 are off": ((Rounding, "hand_out", lambda *_: None), {"Condition 2", "Condition 3"}),
    "μ2 is off": ((Rounding, "_deal", deal_to_mu3_alone), {"Condition 2"}),
    "μ3 is off": ((HeavyPool, "refill", lambda _: None), {"Condition 3"}),
    "the asks of μ2 are ignored": (without("mu2"), {"Condition 2"}),
    "the asks of μ3 are ignored": (without("mu3"), {"Condition 3"}),
}


@pytest.mark.parametrize("name", FAULTS)
def test_a_fault_in_the_rounding_is_caught(monkeypatch, name):
    fault, caught_by = FAULTS[name]
    monkeypatch.setattr(*fault)
    monkeypatch.setattr(
        Rounding, "_prompt", property(lambda _: "are off" not in name, lambda *_: 0)
    )
    assert audit("uniform:items=800,colors=300", 10, **GENERAL_CASE)[0] == caught_by


def test_tokens_from_an_offset_miss_condition_2():
    options = {"buffer": 400, "policy": "ers:epsilon=0.03,tokens=offset"}
    assert "Condition 2" in audit("uniform:items=1200,colors=300", 3, **options)[0]


def test_in_the_count_only_case_all_three_distributions_ask():
    simulation = grbm_sim.Simulation("uniform:items=2500,colors=150", servers=1, buffer=64)
    asked = Counter()
    simulation.subscribe(lambda event: asked.update([event.details.get("distribution")]), "block")
    simulation.finish()
    assert min(asked["mu1"], asked["mu2"], asked["mu3"]) > 20


def unlucky_run(monkeypatch, parameters):
    """Run on distinct colors, with every offset in (0.5, 1)."""
    draws = itertools.cycle(np.random.default_rng(0).uniform(0, 0.5, 10**4).tolist())
    monkeypatch.setattr(Ers, "_draw", lambda _: next(draws))
    policy = f"ers:epsilon=0.001,{parameters}"
    return grbm_sim.run(range(4008), servers=1, buffer=4000, policy=policy, check=True)


def test_unlucky_offsets_need_no_rescue(monkeypatch):
    result = unlucky_run(monkeypatch, "beta=40")
    assert result.stats["rescues"] == 0
    assert result.ok


def test_a_rescue_inside_the_proof_fails_the_checks(monkeypatch):
    monkeypatch.setattr(*without("mu2", "mu3"))
    result = unlucky_run(monkeypatch, "beta=40")
    assert [statement.name for statement in result.checks[0].failed] == ["Lemma 26"]


@pytest.mark.parametrize("parameters", ["rounding=simple", "tokens=offset"])
def test_a_rescue_outside_the_proof_does_not(monkeypatch, parameters):
    result = unlucky_run(monkeypatch, parameters)
    (broken,) = [statement for statement in result.checks[0].statements if statement.failures]
    assert (broken.name, broken.failures) == ("Lemma 26", result.stats["rescues"])
    assert result.ok


@pytest.mark.parametrize(
    ("b", "parameters", "strategies", "rounds_up"),
    [
        (4000, {}, 8, False),
        (2**20, {}, 8, False),
        (2**21, {}, 232, True),
        (4000, {"epsilon": 0.005}, 43, True),
        (4000, {"epsilon": 0.005, "strategies": 100}, 100, True),
        (4000, {"epsilon": 0.005, "jump": 1e-6}, 256, True),
        (4000, {"epsilon": 0.005, "tokens": "offset"}, 8, False),
        (4000, {"epsilon": 0.005, "rounding": "simple"}, 0, False),
    ],
)
def test_tokens_are_rounded_up_only_in_the_general_case(b, parameters, strategies, rounds_up):
    constants = Ers(**parameters).constants(Model(1, b))
    assert (constants.strategies, constants.rounds_up) == (strategies, rounds_up)


def test_the_ers_inside_guarded_is_as_old_as_its_log():
    """It is in the general case only above b = 2²⁰, where a log is too long to keep here."""
    parameters = {"lazy": False, "members": [], "half_life": None}
    behavior = behavior_of(revision_of({"parameters": parameters}))
    old = as_logged(logged_policy("guarded", parameters), parameters, behavior)
    for policy, tokens in ((old, "offset"), (make_policy("guarded"), "up")):
        assert grbm_sim.Simulation("a*2", policy=policy).policy._shadows[0].policy.tokens == tokens


@pytest.mark.parametrize("name", ["hot-path", "off-the-hot-path", "member-off-the-hot-path"])
def test_a_log_of_the_first_release_reruns(name):
    log = RELEASED / f"{name}.jsonl.xz"
    logged = grbm_sim.replay(log, rerun=True)
    assert logged.ok
    assert grbm_sim.replay(log, rerun=True, policy=logged.policy).ok
    for policy in (None, logged.policy):
        fork = grbm_sim.fork(log, 70, policy=policy, output="fork.jsonl", force=True)
        assert fork.fingerprint == logged.fingerprint
        assert grbm_sim.replay(fork.log, rerun=True).ok
