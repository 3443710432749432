"""The compiled exact search, and the lower bound that it gives when it merges states."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import grbm_sim
from grbm_sim.common.countdown import Countdown
from grbm_sim.common.progress import quiet
from grbm_sim.model.problem import Model
from grbm_sim.offline.belady import belady
from grbm_sim.offline.best_so_far import BestSoFar
from grbm_sim.offline.bracket import as_schedule
from grbm_sim.offline.exact import merging
from grbm_sim.offline.exact.small_inputs import search
from grbm_sim.offline.numbering.arrays import numbered
from tests.offline.test_optimum import cost_of

MODELS = st.builds(Model, st.integers(0, 3), st.integers(1, 5), st.integers(1, 2))
INPUTS = st.builds(
    lambda colors, seed: list(grbm_sim.uniform(50, colors).colors(seed)),
    st.integers(3, 7),
    st.integers(0, 10**6),
)


def searched(colors, model, width):
    found = merging.MergingSearch(numbered(colors).items, model, width)
    while not found.finished:
        assert not found.is_stuck
        found.advance()
    return found


def first_bounds(items, model):
    return BestSoFar(0, "", belady(items, model), "", Countdown(None), quiet)


@settings(max_examples=80)
@given(INPUTS, MODELS)
def test_without_merging_it_finds_the_optimum_and_a_schedule(colors, model):
    numbers = numbered(colors)
    found = searched(colors, model, 10_000)
    schedule = as_schedule(found.best().decisions, numbers.names)
    assert not found.has_merged
    assert found.bound() == search(numbers.items.data, model).cost
    assert found.bound() == cost_of(schedule, colors, model)


def test_the_merged_bound_is_never_above_the_optimum():
    losses = []

    @settings(max_examples=150)
    @given(INPUTS, MODELS, st.sampled_from([1, 2, 5, 12, 70]))
    def check(colors, model, width):
        found = searched(colors, model, width)
        loss = search(numbered(colors).items.data, model).cost - found.bound()
        if found.has_merged:
            assert loss >= 0 and found.best() is None
            losses.append(loss)
        else:
            assert loss == 0

    check()
    assert len(losses) > 50
    assert min(losses) == 0 < max(losses)


def test_colors_that_are_gone_give_up_their_columns():
    colors = [f"{lap}{letter}" for lap in range(100) for letter in "abacbcab"]
    model = Model(1, 2, 2)
    assert searched(colors, model, 1000).bound() == search(numbered(colors).items.data, model).cost


def test_a_search_too_long_to_remember_still_gives_the_exact_bound(monkeypatch):
    monkeypatch.setattr(merging, "_MOST_REMEMBERED", 100)
    items = numbered(grbm_sim.uniform(100, 6).colors()).items
    known = first_bounds(items, Model(1, 4))
    merging.solve_exactly(known, items, Model(1, 4), 1000)
    assert known.lower == search(items.data, Model(1, 4)).cost < known.best.cost


@pytest.mark.parametrize("limit", ["_MOST_SUCCESSORS", "_MOST_COMPARED"])
def test_a_search_past_a_limit_claims_nothing(limit, monkeypatch):
    monkeypatch.setattr(merging, limit, 500)
    items = numbered(grbm_sim.uniform(100, 6).colors()).items
    known = first_bounds(items, Model(1, 6))
    merging.solve_exactly(known, items, Model(1, 6), 1000)
    merging.bound_by_merging(known, items, Model(1, 6), 1000)
    assert known.lower == 0


def test_a_search_whose_table_is_full_claims_nothing(monkeypatch):
    """States with different servers cannot be merged, so they fill the room past the width."""
    monkeypatch.setattr(merging, "EXACT_WIDTH", 1)
    items = numbered(map(str, [*range(16), *range(16)])).items
    model = Model(6, 0, 2)
    found = merging.MergingSearch(items, model, width=1)
    while not (found.finished or found.is_stuck):
        found.advance()
    assert (found.is_stuck, found.finished, found.has_merged) == (True, False, False)
    known = first_bounds(items, model)
    merging.solve_exactly(known, items, model, 1000)
    assert known.lower == 0


def test_the_solver_takes_the_merged_bound_where_it_beats_the_relaxation(monkeypatch):
    monkeypatch.setattr(merging, "EXACT_WIDTH", 10)
    monkeypatch.setattr(merging, "_WIDTHS", (10, 50))
    monkeypatch.setattr("grbm_sim.offline.narrowing._LAST_TURN", 1)
    monkeypatch.setattr("grbm_sim.offline.beam.widening._WIDEST", 4)
    monkeypatch.setattr("grbm_sim.offline.solver._PYTHON_STATES", 0)
    colors = list(grbm_sim.uniform(600, 7).colors())
    found = grbm_sim.optimum(colors, buffer=5, block_cost=2, time_limit=1000)
    assert found.lower_method == "search with merged states"
    assert found.lower <= searched(colors, Model(1, 5, 2), 10_000).bound() <= found.upper
