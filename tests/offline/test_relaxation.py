"""The lower bound and the beam that it steers, with fixed rounds and widths instead of a clock."""

import itertools
import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import grbm_sim
from grbm_sim.model.problem import Model
from grbm_sim.offline.beam import frontier
from grbm_sim.offline.beam import widening as beams
from grbm_sim.offline.beam.widening import Beam
from grbm_sim.offline.bracket import as_schedule, operation_price
from grbm_sim.offline.exact.small_inputs import search
from grbm_sim.offline.numbering.arrays import numbered
from grbm_sim.offline.relaxation.prices import Ascent, Relaxation, first_prices
from grbm_sim.offline.relaxation.table_rows import lay_out
from grbm_sim.scenario.loader import resolve
from tests.helpers import sequences
from tests.offline import dense
from tests.offline.test_optimum import cost_of
from tests.shared import slow_if, source_of

MODELS = st.builds(Model, st.integers(0, 4), st.integers(1, 6), st.integers(1, 2))
INPUTS = st.text("abcdefg", min_size=20, max_size=45).map(list) | sequences(bursts=14)
KINDS = [Model(2, 3, 1), Model(2, 3, 2), Model(0, 4, 1)]
SEEDS = st.integers(0, 2**32)


def relaxed(colors, model, counts=None):
    return Relaxation(numbered(colors).items, model, counts or model.buffer + 1)


def climbed(relaxation, rounds):
    ascent = Ascent(relaxation, first_prices(relaxation, math.inf))
    for _ in ascent.cool(rounds, math.inf if rounds else 0):
        pass
    return relaxation.costs_to_go(ascent.prices)


def searched(relaxation, guide, width, to_beat=10**4):
    beam = Beam(relaxation, guide, width, to_beat)
    while not beam.finished:
        beam.advance()
    return beam


def spiky_prices(seed, steps):
    rng = np.random.default_rng(seed)
    return rng.random((2, steps)) ** rng.choice([1, 4, 20]) * rng.choice([0.02, 0.2, 1], (2, 1))


def whole_prices(costs, steps):
    return np.diff(costs.sums[: steps + 1, :2], axis=0).T.tolist()


@settings(max_examples=120)
@given(INPUTS, MODELS, SEEDS)
def test_the_sparse_bound_is_the_dense_one(colors, model, seed):
    costs = relaxed(colors, model).costs_to_go(spiky_prices(seed, len(colors)))
    prices = whole_prices(costs, len(colors))
    assert costs.bound == Fraction(dense.bound(colors, model, *prices, costs.unit), costs.unit)
    assert costs.bound * costs.unit >= dense.bound(colors, model, *prices, costs.unit, False)


@pytest.mark.parametrize("model", KINDS)
def test_the_prices_come_close_to_the_lp_from_below(model):
    colors = list(grbm_sim.zipf(60, 7).colors())
    value = dense.flow_lp(colors, model)
    assert 0.99 * value < climbed(relaxed(colors, model), 400).bound <= value + 1e-6


@pytest.mark.parametrize("counts", [4, 13])
@pytest.mark.parametrize(("k", "block_cost"), [(1, 1), (1, 2), (0, 1)])
def test_the_demand_is_the_slope_of_the_bound(k, block_cost, counts):
    relaxation = relaxed(grbm_sim.zipf(200, 4).colors(), Model(k, 12, block_cost), counts)
    rng = np.random.default_rng(1)
    prices, nudge = rng.random((2, 200)) * [[0.02], [0.3]], rng.random((2, 200)) * 1e-7
    excess = Ascent(relaxation, prices).demand(prices, 1e-7) - [[12], [k]]
    rise = relaxation.costs_to_go(prices + nudge).bound - relaxation.costs_to_go(prices).bound
    assert float(rise) == pytest.approx((excess * nudge).sum(), rel=1e-3)


