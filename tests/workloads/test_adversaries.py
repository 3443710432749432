"""Each family's ratio grows as docs/background/adversaries.md claims."""

import statistics

import pytest

import grbm_sim
from grbm_sim.model.problem import Model
from grbm_sim.workloads.adversaries import against_oldest_first


def ratio(source, policy, seeds=1, **model):
    """Return the cost over a schedule that exists, which can only understate the true ratio."""
    runs = [grbm_sim.run(source, **model, policy=policy, seed=seed) for seed in range(seeds)]
    uppers = [
        grbm_sim.optimum(source, **model, seed=seed, time_limit=100).upper for seed in range(seeds)
    ]
    return statistics.fmean(run.cost for run in runs) / statistics.fmean(uppers)


@pytest.mark.parametrize("k", [2, 4, 8])
@pytest.mark.parametrize("evict", ["lru", "fifo"])
def test_the_cycle_costs_k_times_the_optimum(k, evict):
    found = ratio(
        "paging-cycle:items=2000", f"oldest-first:evict={evict}", servers=k, buffer=0, block_cost=2
    )
    assert found == pytest.approx(k, rel=0.04)


@pytest.mark.parametrize("k", [2, 4, 16])
def test_random_colors_cost_even_marking_the_harmonic_number(k):
    found = ratio(
        "paging-random:items=20000", "oldest-first:evict=marking", servers=k, buffer=0, block_cost=2
    )
    assert found == pytest.approx(sum(1 / i for i in range(1, k + 1)), rel=0.08)


@pytest.mark.parametrize("m", [2, 3, 4, 6])
def test_oldest_first_pays_about_half_of_m(m):
    assert ratio("against-oldest-first", "oldest-first", buffer=m * m, block_cost=2) >= (m + 1) / 2


def test_most_common_pays_more_as_b_grows():
    ratios = [
        ratio("against-most-common:items=1500", "most-common", buffer=b, block_cost=2)
        for b in (2, 4, 8)
    ]
    assert ratios[0] > 1.9 and ratios[1] > 3.8 and ratios[2] > 7.5


def test_the_ladder_grows_with_the_logarithm_of_its_length_until_the_mark():
    ratios = [
        ratio(f"ers-ladder:items={items}", "ers", buffer=64)
        for items in (100, 1000, 10_000, 40_000)
    ]
    assert ratios[0] == 95 < ratios[1] < ratios[2] == ratios[3] == 608


@pytest.mark.parametrize("times", [1, 2, 5])
@pytest.mark.parametrize("seed", range(3))
def test_markings_are_forced_as_often_as_asked(times, seed):
    source, options = f"ers-forced:times={times}", {"servers": 2, "buffer": 2, "seed": seed}
    result = grbm_sim.run(source, **options, policy="ers:gamma=7,volume=100", expect="ratio > 10")
    assert result.stats["forced_markings"] == times
    assert result.ok


@pytest.mark.parametrize("buffer", [0, 5, 16])
def test_the_length_of_against_oldest_first_is_known_beforehand(buffer):
    workload = against_oldest_first(times=3)
    assert workload.known_length(Model(1, buffer)) == len(list(workload.colors(buffer=buffer)))


def test_a_range_that_is_too_long_is_refused_at_once():
    with pytest.raises(grbm_sim.InputError, match="10,000,000"):
        grbm_sim.Simulation(range(10**12), expect="ratio > 1")
