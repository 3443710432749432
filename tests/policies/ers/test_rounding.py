"""Conditions 1 to 4 of Appendix B1 in every strategy, and the marginals over seeds."""

import math
import statistics
from collections import Counter

import pytest

import grbm_sim
from tests.policies.ers.base import base_procedure, random_colors, ticks

N = 4
SETTINGS = {
    "count only": {"b": 40, "beta": 40, "jump": 0.004},
    "met fractionally": {"b": 40, "epsilon": 0.02, "beta": 6, "jump": 0.03},
    "rounded up": {"b": 40, "epsilon": 0.02, "beta": 6, "jump": 0.03, "up": True},
}


def tokens_in(hand):
    return [lot for lots in hand.values() for lot in lots]


def assert_balanced(pool, wanted):
    """Every strategy has its share of the tokens (Conditions 2, 3) and few of a kind (4)."""
    total = sum(wanted.values())
    assert Counter(lot for hand in pool.hands for lot in tokens_in(hand)) == +wanted
    for hand in pool.hands:
        assert math.floor(total / N) <= len(tokens_in(hand)) <= math.ceil(total / N)
        kinds = Counter((lot.color, lot.size_class) for lot in tokens_in(hand))
        assert max(kinds.values(), default=0) <= 3


def assert_tokens_mirror_the_weight(base):
    for color, window in base.windows.items():
        y = window.y_at(base.alpha)
        ends = [group.y for group in window.groups[1:]] + [y]
        weights, tokens = Counter(), Counter()
        for group, end in zip(window.groups, ends[: len(window.groups)], strict=True):
            weights[group.rank.bit_length()] += (end - group.y) * base.constants.beta
        for lot in getattr(base.rounding.thresholds.get(color), "lots", ()):
            tokens[lot.rank.bit_length()] += lot.tokens
        short, ahead = (0, 1.25) if base.constants.rounds_up else (1 / N, 1)
        for i in {*weights, *tokens}:
            assert weights[i] - short - 1e-6 <= tokens[i] / N <= ahead * weights[i] + 1 / N + 1e-6


@pytest.mark.parametrize("name", SETTINGS)
@pytest.mark.parametrize("seed", range(3))
def test_conditions_2_to_4_hold_in_every_strategy(name, seed):
    base = base_procedure(**SETTINGS[name], strategies=N, seed=seed)
    rounding, most_tokens, classes = base.rounding, 0, set()
    for step, color in enumerate(random_colors(seed, 400, 50), 1):
        base.add(color, step)
        if step % 17 == 0:
            base.clear(color)  # as a request would
        for _ in ticks(base):
            lots = [lot for color in rounding.thresholds.values() for lot in color.lots]
            for size_class, pool in rounding.class_pools.items():
                assert_balanced(
                    pool, Counter({x: x.tokens for x in lots if x.size_class == size_class})
                )
            if rounding.heavy is not None:
                assert_balanced(rounding.heavy.pool, Counter({lot: lot.heavy for lot in lots}))
                ranks = sorted((lot.rank for lot in lots for _ in range(lot.tokens)), reverse=True)
                heavy = sorted((lot.rank for lot in lots for _ in range(lot.heavy)), reverse=True)
                assert heavy == ranks[: 13 * N]
                most_tokens, classes = (
                    max(most_tokens, len(ranks)),
                    classes | rounding.class_pools.keys(),
                )
        if not base.constants.is_count_only:
            assert_tokens_mirror_the_weight(base)
    assert most_tokens > 13 * N
    assert len(classes) >= 3


@pytest.mark.parametrize("name", SETTINGS)
@pytest.mark.parametrize("offset", [0.0, 0.25, 0.5, 0.75, 1 - 1e-12])
def test_condition_1_holds_for_every_offset(name, offset):
    """μ1 alone has served each item by the time it stops being live."""
    base = base_procedure(**SETTINGS[name])
    base.rounding.draw = lambda: offset
    unserved, dropped = Counter(), 0
    for step, color in enumerate(random_colors(5, 600, 30), 1):
        base.add(color, step)
        unserved[color] += 1
        for window, change in ticks(base):
            for asked, _, _ in base.rounding.take_asks():
                unserved[asked] = 0
            dropped += change.dropped
            assert unserved[window.color] <= window.count
    assert dropped > 400


@pytest.mark.parametrize("name", SETTINGS)
def test_the_real_strategy_asks_for_every_token_that_it_holds(name):
    base, served_up_to, held = base_procedure(**SETTINGS[name], strategies=N), Counter(), 0
    for step, color in enumerate(random_colors(2, 300, 40), 1):
        base.add(color, step)
        for _ in ticks(base):
            for asked, up_to, name in base.rounding.take_asks():
                served_up_to[asked, name] = max(served_up_to[asked, name], up_to)
        pools = [("mu2", pool) for pool in base.rounding.class_pools.values()]
        for name, pool in pools + ([("mu3", base.rounding.heavy.pool)] if pools else []):
            for lot in tokens_in(pool.hands[pool.real]):
                held += 1
                assert served_up_to[lot.color, name] >= lot.step
    assert held > 1000


def test_the_marginals_equal_the_weights():
    """Each color's expected firings, and tokens in the real strategy, are its weight βy."""
    sequence, samples = random_colors(7, 30, 8), {"mu1": [], "mu2": [], "mu3": []}
    for seed in range(500):
        base = base_procedure(12, epsilon=0.02, beta=4, jump=0.03, strategies=N, seed=seed)
        fired = Counter()
        for step, color in enumerate(sequence, 1):
            base.add(color, step)
            for _ in ticks(base):
                fired.update(name for _, _, name in base.rounding.take_asks())
        rounding = base.rounding
        samples["mu1"].append(fired["mu1"])
        for name, pools in {
            "mu2": rounding.class_pools.values(),
            "mu3": [rounding.heavy.pool],
        }.items():
            samples[name].append(
                Counter(lot.color for p in pools for lot in tokens_in(p.hands[p.real]))
            )

    def assert_mean(values, expected):
        error = statistics.stdev(values) / math.sqrt(len(values))
        assert statistics.fmean(values) == pytest.approx(expected, abs=4 * error + 1e-9)

    assert_mean(samples["mu1"], 4 * base.total_y())
    weights = {
        c: 4 * (w.y_at(base.alpha) - w.groups[0].y) for c, w in base.windows.items() if w.count
    }
    assert 2 < sum(weights.values()) < 12  # so all of it is heavy
    for color, weight in weights.items():
        assert_mean([held[color] for held in samples["mu2"]], weight)
        assert_mean([held[color] for held in samples["mu3"]], weight)


def test_the_fractional_solution_depends_on_neither_the_seed_nor_the_rounding():
    colors = random_colors(0, 1500, 60)
    runs = [
        grbm_sim.run(
            colors, buffer=64, seed=seed, policy=f"ers:gamma=3,volume=4,rounding={rounding}"
        )
        for seed, rounding in ((0, "full"), (1, "full"), (2, "simple"))
    ]
    assert len({run.fingerprint for run in runs}) == 3
    assert all(run.stats == pytest.approx(runs[0].stats) for run in runs[1:])