@settings(max_examples=150)
@given(INPUTS, MODELS, st.sampled_from([0, 3, 40]), st.sampled_from([1, 2, 5, 40]))
def test_the_bounds_are_valid_wherever_they_stop(colors, model, rounds, width):
    relaxation, names = relaxed(colors, model), numbered(colors).names
    optimum, guide = search(relaxation.items.data, model).cost, climbed(relaxation, rounds)
    price = operation_price(model)
    assert price * math.ceil(guide.bound) <= optimum
    found = searched(relaxation, guide, width, price * (len(colors) + 1)).best()
    assert cost_of(as_schedule(found.decisions, names), colors, model) == found.cost >= optimum
    narrow, wide = (searched(relaxation, guide, w, optimum + price) for w in (width, 10**4))
    assert not narrow.complete or narrow.best().cost == optimum
    assert wide.complete
    assert wide.best().cost == optimum  # so pruning by the estimates loses no optimum


def test_a_beam_claims_only_what_is_so_where_the_bound_is_tight():
    claims = 0
    for seed in range(150):
        model = Model(seed % 3, 2 + seed % 4, 1 + seed % 2)
        relaxation = relaxed(grbm_sim.zipf(30, 6).colors(seed), model)
        optimum, price = search(relaxation.items.data, model).cost, operation_price(model)
        for guide in climbed(relaxation, 0), climbed(relaxation, 60):
            for width in (1, 2, 500):
                beam = searched(relaxation, guide, width, optimum + price)
                claims += beam.complete
                assert not beam.complete or beam.best().cost == optimum
    assert 300 < claims < 800


@pytest.mark.parametrize("model", KINDS)
def test_held_items_are_valued_between_arrivals_as_in_the_dense_table(model, monkeypatch):
    monkeypatch.setattr(frontier, "_price_step", frontier._price_step.py_func)
    colors = ["a"] * 3 + ["b"] * 60 + ["a"] + ["b"] * 30
    relaxation = relaxed(colors, model)
    for seed in range(30):
        costs = relaxation.costs_to_go(spiky_prices(seed, len(colors)) * [[0.05], [0.2]])
        table = dense.costs_to_go(colors, "a", model, *whole_prices(costs, len(colors)), costs.unit)
        guide = relaxation.layout.arrays, None, costs.sums, costs.moves, costs.table
        for now, held in itertools.product(range(3, len(colors) + 1, 4), (1, 3)):
            last = 2 if now <= 63 else 63
            cell = relaxation.layout.rows[last] + held
            near, far = (
                frontier._price_holding.py_func(
                    guide, costs.unit, model.servers, last, cell, now, reach
                )
                for reach in (1, 100)
            )
            assert near <= far == table[now][held] - table[now][0]


@settings(max_examples=60)
@given(sequences("abc", 30, 12), st.integers(0, 1), st.integers(6, 24), st.integers(1, 2), SEEDS)
def test_coarse_states_only_weaken_the_bound(colors, k, b, block_cost, seed):
    model = Model(k, b, block_cost)
    fine, coarse = relaxed(colors, model), relaxed(colors, model, 4 + seed % 3)
    for prices in spiky_prices(seed, len(colors)), spiky_prices(seed, len(colors)) / b**2:
        guide = coarse.costs_to_go(prices)
        assert guide.bound <= fine.costs_to_go(prices).bound
    beam = searched(coarse, guide, 3, operation_price(model) * (len(colors) + 1))
    schedule = as_schedule(beam.best().decisions, numbered(colors).names)
    assert cost_of(schedule, colors, model) == beam.best().cost
    assert not (beam.complete and coarse.layout.is_coarse)


@pytest.mark.parametrize("states", [4, 9, 20])
def test_a_coarse_state_never_counts_more_items_than_are_held(states):
    layout = lay_out(np.zeros(400, np.int32), 150, states)
    assert len(layout.counts) <= states + 1
    assert layout.counts[-1] == 151
    for start in range(200):
        state = 1
        for held, carry in enumerate(layout.carries[start + 1 : 400], 2):
            state += state < carry
            assert layout.counts[state] <= held


