"""Paging on inputs that are kept in arrays."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import grbm_sim
from grbm_sim.model.problem import Model
from grbm_sim.offline import belady
from grbm_sim.offline.numbering import arrays as numbering
from grbm_sim.offline.numbering import packed
from grbm_sim.runner import optimum
from grbm_sim.scenario.loader import resolve


@pytest.fixture
def packing(monkeypatch):
    monkeypatch.setattr(numbering, "_MOST_IN_A_DICT", 3)
    monkeypatch.setattr(numbering, "_CHUNK", 5)


@given(st.lists(st.text("a\0\nÿ😀", min_size=1, max_size=3), min_size=1, max_size=200))
def test_packed_names_get_the_same_numbers(packing, colors):
    found, names = numbering.numbered(colors), list(dict.fromkeys(colors))
    assert (list(found.names), found.colors) == (names, len(names))
    assert found.items.tolist() == [names.index(color) for color in colors]


def test_a_schedule_over_packed_names_replays(packing):
    found = grbm_sim.optimum("zipf:items=500,colors=60", servers=4, buffer=0, log="o.jsonl")
    assert found.lower == found.upper == grbm_sim.replay("o.jsonl").cost


@pytest.mark.parametrize("model", [Model(0, 0), Model(0, 9, 2), Model(5, 0, 2), Model(5, 7)])
def test_the_compiled_pass_decides_as_the_plain_one(model, monkeypatch):
    items = numbering.numbered(grbm_sim.zipf(3000, 200).colors()).items
    plain = belady.belady(items, model)
    monkeypatch.setattr(belady, "WORTH_COMPILING", 0)
    compiled = belady.belady(items, model)
    assert compiled.cost == plain.cost
    assert np.array_equal(compiled.decisions, plain.decisions)


def test_one_line_of_an_arc_trace_may_hold_all_the_items():
    Path("long.lis").write_text("0 50000000 0 0\n")
    assert next(resolve("long.lis", {}).workload().colors()) == "0"


@pytest.mark.parametrize(
    ("limit", "options", "hint"),
    [
        ("MAX_PAGING_ITEMS", {"buffer": 0}, "$"),
        ("MAX_LOGGED_PAGING_ITEMS", {"buffer": 0, "log": "o.jsonl"}, " Without a log it is 50,0"),
        ("MAX_ITEMS_IN_MEMORY", {"buffer": 1}, " With b = 0 it is 50,000,000"),
    ],
)
def test_each_limit_on_items_is_named(limit, options, hint, monkeypatch):
    monkeypatch.setattr(optimum, limit, 10)
    with pytest.raises(grbm_sim.InputError, match=f"limit of 10 items.{hint}"):
        grbm_sim.optimum("a*11", **options)
    assert grbm_sim.optimum("a*10", **options).items == 10


def test_the_limit_on_names_is_named(packing, monkeypatch):
    monkeypatch.setattr(packed, "MAX_NAME_BYTES", 100)
    with pytest.raises(grbm_sim.InputError, match="names are above the limit of 100 bytes"):
        grbm_sim.optimum(list(range(100)), buffer=0)