@settings(max_examples=60)
@given(st.text("abcd", min_size=12, max_size=12), MODELS, st.lists(st.floats(), min_size=24))
@pytest.mark.filterwarnings("error")
def test_no_floats_can_spoil_the_bound(text, model, floats):
    relaxation = relaxed(text, model)
    bound = relaxation.costs_to_go(np.reshape(floats[:24], (2, 12))).bound
    assert operation_price(model) * bound <= search(relaxation.items.data, model).cost


def test_the_dearest_prices_do_not_overflow():
    steps, b = 50_000, 40_000
    relaxation = relaxed(map(str, range(steps)), Model(0, b))
    costs = relaxation.costs_to_go(np.ones((2, steps)))
    assert int(costs.sums[-1, 2]) == sum(costs.sums[:-1, 0].tolist()) < 2**60
    assert costs.bound == steps - b * steps


def test_a_beam_that_runs_out_of_memory_narrows_itself(monkeypatch):
    colors, model = list(grbm_sim.uniform(3000, 12).colors()), Model(2, 8)
    relaxation = relaxed(colors, model)
    guide = climbed(relaxation, 10)
    monkeypatch.setattr(beams, "_MOST_NODES", 1500)
    beam = searched(relaxation, guide, 300)
    schedule = as_schedule(beam.best().decisions, numbered(colors).names)
    assert beam.width < 300
    assert cost_of(schedule, colors, model) == beam.best().cost


@pytest.mark.parametrize(("servers", "tries_all"), [(16, True), (17, False)])
def test_a_beam_that_does_not_try_every_server_is_not_complete(servers, tries_all):
    relaxation = relaxed(map(str, [*range(servers + 2), 0]), Model(servers, 1, 2))
    beam = searched(relaxation, climbed(relaxation, 0), 5000, len(relaxation.items) + 1)
    assert beam.complete == tries_all


@pytest.mark.parametrize(("most_nodes", "keeps_all"), [(10**6, True), (30, False)])
def test_a_beam_that_drops_states_for_memory_is_not_complete(most_nodes, keeps_all, monkeypatch):
    relaxation = relaxed(grbm_sim.uniform(16, 5).colors(), Model(1, 3))
    beam = Beam(relaxation, climbed(relaxation, 0), 5000, len(relaxation.items) + 1)
    with monkeypatch.context() as patch:
        patch.setattr(beams, "_SLICE", 0)  # one step at a time
        patch.setattr(beams, "_MOST_NODES", most_nodes)
        while beam.step < 10:
            beam.advance()
        beam._make_room()
    beam.width = 5000  # so that no state is dropped for any other reason
    while not beam.finished:
        beam.advance()
    assert beam.complete == keeps_all


def test_a_long_input_starts_from_the_prices_of_a_sample():
    relaxation = relaxed(grbm_sim.uniform(20_000, 10).colors(), Model(1, 16))
    unlearned = relaxation.costs_to_go(first_prices(relaxation, 0))
    assert climbed(relaxation, 0).bound > 1.2 * unlearned.bound > 0


@pytest.mark.parametrize("block_cost", [1, pytest.param(2, marks=pytest.mark.slow)])
@pytest.mark.parametrize("case", slow_if("long_optimum", lambda case: "nist" not in case["file"]))
def test_real_traces_get_tight_brackets(case, block_cost):
    colors = list(resolve(*source_of(case)).workload().colors())
    model = Model(case["servers"], case["buffer"], block_cost)
    relaxation = relaxed(colors, model)
    guide = climbed(relaxation, 100)
    lower, found = math.ceil(guide.bound), searched(relaxation, guide, 16, len(colors)).best()
    schedule = as_schedule(found.decisions, numbered(colors).names)
    assert lower <= found.cost == cost_of(schedule, colors, model)
    assert found.cost / lower <= (case["widest"] if block_cost == 1 else 1.15)
    assert found.cost >= case["lower"]
    assert lower <= case["upper"] or block_cost == 2
